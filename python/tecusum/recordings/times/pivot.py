"""Puts the rows of a long table side by side.

A row here is its values followed by the number of its series. `places[series, column]` is the sensor
that a value belongs to, or -1.
"""

from collections.abc import Iterable, Iterator

import numpy as np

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


def pivot(batches: Iterable[tuple[Integers, Values]], places: Integers) -> Iterator[tuple[Integers, Values]]:
    """One row a tick, averaging what shares one. The last tick waits: the next batch may add to it."""
    width = int(places.max()) + 1
    most = max(1, BLOCK_VALUES // width)
    held_tick, held = np.empty(0, np.int64), np.zeros((2, 1, width))
    for ticks, rows in batches:
        sensors, values = places[rows[:, -1].astype(np.int64)], rows[:, :-1]
        distinct, slots = np.unique(np.concatenate([held_tick, ticks]), return_inverse=True)
        slots = slots[len(held_tick) :]
        for start in range(0, len(distinct), most):
            some = distinct[start : start + most]
            inside = slice(*np.searchsorted(slots, [start, start + most]))
            wanted = (sensors[inside] >= 0) & ~np.isnan(values[inside])
            cells = ((slots[inside, None] - start) * width + sensors[inside])[wanted].astype(np.intp)
            sums = np.array(
                [
                    np.bincount(cells, weights, len(some) * width)
                    for weights in (values[inside][wanted], None)
                ],
                dtype=float,
            ).reshape(2, len(some), width)
            if start == 0:
                sums[:, :1] += held
            if start + most >= len(distinct):
                held_tick, held, some, sums = some[-1:], sums[:, -1:], some[:-1], sums[:, :-1]
            if len(some):
                yield some, _means(sums)
    if len(held_tick):
        yield held_tick, _means(held)


def _means(sums: Values) -> Values:
    with np.errstate(invalid="ignore"):
        return np.asarray(sums[0] / sums[1])
