"""What one pass learns about a file's times, in bounded memory."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tecusum._base.order import tallied
from tecusum.recordings.text.table import Rows
from tecusum.recordings.text.time_column import DAY
from tecusum.recordings.times.strays import Jumps, Stray

_KEPT_STEPS = 1 << 15
_YEAR = 365 * DAY


class Era(NamedTuple):
    """Rows that lie together in time."""

    first: int
    last: int
    rows: int
    line: int

    def joined(self, other: "Era") -> "Era":
        first, last = min(self.first, other.first), max(self.last, other.last)
        return Era(first, last, self.rows + other.rows, min(self.line, other.line))


def _era_of(times: NDArray[np.int64], lines: NDArray[np.int64]) -> Era:
    return Era(int(times.min()), int(times.max()), len(times), int(lines[0]))


class StepSample:
    """Steps between times, evenly thinned as they grow too many."""

    def __init__(self) -> None:
        self.steps: NDArray[np.int64] = np.empty(0, np.int64)
        self._stride = 1

    def add(self, steps: NDArray[np.int64]) -> None:
        # Runs of neighbours are kept, so that their jitter cancels in a mean.
        steps = steps[steps != 0]
        self.steps = np.concatenate([self.steps, np.abs(steps[: -(-len(steps) // self._stride)])])
        if len(self.steps) > 2 * _KEPT_STEPS:
            self.steps = self.steps[np.arange(len(self.steps)) & 1024 == 0]
            self._stride *= 2


class Rhythm:
    """How far apart rows are, and how far apart one sensor's readings are."""

    def __init__(self) -> None:
        self.row_steps, self.reading_steps = StepSample(), StepSample()
        self.opening: NDArray[np.int64] = np.empty(0, np.int64)
        """The first few times."""
        self.distinct_times = 0
        self._previous = self.opening

    def add(self, times: NDArray[np.int64], values: NDArray[np.float64]) -> None:
        self.opening = np.concatenate([self.opening, times[: 1000 - len(self.opening)]])
        steps = np.diff(times, prepend=self._previous)
        self.row_steps.add(steps)
        self.distinct_times += int(np.count_nonzero(steps)) + (not len(self._previous))
        self._previous = times[-1:]
        if values.size:
            is_missing = np.isnan(values[:256])
            fullest = np.argmin(is_missing.sum(axis=0)) if is_missing[:, 0].any() else 0
            self.reading_steps.add(np.diff(times[~np.isnan(values[:, fullest])]))


class Timeline:
    def __init__(self, dated: bool) -> None:
        self.rows = self.zoned = self.repeats = self.forward = self.backward = 0
        self.first_backward_line = 0
        self.longest_step = self.longest_step_line = 0
        self.longest_retreat = 0
        self.travel = 0.0
        """The sum of all steps, forward or back."""
        self.rhythm = Rhythm()
        self._dated, self._jumps = dated, Jumps()
        self._previous: int | None = None
        self._years: dict[int, Era] = {}

    @property
    def whole(self) -> Era:
        eras = self._years.values()
        return Era(min(era.first for era in eras), max(era.last for era in eras), self.rows, 0)

    def add(self, rows: Rows) -> None:
        times = rows.times
        steps = np.diff(times, prepend=times[0] if self._previous is None else self._previous)
        forward, backward = int(np.count_nonzero(steps > 0)), int(np.count_nonzero(steps < 0))
        if backward and not self.backward:
            self.first_backward_line = int(rows.lines[np.argmax(steps < 0)])
        sizes = np.abs(steps)
        longest = int(np.argmax(sizes))
        self._jumps.add(rows, steps, forward == len(steps), int(sizes[longest]))
        if abs(steps[longest]) > self.longest_step:
            self.longest_step, self.longest_step_line = abs(int(steps[longest])), int(rows.lines[longest])
        self.repeats += len(steps) - forward - backward - (self._previous is None)
        self.forward += forward
        self.backward += backward
        self.rows += len(times)
        self.zoned += int(np.count_nonzero(rows.zoned))
        self.longest_retreat = max(self.longest_retreat, -int(steps.min()))
        self.travel += float(sizes.sum(dtype=float))
        self._previous = int(times[-1])
        self.rhythm.add(times, rows.values)
        whole = _era_of(times, rows.lines)
        if not self._dated or whole.first // _YEAR == whole.last // _YEAR:
            self._add_era(whole)
            return
        years = times // _YEAR
        for year in tallied(years)[0]:
            self._add_era(_era_of(times[years == year], rows.lines[years == year]))

    def _add_era(self, era: Era) -> None:
        year = era.first // _YEAR if self._dated else 0
        self._years[year] = era.joined(self._years[year]) if year in self._years else era

    def strays(self, is_long: bool) -> list[Stray]:
        """Lone rows whose time is far from that of the rows around them."""
        turns = min(self.forward, self.backward)
        strays = self._jumps.strays(self._usual_step(), turns, is_one_series=not (is_long or self.repeats))
        return strays if sum(stray.end_line - stray.line for stray in strays) <= self.rows / 5 else []

    def unset_eras(self) -> list[Era]:
        """Rows stamped by a clock that was not set: a few, or from 1970, years from all the others."""
        apart = max(_YEAR, 100 * self._usual_step())
        eras: list[Era] = []
        for era in sorted(self._years.values()):
            eras.append(eras.pop().joined(era) if eras and era.first - eras[-1].last < apart else era)
        main = max(eras, key=lambda era: (abs(era.last) > _YEAR, era.rows))
        few = max(1, self.rows // 20)
        return [era for era in eras if era != main and (era.rows <= few or abs(era.last) < _YEAR)]

    def _usual_step(self) -> int:
        steps = self.rhythm.row_steps.steps
        return int(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else 0
