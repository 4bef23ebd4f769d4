"""Puts dated rows on a `Monitor`'s ticks, in whatever pieces they come."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._base.messages import Message
from tecusum._base.shapes import checked, require
from tecusum._base.state_file import Tree
from tecusum._base.words import counted, duration
from tecusum.recordings.recording import MAX_EMPTY_TICKS
from tecusum.recordings.text.time_column import SECOND
from tecusum.recordings.times.clock import from_zone, iso_time, usual_step
from tecusum.recordings.times.grid import Grid, Integers, one_row_a_tick, to_blocks, typical_step


@dataclass(frozen=True)
class Calendar:
    """Times are in microseconds. The fields' names are in the stored format."""

    origin: int
    step: float
    row_step: float
    is_zoned: bool
    zone: str | None
    """Of times that name none."""
    latest: int
    waiting: Floats | None = None
    """The latest rows, if their tick is still to get more, or was taken before they came."""

    @classmethod
    def starting(cls, dates: Any, tick: int, tick_seconds: float | None, zone: str | None) -> Self:
        """The earliest of `dates` is the time of `tick`."""
        times = np.sort(_micros(dates, zone))
        steps = (steps := np.diff(times))[steps > 0]
        if tick_seconds is None and not len(steps):
            raise ValueError(Message("one time cannot show the length of a tick; give {tick}, or more rows"))
        row_step = typical_step(steps) if len(steps) else math.inf
        step, first = row_step if tick_seconds is None else tick_seconds * SECOND, int(times[0])
        return cls(first - round(tick * step), step, min(step, row_step), dates.tz is not None, zone, first)

    @classmethod
    def from_tree(cls, tree: Tree, sensors: int, next_tick: int) -> Self:
        calendar = cls(**checked(tree, cls.__annotations__))
        require(0 < calendar.row_step <= calendar.step < math.inf, "step")
        calendar.time_of(next_tick)
        if (waiting := calendar.waiting) is not None:
            gap = (calendar.latest - calendar.origin) / calendar.step - next_tick
            require(waiting.shape[1:] == (sensors,) and gap < 2 * MAX_EMPTY_TICKS, "waiting")
        return calendar

    @property
    def tick_seconds(self) -> float:
        return float(f"{self.step / SECOND:.12g}")

    @property
    def _grid(self) -> Grid:
        return Grid(self.origin, self.step, self.row_step)

    def time_of(self, tick: int) -> str:
        try:
            return iso_time(
                self._grid.time_of(tick), ZoneInfo(self.zone) if self.zone else None, self.is_zoned
            )
        except OverflowError:
            raise ValueError(f"tick {tick:,} lies outside the years 1 to 9999") from None

    def take(self, dates: Any, rows: Floats, next_tick: int) -> tuple[Iterator[Floats], Self]:
        """The ticks from `next_tick`, and the calendar once they are taken.

        As in a file, gaps are missing and rows in one tick are averaged.
        """
        if self.zone is None and (dates.tz is not None) != self.is_zoned:
            raise ValueError("the times of readings must all have a time zone, or all have none")
        times = _micros(dates, self.zone, self.latest, self.row_step)
        if (np.diff(times) < 0).any():
            order = np.argsort(times, kind="stable")
            dates, times, rows = dates[order], times[order], rows[order]
        ticks = self._grid.tick_of(times) - next_tick
        # A clock that wanders can put a new row in the tick just taken. It goes to the next.
        if times[0] < self.latest or ticks[0] < -1:
            raise ValueError(
                f"readings starts at {dates[0]}, in a tick that has been taken; "
                f"the next one, of {duration(self.tick_seconds)}, is at {self.time_of(next_tick)}"
            )
        if ticks[-1] > MAX_EMPTY_TICKS + 100 * len(ticks):
            span = counted(ticks[-1], "tick")
            raise ValueError(f"readings ends at {dates[-1]}, after {span}, nearly all empty; check that time")
        if self.waiting is not None:
            ticks = np.concatenate([np.full(len(self.waiting), self._tick_at(0) - next_tick), ticks])
            rows = np.concatenate([self.waiting, rows])
        after = replace(self, latest=int(times[-1]), waiting=None)
        ticks, unfinished = np.maximum(ticks, 0), max(after._tick_at(self.row_step) - next_tick, 0)
        if (ready := int(np.searchsorted(ticks, unfinished))) < len(ticks):
            after = replace(after, waiting=rows[ready:].copy())
        return _blocks(ticks[:ready], rows[:ready]), after

    def unfinished(self, next_tick: int) -> Iterator[Floats] | None:
        """The ticks up to that of the waiting rows, unless it has been taken."""
        if self.waiting is None or (tick := self._tick_at(0) - next_tick) < 0:
            return None
        return _blocks(np.full(len(self.waiting), tick), self.waiting)

    def _tick_at(self, after_latest: float) -> int:
        return int(self._grid.tick_of(np.array([self.latest + math.ceil(after_latest)]))[0])


def _blocks(ticks: Integers, rows: Floats) -> Iterator[Floats]:
    return to_blocks(one_row_a_tick([(ticks, rows)] if len(ticks) else []))


def _micros(dates: Any, zone: str | None, previous: int | None = None, step: float = 0) -> Integers:
    if dates.hasnans:
        raise ValueError("readings has a row with no time (NaT); leave it out")
    times: Integers = dates.to_numpy("datetime64[us]").view(np.int64)
    if zone is None or dates.tz is not None:
        return times
    return from_zone(times, False, ZoneInfo(zone), round(step) or usual_step(times), previous)
