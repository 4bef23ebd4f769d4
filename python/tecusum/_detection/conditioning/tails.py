"""Allows for readings that are skewed or heavy-tailed.

A CUSUM for a shift d alarms as often as the mean of exp(d * reading) says. So a signal's *weight* is the
variance of the Gaussian noise with the same mean, over its own variance.
"""

import math

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._base.order import median
from tecusum._detection.conditioning.filters import mean

# Beyond these, one reading would decide the mean.
_LARGEST_ERROR, _LARGEST_SHIFT = 5.0, 2.0
_CHANCE = 3.5


def weights(errors: Floats, shifts: list[float], own_skew: Floats, tails: int) -> Floats:
    """For each shift and each column. `tails` is 1 or -1 for one direction, or 2 for both.

    `errors` are in sigmas. The model itself expects the tail of counts with `own_skew`.
    """
    errors = np.clip(errors - mean(errors), -_LARGEST_ERROR, _LARGEST_ERROR)
    errors /= np.sqrt(np.maximum(mean(errors**2), 0.25))

    def weight(shift: float) -> Floats:
        bend = np.where(own_skew > 0, np.clip(shift * own_skew, -50, 50), 1e-4)
        expected = shift**2 * (np.expm1(bend) - bend) / bend**2
        found: Floats = np.log(np.maximum(mean(np.exp(shift * errors)), 1)) / expected
        return found

    signs = (1, -1) if tails == 2 else (tails,)
    # The last bits of an exponential differ between platforms.
    return np.round([np.max([weight(sign * _modest(one)) for sign in signs], axis=0) for one in shifts], 4)


def allowance(weights: Floats, shift: float, own_skew: Floats, readings: Floats, tails: int) -> Floats:
    """The factor on sigma for one shift. What chance explains is set aside."""
    square = _modest(shift) ** 2
    spread = 2 * math.sqrt(math.expm1(square) - square - square**2 / 2) / square
    scores = (weights - 1) / (spread * np.sqrt((1 + 6 * own_skew**2 + own_skew**4) / readings))
    # What no signal shows alone, they may show together. The larger of two chance scores is about 0.8.
    if median(scores) - 0.8 * (tails == 2) > _CHANCE / math.sqrt(len(scores)):
        return np.sqrt(np.maximum(weights, float(median(weights))))
    return np.sqrt(np.where(scores > _CHANCE, weights, 1))


def _modest(shift: float) -> float:
    return min(max(shift, 0.05), _LARGEST_SHIFT)
