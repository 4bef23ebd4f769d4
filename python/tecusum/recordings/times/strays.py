"""Finds the lone times that their place in the file shows to be wrong."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tecusum.recordings.text.table import Rows

_KEPT_JUMPS = 32
_MOST_STRAYS = 8


class Jump(NamedTuple):
    size: int
    place: int
    """Among the steps from one time to another."""
    before: int
    after: int
    line: int
    """The first with the time `after`."""


class Stray(NamedTuple):
    """Rows from `line` up to `end_line`, which share a time that is `offset` from their neighbour's."""

    line: int
    end_line: int
    offset: int


class Jumps:
    """The longest steps in time, and the span of all times but the lone ones."""

    def __init__(self) -> None:
        self._kept: list[Jump] = []
        self._floor = self._steps = self._first_line = self._last_line = 0
        self._low, self._high = 1 << 63, -(1 << 63)

    def add(self, rows: Rows, steps: NDArray[np.int64], is_rising: bool, longest: int) -> None:
        """`steps` lead to each row, and the very first is 0. `is_rising` says that each is above 0."""
        times, lines = rows.times, rows.lines
        self._first_line, self._last_line = self._first_line or int(lines[0]), int(lines[-1])
        if not is_rising:
            moves = np.flatnonzero(steps)
            times, lines, steps = times[moves], lines[moves], steps[moves]
        if not len(times):
            return
        if longest > self._floor:
            self._keep(times, lines, steps)
        self._steps += len(times)
        if is_rising and len(times) > 1:
            low, high = times[0], times[-2]
        else:
            low, high = np.maximum(times, times - steps).min(), np.minimum(times, times - steps).max()
        self._low, self._high = min(self._low, int(low)), max(self._high, int(high))

    def _keep(self, times: NDArray[np.int64], lines: NDArray[np.int64], steps: NDArray[np.int64]) -> None:
        sizes = np.abs(steps)
        long = np.flatnonzero(sizes > self._floor)
        for at in long[np.argsort(sizes[long])[-_KEPT_JUMPS:]].tolist():
            step, after = int(steps[at]), int(times[at])
            self._kept.append(Jump(abs(step), self._steps + at, after - step, after, int(lines[at])))
        self._kept = sorted(self._kept)[-_KEPT_JUMPS:]
        self._floor = self._kept[0].size if len(self._kept) == _KEPT_JUMPS else 0

    def strays(self, usual: int, turns: int, is_one_series: bool) -> list[Stray]:
        """`usual` is the usual step, and `turns` counts the steps against the file's order."""
        far = 3 * max(usual, self._floor)
        jumps = sorted((jump for jump in self._kept if jump.size > far), key=lambda jump: jump.place)
        if not jumps or self._steps < 10:
            return []
        lone: list[tuple[int, Stray]] = []
        gaps = {jump: (jump.before, jump.after) for jump in self._kept}
        for out, back in pairwise(jumps):
            if back.place == out.place + 1 and out in gaps and abs(back.after - out.before) < out.size * 0.75:
                lone.append((out.after, Stray(out.line, back.line, out.after - out.before)))
                del gaps[out]
                gaps[back] = (out.before, back.after)
        first, last = jumps[0], jumps[-1]
        ends = []
        if first.place == 0 and first in gaps:
            ends.append(
                (
                    first,
                    first.before,
                    first.after,
                    Stray(self._first_line, first.line, first.before - first.after),
                )
            )
        if last.place == self._steps - 1 and gaps[last][0] == last.before:
            ends.append(
                (
                    last,
                    last.after,
                    last.before,
                    Stray(last.line, self._last_line + 1, last.after - last.before),
                )
            )
        for jump, *_ in ends:
            del gaps[jump]
        longest = max([usual, *(abs(after - before) for before, after in gaps.values())])
        for jump, time, neighbour, stray in ends:
            # Beyond the end where it is written, it may just follow a gap like the others.
            is_in_order = neighbour >= self._high < time or time < self._low >= neighbour
            if not is_in_order or (jump.size > 10 * longest and self._steps >= 20):
                lone.append((time, stray))
        # Within the span, a row may be right and only out of place. In an even series, it then fills a gap.
        is_even = self._floor < 1.5 * usual and turns <= len(lone) and is_one_series
        wide = [sorted(gap) for gap in gaps.values() if abs(gap[1] - gap[0]) > 1.5 * usual]

        def is_wrong(time: int) -> bool:
            if not self._low - far <= time <= self._high + far:
                return True
            return is_even and self._low <= time <= self._high and not any(a < time < b for a, b in wide)

        strays = sorted(stray for time, stray in lone if is_wrong(time))
        return strays if len(lone) <= min(_MOST_STRAYS, self._steps / 10) else []
