"""How one sensor reports: its resolution, and whether it repeats old values."""

import math
from typing import NamedTuple

import numpy as np

from tecusum._base.arrays import Floats

# A run of repeats rarer than this is taken for a stuck sensor.
_RARE = 1e-4
_SHORTEST_PATIENCE = 60


class Habits(NamedTuple):
    column: Floats
    are_counts: bool
    resolution: float
    holds: bool
    is_coarse: bool
    """Whether the resolution hides most of the noise."""
    chance_repeats: float
    patience: float
    """Ticks without a fresh reading after which the sensor counts as silent."""

    @property
    def fresh(self) -> Floats:
        """The readings that were measurements, not repeats of one. Not kept, to save a copy of them all."""
        values = _present(self.column, self.are_counts)
        return values[np.append(True, np.diff(values) != 0)] if self.holds else values


def _present(column: Floats, are_counts: bool) -> Floats:
    values: Floats = column[np.isfinite(column) & (column >= 0 if are_counts else True)]
    return values


def observe(column: Floats, are_counts: bool) -> Habits:
    values = _present(column, are_counts)
    steps = np.abs(np.diff(values))
    changes, repeat_share = steps[steps > 0], float(np.mean(steps == 0))
    distinct, occurrences = np.unique(values, return_counts=True)
    resolution = _resolution(distinct, len(changes))
    if are_counts:
        shares = occurrences / len(values)
        holds, chance = repeat_share > 0.45 + 0.55 * float(shares @ shares), float(shares.max())
    else:
        # A quantised sensor that seldom changes does so by one step of its resolution. One that holds jumps.
        in_steps = changes / resolution if len(changes) else np.zeros(1)
        holds = bool(repeat_share > 0.3 and np.median(in_steps) > 2.5)
        holds |= bool(repeat_share > 0.8 and np.mean(in_steps > 1.5) > 0.15)
        chance = repeat_share
    chance = (chance * len(steps) + 1) / (len(steps) + 2)
    fresh_readings = 1 + len(changes) if holds else len(values)
    return Habits(
        column,
        are_counts,
        resolution,
        holds,
        is_coarse=not holds and not are_counts and repeat_share > 0.8,
        chance_repeats=math.inf if chance > 0.5 else math.ceil(math.log(_RARE) / math.log(chance)),
        patience=max(_SHORTEST_PATIENCE, math.ceil(10 * len(column) / fresh_readings)),
    )


def is_smoothed(values: Floats) -> bool:
    """Whether readings two apart differ much more than neighbours do, as in a moving average.

    Unlike a correlation, this is blind to slow drift and to steps.
    """
    near, far = (
        np.mean(np.abs(values[lag:] - values[:-lag]) ** 0.5) if len(values) > 20 else 0 for lag in (1, 2)
    )
    return bool(far > (1.1 + 1.5 / math.sqrt(len(values))) * near)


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
        return decimal
    # The closest two values show the step only if the sensor keeps coming back to values it has had.
    closest = float(np.diff(distinct).min())
    return closest if changes > len(distinct) or closest < 2.5 * decimal else decimal
