"""Puts rows on a regular tick."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tecusum.recordings.times.timeline import Rhythm

BLOCK_VALUES = 1 << 17

Values = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Grid:
    origin: int
    step: float
    row_step: float
    """The file's own step. A row up to half of this early still counts as on time."""

    def tick_of(self, times: Integers) -> Integers:
        early = min(self.step, self.row_step) / 2
        return np.floor((times - self.origin + early) / self.step).astype(np.int64)

    def time_of(self, tick: int) -> int:
        return self.origin + round(tick * self.step)


def fit_grid(first: int, rhythm: Rhythm, step: float | None) -> Grid:
    row_step = typical_step(rhythm.row_steps.steps)
    # Sensors that each write their own row, moments apart, share one tick.
    steps = rhythm.reading_steps.steps
    if len(steps) > 2 and (reading_step := typical_step(steps)) > 10 * row_step:
        row_step = reading_step
    # A first row that is off the beat, such as a start-up message, must not set the beat.
    on_beat = np.flatnonzero(np.abs(np.abs(np.diff(rhythm.opening)) - row_step) <= row_step / 100)
    if len(on_beat) > len(rhythm.opening) * 0.8:
        anchor = int(rhythm.opening[on_beat[0]])
        origin = anchor + round(math.floor((first - anchor) / row_step + 0.5) * row_step)
        if abs(origin - first) > row_step / 10 and (step is None or step >= row_step):
            first = min(origin, first + int(row_step / 2) - 1)
    return Grid(first, step or row_step, row_step)


def typical_step(steps: Integers) -> float:
    if not len(steps):
        return 1.0
    median = float(np.sort(steps)[(len(steps) - 1) // 2])
    single = steps[np.abs(steps - median) < median / 2]
    if np.count_nonzero(single == median) >= 0.9 * len(single):
        return median
    # With jitter, the median is off by a little that adds up to many ticks. The mean is not.
    mean = float(single.mean())
    slack = min(mean / 50, 2 * float(single.std()) / math.sqrt(len(single)), mean / 4 / len(single))
    rounded = (float(f"{mean:.{digits}g}") for digits in range(1, 7))
    return next((step for step in rounded if abs(step - mean) <= slack), mean)


def to_blocks(batches: Iterable[tuple[Integers, Values]]) -> Iterator[Values]:
    """Every tick from 0, given at most one row a tick, in order."""
    done = 0
    for ticks, values in batches:
        most = max(1, BLOCK_VALUES // max(values.shape[1], 1))
        while done <= ticks[-1]:
            end = min(done + most, int(ticks[-1]) + 1)
            inside = slice(*np.searchsorted(ticks, [done, end]))
            block = values[inside]
            if len(block) < end - done:
                block = np.full((end - done, values.shape[1]), np.nan)
                block[ticks[inside] - done] = values[inside]
            yield block
            done = end


def rearranged(values: Values, places: NDArray[np.integer[Any]], width: int) -> Values:
    """Each column goes to its place, unless that is negative."""
    if np.array_equal(places, np.arange(width)):
        return values
    rows = np.full((len(values), width), np.nan)
    rows[:, places[places >= 0]] = values[:, places >= 0]
    return rows


def one_row_a_tick(batches: Iterable[tuple[Integers, Values]]) -> Iterator[tuple[Integers, Values]]:
    """Averages the readings that share a tick. The last tick waits: the next batch may add to it."""
    held: tuple[Integers, Values, Integers] | None = None
    for ticks, values in batches:
        if held is not None:
            ticks, values = np.concatenate([held[0], ticks]), np.concatenate([held[1], values])
        starts = np.flatnonzero(np.diff(ticks, prepend=-1))
        if len(starts) == len(ticks):
            counts = (~np.isnan(values[-1:])).astype(np.int64)
        else:
            weights = (~np.isnan(values)).astype(np.int64)
            if held is not None:
                weights[0] = held[2]
            counts = np.add.reduceat(weights, starts)
            with np.errstate(invalid="ignore", over="ignore"):
                values = np.add.reduceat(np.nan_to_num(values) * weights, starts) / counts
            ticks = ticks[starts]
        held = ticks[-1:], values[-1:].copy(), counts[-1]
        if len(ticks) > 1:
            yield ticks[:-1], values[:-1]
    if held is not None:
        yield held[0], held[1]
