"""Puts the rows of a long table side by side.

A row here is its values followed by the number of its series. `places[series, column]` is the sensor
that a value belongs to, or -1.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tecusum.recordings.times.grid import BLOCK_VALUES, Integers, Values
from tecusum.recordings.times.timeline import Rhythm, StepSample

_NEVER = np.iinfo(np.int64).min
_BURST_SECONDS = 2


class _OwnSteps(StepSample):
    def __init__(self, series: int) -> None:
        super().__init__()
        self._latest = np.full(series, _NEVER)

    def follow(self, series: Integers, times: Integers) -> Integers:
        """The time since the same series' last row, or -1. The rows are sorted by series, then time."""
        before = np.where(np.diff(series, prepend=-1) != 0, self._latest[series], np.roll(times, 1))
        ends = np.diff(series, append=-1) != 0
        self._latest[series[ends]] = times[ends]
        steps = np.where(before == _NEVER, -1, times - before)
        self.add(steps[steps > 0])
        return steps


class SeriesRhythm(Rhythm):
    """The step is that between rows of the same series, however the series are staggered."""

    def __init__(self, places: Integers, units_per_second: float | None) -> None:
        super().__init__()
        self.repeats = 0
        self._used = np.asarray((places >= 0).any(axis=1))
        self._burst = _BURST_SECONDS * (units_per_second or 0)
        self._rows, self._bursts = _OwnSteps(len(places)), _OwnSteps(len(places))

    def add(self, times: Integers, values: Values) -> None:
        super().add(times, values[:, :0])
        series = values[:, -1].astype(np.int64)
        order = np.argsort(series, kind="stable")
        order = order[self._used[series[order]]]
        steps = self._rows.follow(series[order], times[order])
        self.repeats += int(np.count_nonzero(steps == 0))
        starts = order[(steps < 0) | (steps > self._burst)]
        self._bursts.follow(series[starts], times[starts])

    def finish(self) -> None:
        if len(steps := self._rows.steps):
            # A radio sends each reading several times in a burst, which says nothing about its step.
            is_slow = np.percentile(steps, 80) > 5 * self._burst and len(self._bursts.steps)
            self.row_steps = self._bursts if is_slow else self._rows


class Pivot:
    """One row a tick, averaging what shares one. The last tick waits: the next batch may add to it."""

    def __init__(self) -> None:
        self._tick, self._sums = np.empty(0, np.int64), np.zeros((2, 1, 0))

    def add(
        self, ticks: Integers, sensors: Integers, values: Values, are_angles: NDArray[np.bool_]
    ) -> Iterator[tuple[Integers, Values]]:
        """`sensors` has the sensor of each value, or -1. `are_angles` has a place for each sensor."""
        self._are_angles, width = are_angles, len(are_angles)
        most = max(1, BLOCK_VALUES // max(width, 1))
        held = np.zeros((2, 1, width))
        held[:, :, : self._sums.shape[2]] = self._sums
        starts = np.diff(ticks, prepend=self._tick[0] if len(self._tick) else ticks[0] - 1) != 0
        distinct, slots = np.concatenate([self._tick, ticks[starts]]), starts.cumsum() + len(self._tick) - 1
        for start in range(0, len(distinct), most):
            some = distinct[start : start + most]
            inside = slice(*np.searchsorted(slots, [start, start + most]))
            wanted = (sensors[inside] >= 0) & ~np.isnan(values[inside])
            cells = ((slots[inside, None] - start) * width + sensors[inside])[wanted].astype(np.intp)
            readings, size = values[inside][wanted], len(some) * width
            if are_angles.any():
                _to_one_turn(readings, cells, are_angles, _means(held)[0] if start == 0 else None)
            sums = np.array([np.bincount(cells, weights, size) for weights in (readings, None)], dtype=float)
            sums = sums.reshape(2, len(some), width)
            if start == 0:
                with np.errstate(all="ignore"):
                    sums[:, :1] += held
            if start + most >= len(distinct):
                self._tick, self._sums, some, sums = some[-1:], sums[:, -1:], some[:-1], sums[:, :-1]
            if len(some):
                yield some, self._averaged(sums)

    def close(self) -> Iterator[tuple[Integers, Values]]:
        tick, sums = self._tick, self._sums
        self._tick, self._sums = tick[:0], np.zeros((2, 1, 0))
        if len(tick):
            yield tick, self._averaged(sums)

    def _averaged(self, sums: Values) -> Values:
        means = _means(sums)
        if self._are_angles.any():
            at = self._are_angles & (sums[1] > 1)
            means[at] = within_a_turn(means[at])
        return means


def pivot(
    batches: Iterable[tuple[Integers, Values]], places: Integers, are_angles: NDArray[np.bool_]
) -> Iterator[tuple[Integers, Values]]:
    side_by_side = Pivot()
    for ticks, rows in batches:
        yield from side_by_side.add(ticks, places[rows[:, -1].astype(np.int64)], rows[:, :-1], are_angles)
    yield from side_by_side.close()


def near_angle(angle: Any, to: Any) -> Any:
    """The same direction within half a turn of `to`, so that 355 and 5 average to north."""
    return angle + 360 * np.where(abs(to - angle) <= 360, np.round((to - angle) / 360), 0)


def within_a_turn(mean: Any) -> Any:
    """Such a mean may have passed the end of the scale, which is 0 to 360 or -180 to 180."""
    return mean + 360.0 * ((mean >= -360) & (mean < -180)) - 360.0 * ((mean > 360) & (mean <= 540))


def _to_one_turn(
    readings: Values, cells: NDArray[np.intp], are_angles: NDArray[np.bool_], held: Values | None
) -> None:
    at = np.flatnonzero(are_angles[cells % len(are_angles)])
    distinct, firsts, which = np.unique(cells[at], return_index=True, return_inverse=True)
    references = readings[at[firsts]]
    if held is not None:
        earlier = held[distinct[distinct < len(held)]]
        np.copyto(references[: len(earlier)], earlier, where=~np.isnan(earlier))
    with np.errstate(all="ignore"):
        readings[at] = near_angle(readings[at], references[which])


def _means(sums: Values) -> Values:
    with np.errstate(invalid="ignore"):
        return np.asarray(sums[0] / sums[1])
