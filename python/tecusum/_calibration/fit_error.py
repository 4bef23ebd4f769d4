"""Allows for the error in a baseline that was learnt from few readings.

The true baseline is unknown, but the law of the error is not. So we draw many baselines that could have given
the fit, and calibrate against a typical one. What matters about each sensor is its *decay*: the chance that
its W passes a level h falls as exp(-decay * h). It is 1 for an exact model, and less where the true level
lies towards the change.
"""

import math
from typing import NamedTuple

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._detection.models.base import BuiltInModel

# The typical baseline is a little worse than the median one, because too many false alarms do more harm than
# too few: by this much in the logarithm of the run length, but by no more than the second figure in quantile.
_CAUTION, _MOST_QUANTILE_SHIFT = 0.7, 0.12
_DRAWS, _MOST_VALUES = 40_000, 400_000
# A threshold this many times an exact model's is worth a word, and the second is what more training aims at.
_NOTABLE_COST, _FAIR_COST = 1.25, 1.1


class Truth(NamedTuple):
    """Each sensor's true quiet readings, and the ratios that the model makes of them.

    With both directions, the ratios are those of the direction with the lower decay.
    """

    mean: Floats
    sigma: Floats
    ratio_mean: Floats
    ratio_variance: Floats
    slope: Floats

    @property
    def decay(self) -> Floats:
        return -2 * self.ratio_mean / self.ratio_variance


def _truth(model: BuiltInModel, mean: Floats, sigma: Floats) -> Truth:
    sensors = mean.shape[-1]
    truths = []
    for slopes, intercepts in zip(
        *(lines.reshape(-1, sensors) for lines in model._channel_lines(sensors)), strict=True
    ):
        ratios = slopes * mean + intercepts, (slopes * sigma) ** 2
        truths.append(Truth(mean, sigma, *ratios, np.broadcast_to(slopes, mean.shape)))
    first, last = truths[0], truths[-1]
    return Truth(*(np.where(first.decay <= last.decay, a, b) for a, b in zip(first, last, strict=True)))


def as_stated(model: BuiltInModel, sensors: int) -> Truth:
    mean, sigma = model._moments()
    return _truth(model, np.full(sensors, mean), np.full(sensors, sigma))


def typical(model: BuiltInModel, sensors: int) -> Truth:
    """The baseline to calibrate against. It does not depend on the simulation's seed."""
    if model.fitted_on is None:
        return as_stated(model, sensors)
    shape = (max(20, min(_DRAWS, _MOST_VALUES // sensors)), sensors)
    drawn = _truth(model, *model._plausible_moments(np.random.default_rng(0), shape))
    profiles = np.sort(drawn.decay, axis=1)
    profile = np.quantile(profiles, _cautious_quantile(profiles[:, 0]), axis=0)
    # False alarms come from the worst few sensors, so the match with that profile counts most there.
    best = np.argmin((((profiles - profile) / np.arange(1, sensors + 1)) ** 2).sum(axis=1))
    truth = Truth(*(values[best] for values in drawn))
    # The run length is exponential in the decay, so even the best draw is nudged onto the profile.
    wanted = profile[truth.decay.argsort().argsort()]
    for _ in range(3):
        mean = truth.mean + (truth.decay - wanted) * truth.ratio_variance / (2 * truth.slope)
        if model._ARE_COUNTS:
            mean = np.clip(mean, truth.mean / 2, truth.mean * 2)
        truth = _truth(model, mean, np.sqrt(mean) if model._ARE_COUNTS else truth.sigma)
    return truth


def _cautious_quantile(worst_decays: Floats) -> float:
    low, median, high = np.quantile(worst_decays, [0.4, 0.5, 0.6])
    # The logarithm of the run length changes by about the threshold for each unit of decay.
    usual_threshold = 10 / max(median, 0.4)
    steepness = max(usual_threshold * (high - low) / 0.2, _CAUTION / _MOST_QUANTILE_SHIFT)
    return float(0.5 - _CAUTION / steepness)


def advice(model: BuiltInModel, truth: Truth, arl: float) -> str | None:
    """What more training would buy, if that is much."""
    if model.fitted_on is None:
        return None
    exact = as_stated(model, len(truth.mean))
    cost = _rough_threshold(truth, arl) / _rough_threshold(exact, arl)
    if cost < _NOTABLE_COST:
        return None
    readings = float(np.median(model.fitted_on))
    factor = 2.0
    # The error shrinks with the square root of the readings.
    while _rough_threshold(_between(exact, truth, factor**-0.5), arl) > _FAIR_COST * _rough_threshold(
        exact, arl
    ):
        factor *= 1.25
    enough = float(f"{readings * factor:.1g}")
    return (
        f"With {readings:,.0f} training readings a sensor, the threshold is about {cost:.2g} times what "
        "an exact baseline would need, so faint events are found later or missed. "
        f"About {enough:,.0f} readings would win nearly all of that back."
    )


def _between(start: Truth, end: Truth, share: float) -> Truth:
    return Truth(*(a + share * (b - a) for a, b in zip(start, end, strict=True)))


def _rough_threshold(truth: Truth, arl: float) -> float:
    """MaxCUSUM's threshold plus its overshoot, by Siegmund's approximation to each sensor's run length."""
    low, high = 1e-3, 1e18
    for _ in range(24):
        level = math.sqrt(low * high)
        exponent = np.minimum(truth.decay * level, 700)
        exponent[np.abs(exponent) < 1e-4] = 1e-4
        rates = truth.ratio_variance / level**2 * (exponent**2 / 2 / (np.expm1(exponent) - exponent))
        low, high = (level, high) if rates.sum() * arl > 1 else (low, level)
    return high
