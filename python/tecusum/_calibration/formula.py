"""The default method's threshold on clean noise, with no simulation.

A channel's CUSUM passes a height g at the rate that Siegmund (1985) gives, and its peak then fades. That
makes the law of each peak, and so of their sum above the floor. A false alarm is one channel rising by what
the others leave to the threshold.
"""

import math

import numpy as np

from tecusum._base.arrays import Floats

_STEP, _STEPS = 1 / 16, 1000
# The mean overshoot at both barriers, in shifts.
_OVERSHOOT = 1.166
# Below this the formula does not hold.
_LOWEST = 1.0
_HEIGHTS = _STEP * np.arange(_STEPS)


def threshold(information: float, memory: float, floor: float, channels: int, arl: float) -> float:
    """For one size of change, with `information` as its evidence a tick."""
    rates = _rates(information, memory, floor, channels)
    falling = -np.log(np.maximum.accumulate(np.maximum(rates, 1e-300)[::-1])[::-1])
    return max(round(float(np.interp(math.log(arl), falling, _HEIGHTS)), 3), _LOWEST)


def _rates(information: float, memory: float, floor: float, channels: int) -> Floats:
    """Of false alarms, at each of `_HEIGHTS`."""
    peaks = floor + _HEIGHTS
    barriers = peaks + _OVERSHOOT * math.sqrt(2 * information)
    passing = information / (np.expm1(barriers) - barriers)
    # A peak is above g for memory * ln(peak / g) ticks.
    shares = memory * passing / peaks * _STEP
    above = -np.expm1(shares / 2 - shares[::-1].cumsum()[::-1])
    others = _sum_of(channels - 1, np.append(1 - above[0], -np.diff(above)))
    rates: Floats = channels * np.convolve(others, np.append(0, ((1 - above) * passing)[1:]))[:_STEPS]
    return rates


def _sum_of(count: int, law: Floats) -> Floats:
    total = np.append(1.0, np.zeros(_STEPS - 1))
    for digit in f"{count:b}":
        total = np.convolve(total, total)[:_STEPS]
        total = np.convolve(total, law)[:_STEPS] if digit == "1" else total
    return total
