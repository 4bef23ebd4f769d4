"""How one sensor reports: its resolution, and what its repeats and silences mean."""

import math
from typing import NamedTuple

import numpy as np

from tecusum._base.arrays import Floats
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
    steps = np.abs(np.diff(values))
    changes, repeat_share = steps[steps > 0], float(np.mean(steps == 0)) if len(steps) else 0.0
    distinct, occurrences = np.unique(values if len(values) else [0.0], return_counts=True)
    resolution = _resolution(distinct, len(changes))
    shares = occurrences / occurrences.sum()
    # Independent readings of a few values repeat too.
    holds = repeat_share > 0.45 + 0.55 * float(shares @ shares)
    if are_counts:
        repeats = 0 if holds else _by_chance(float(shares.max()), len(steps))
        return Habits(resolution, False, repeats, holds, count_rate=_count_rate(values))
    if 0 < len(values) < FEWEST_READINGS:
        guess = max(resolution, np.ptp(values) or _GUESSED_RESOLUTION * abs(values[0]))
        return Habits(guess, True, math.inf, confirming=1, usual_hold=math.inf, longest_hold=math.inf)

    usual_jump = float(np.quantile(changes, 0.75, method="lower")) if len(changes) else resolution
    gap = usual_gap(column) if len(values) else 1
    if gap > _SPARSE_GAP and not _is_plain_noise(values):
        gaps = np.sort(np.diff(np.flatnonzero(~np.isnan(column))))
        silences = float(gaps[len(gaps) // 10]), 3.0 * gaps[-1], math.inf
        return Habits(usual_jump, True, math.inf, False, *silences)
    # A quantised sensor that seldom changes does so by one step of its resolution. One that holds jumps.
    in_steps = changes / resolution if len(changes) else np.zeros(1)
    jumps = (holds and np.median(in_steps) > 2.5) or (repeat_share > 0.8 and np.mean(in_steps > 1.5) > 0.15)
    if jumps and not _rests(values, distinct[np.argmax(shares)]):
        jump = float(np.quantile(changes, 0.75, method="higher")) * (1 + _JUMP_CAUTION / len(changes) ** 2)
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
    gaps = np.diff(np.flatnonzero(~np.isnan(column)))
    if len(gaps) < FEWEST_READINGS - 1:
        return len(column) / (len(gaps) + 1)
    return float(np.minimum(gaps, np.sort(gaps)[len(gaps) * 9 // 10]).mean())


def _is_plain_noise(values: Floats) -> bool:
    """Such readings come by the clock or by luck, not because something changed."""
    sides = np.sign(values - np.median(values))
    is_unrelated = abs(np.mean(sides[1:] * sides[:-1])) < 3 / math.sqrt(len(values))
    return bool(is_unrelated and len(np.unique(values)) > math.sqrt(len(values)))


def _count_rate(values: Floats) -> float:
    """Without glitches. No counts at all are taken as half of one."""
    if not len(values):
        return 1.0
    low, high = np.quantile(values, [0.1, 0.9])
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
    size = float(np.abs(distinct).max())
    decimal = next(
        (
            10.0**-places
            for places in range(13)
            if np.all(np.abs(distinct * 10.0**places - np.round(distinct * 10.0**places)) < 1e-3)
            and (size == 0 or size * 10.0**places >= 0.5)
        ),
        1e-12 * float(np.median(np.abs(distinct))) + 1e-100,
    )
    if len(distinct) < 2:
        return decimal if size else _RESOLUTION_OF_ZERO
    # The closest two values show the step only if the sensor keeps coming back to values it has had.
    closest = float(np.diff(distinct).min())
    return closest if changes > len(distinct) or closest < 2.5 * decimal else decimal
