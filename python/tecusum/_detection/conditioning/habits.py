"""How one sensor reports: its resolution, and what its repeats and silences mean."""

import math
from typing import NamedTuple

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._base.order import median, quantile_of, steps_of, tallied
from tecusum._detection.conditioning.strays import MOST_STRAYS

FEWEST_READINGS = 10
"""With fewer, a sensor's noise is a guess."""
# A run of repeats rarer than this is taken for a stuck sensor.
_RARE = 1e-4
# The guess at a resolution, as a share of the reading.
_GUESSED_RESOLUTION = 0.02
# Zero has no digits to show one. With this, a contact that goes from 0 to 1 is found.
_RESOLUTION_OF_ZERO = 0.25
# A sensor with more ticks than this between readings is silent by habit.
_SPARSE_GAP = 2.0
# The usual jump of a held value, judged from n jumps, counts as larger by this over n squared.
_JUMP_CAUTION = 16


class Habits(NamedTuple):
    resolution: float
    is_coarse: bool
    """Whether it sits on one value, and then moves by about `resolution`."""
    repeats: float
    """How often a value can repeat by chance. At 0, only a change is a reading."""
    holds: bool = False
    """Whether it repeats old values between measurements."""
    confirming: float = math.inf
    usual_hold: float = 0
    longest_hold: float = 0
    """These three are ticks of silence; rust/core/src/conditioning/intake.rs explains them."""
    count_rate: float | None = None
    """None for measurements."""

    @property
    def ages(self) -> bool:
        """Whether the level may move unseen between readings."""
        return self.repeats > 0 and self.confirming == math.inf


def observe(column: Floats, are_counts: bool) -> Habits:
    """`column` has NaN for what is missing or impossible."""
    values = column[~np.isnan(column)]
    steps = np.abs(steps_of(values))
    changes = steps[steps > 0]
    repeat_share = (len(steps) - len(changes)) / max(len(steps), 1)
    distinct, occurrences = tallied(values if len(values) else np.zeros(1))
    resolution = _resolution(distinct, len(changes))
    shares = occurrences / max(len(values), 1)
    # Independent readings of a few values repeat too.
    holds = repeat_share > 0.45 + 0.55 * float(shares @ shares)
    if are_counts:
        repeats = 0 if holds else _by_chance(float(shares.max()), len(steps))
        return Habits(resolution, False, repeats, holds, count_rate=_count_rate(values))
    if 0 < len(values) < FEWEST_READINGS:
        guess = max(resolution, np.ptp(values) or _GUESSED_RESOLUTION * abs(values[0]))
        return Habits(guess, True, math.inf, confirming=1, usual_hold=math.inf, longest_hold=math.inf)

    gap = usual_gap(column) if 0 < len(values) < len(column) else 1
    if gap > _SPARSE_GAP and not _is_plain_noise(values):
        usual_jump = float(np.sort(changes)[3 * (len(changes) - 1) // 4]) if len(changes) else resolution
        gaps = np.sort(np.diff(np.flatnonzero(~np.isnan(column))))
        silences = float(gaps[len(gaps) // 10]), 3.0 * gaps[-1], math.inf
        return Habits(usual_jump, True, math.inf, False, *silences)
    # A quantised sensor that seldom changes does so by one step of its resolution. One that holds jumps.
    in_steps = changes / resolution if len(changes) else np.zeros(1)
    jumps = (holds and median(in_steps) > 2.5) or (repeat_share > 0.8 and np.mean(in_steps > 1.5) > 0.15)
    if jumps and not _rests(values, distinct[np.argmax(shares)]):
        jump = float(np.sort(changes)[3 * len(changes) // 4]) * (1 + _JUMP_CAUTION / len(changes) ** 2)
        return Habits(jump, True, math.inf, holds=True)
    longest_hold = 3 * gap if gap > _SPARSE_GAP else 0
    return Habits(
        resolution, repeat_share > 0.8, _by_chance(repeat_share, len(steps)), longest_hold=longest_hold
    )


def _rests(values: Floats, usual: float) -> bool:
    """Whether it leaves one value only for a stray event or two, which say nothing of its noise."""
    is_away = values != usual
    departures = np.count_nonzero(is_away[1:] > is_away[:-1]) + is_away[0]
    return bool(departures <= MOST_STRAYS and is_away.mean() < 0.25 and not is_away[-1])


def _by_chance(share: float, steps: int) -> float:
    """The most repeats in a row, if that share of the steps are repeats."""
    chance = (share * steps + 1) / (steps + 2)
    return math.inf if chance > 0.5 else math.ceil(math.log(_RARE) / math.log(chance))


def usual_gap(column: Floats) -> float:
    """The mean ticks from one reading to the next, without the outages."""
    gaps = steps_of((~np.isnan(column)).nonzero()[0])
    if len(gaps) < FEWEST_READINGS - 1:
        return len(column) / (len(gaps) + 1)
    return int(np.minimum(gaps, np.sort(gaps)[len(gaps) * 9 // 10]).sum()) / len(gaps)


def usual_gaps(signals: Floats, readings: Floats) -> Floats:
    """For each column. `readings` are their counts."""
    gaps = np.ones(len(readings))
    # With so few ticks missing, every longer gap counts as an outage.
    for at in np.flatnonzero(len(signals) - readings >= (readings - 1) // 10):
        gaps[at] = usual_gap(signals[:, at])
    return gaps


def _is_plain_noise(values: Floats) -> bool:
    """Such readings come by the clock or by luck, not because something changed."""
    sides = np.sign(values - median(values))
    is_unrelated = abs(np.mean(sides[1:] * sides[:-1])) < 3 / math.sqrt(len(values))
    return bool(is_unrelated and len(tallied(values)[0]) > math.sqrt(len(values)))


def _count_rate(values: Floats) -> float:
    """Without glitches. No counts at all are taken as half of one."""
    if not len(values):
        return 1.0
    low, high = quantile_of(values, 0.1), quantile_of(values, 0.9)
    typical = values[values <= high + (3 * (high - low) or 10 * max(high, 1))]
    return float(max(typical.mean(), 0.5 / len(typical)))


def is_smoothed(column: Floats, habits: Habits) -> bool:
    """Whether readings two apart differ much more than neighbours do, as in a moving average.

    Unlike a correlation, this is blind to slow drift and to steps.
    """
    values = column[~np.isnan(column)]
    values = values[np.diff(values, prepend=np.nan) != 0] if habits.holds else values
    near, far = (
        np.mean(np.abs(values[lag:] - values[:-lag]) ** 0.5) if len(values) > 20 else 0 for lag in (1, 2)
    )
    return bool(far > (1.1 + 1.5 / math.sqrt(len(values) or 1)) * near)


def _resolution(distinct: Floats, changes: int) -> float:
    """The step between possible readings, or a negligible one if they are continuous."""
    size = max(-float(distinct[0]), float(distinct[-1]))
    decimal = _last_decimal(distinct, size) or 1e-12 * float(median(np.abs(distinct))) + 1e-100
    if len(distinct) < 2:
        return decimal if size else _RESOLUTION_OF_ZERO
    # The closest two values show the step only if the sensor keeps coming back to values it has had.
    closest = float(steps_of(distinct).min())
    return closest if changes > len(distinct) or closest < 2.5 * decimal else decimal


def _last_decimal(values: Floats, size: float) -> float | None:
    """The worth of the last digit, if they are all rounded to one. `size` is that of the largest."""
    one = float(values[0])
    for places in range(13):
        factor = 10.0**places
        # One value rules out most places.
        if abs(math.remainder(one * factor, 1)) < 1e-3 and (size == 0 or size * factor >= 0.5):
            scaled = values * factor
            if np.abs(scaled - np.rint(scaled)).max() < 1e-3:
                return 10.0**-places
    return None
