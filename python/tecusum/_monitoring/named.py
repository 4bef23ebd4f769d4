"""Dicts and DataFrames as a `Monitor`'s ticks: their columns by name, and their rows by time."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tecusum._base.arrays import Floats, as_floats
from tecusum._base.checks import describe
from tecusum._base.messages import Message
from tecusum._base.words import counted, duration, listed, quoted
from tecusum.recordings.formats.frame import name_of
from tecusum.recordings.recording import MAX_EMPTY_TICKS
from tecusum.recordings.times.clock import to_datetime
from tecusum.recordings.times.grid import Grid, Integers, one_row_a_tick, to_blocks, typical_step

_MICROS = 1e6


def sensor_names(sensors: Any) -> tuple[str, ...]:
    if isinstance(sensors, str | bytes) or not hasattr(sensors, "__iter__"):
        raise TypeError(f"sensors must be a list of names, got {describe(sensors)}")
    names = tuple(map(name_of, sensors))
    if not names or len({*names}) < len(names):
        raise ValueError(f"sensors must be one name or more, all different, got {describe(names)}")
    return names


def in_order(readings: Mapping[Any, Any], sensors: Sequence[str]) -> list[Any]:
    named = {name_of(name): value for name, value in readings.items()}
    ordered = [named.pop(name, math.nan) for name in sensors]
    if named:
        raise _strangers([*named], sensors)
    return ordered


def columns_of(table: Any, sensors: Sequence[str]) -> Floats:
    """Of a DataFrame, or of one of its rows. It may have other columns, unless one could be a misspelling."""
    names = [name_of(label) for label in table.axes[-1]]
    place = {name: at for at, name in enumerate(names)}
    present = [at for at, name in enumerate(sensors) if name in place]
    if len(place) < len(names) and (twice := [name for name in sensors if names.count(name) > 1]):
        raise ValueError(f"readings has more than one column named {quoted(twice[0])}")
    if len(present) < min(len(sensors), len(place)):
        raise _strangers([name for name in names if name not in sensors], sensors)
    readings = np.full((*table.shape[:-1], len(sensors)), np.nan)
    chosen = table.take([place[sensors[at]] for at in present], axis=table.ndim - 1)
    readings[..., present] = as_floats("readings", chosen)
    return readings


def _strangers(names: Sequence[str], sensors: Sequence[str]) -> ValueError:
    strangers, known = listed(names, 4, quoted), listed(sensors, 8, quoted)
    return ValueError(f"readings has {strangers}, which this monitor has not; its sensors are {known}")


class Calendar:
    """When each tick is, from the first time index that a monitor is given."""

    def __init__(self, origin: int, step: float, row_step: float, is_zoned: bool) -> None:
        self.grid, self.is_zoned = Grid(origin, step, row_step), is_zoned

    @classmethod
    def starting(cls, index: Any, tick: int, tick_seconds: float | None) -> "Calendar":
        """The earliest time of `index` is that of `tick`."""
        times = np.unique(_micros(index))
        if tick_seconds is None and len(times) < 2:
            raise ValueError(Message("one time cannot show the length of a tick; give {tick}, or more rows"))
        row_step = typical_step(np.diff(times)) if len(times) > 1 else math.inf
        step = row_step if tick_seconds is None else tick_seconds * _MICROS
        return cls(int(times[0]) - round(tick * step), step, min(step, row_step), index.tz is not None)

    @property
    def tick_seconds(self) -> float:
        return float(f"{self.grid.step / _MICROS:.12g}")

    def time_of(self, tick: int) -> str:
        return to_datetime(self.grid.time_of(tick)).isoformat() + "Z" * self.is_zoned

    def blocks(self, index: Any, rows: Floats, next_tick: int) -> Iterator[Floats]:
        """Every tick from `next_tick`. As in a file, gaps are missing and rows in one tick are averaged."""
        if (index.tz is not None) != self.is_zoned:
            raise ValueError("the times of readings must all have a time zone, or all have none")
        times = _micros(index)
        order = np.argsort(times, kind="stable")
        ticks = self.grid.tick_of(times[order]) - next_tick
        if ticks[0] < 0:
            raise ValueError(
                f"readings starts at {index[order[0]]}, in a tick that has been taken; "
                f"the next one, of {duration(self.tick_seconds)}, is at {self.time_of(next_tick)}"
            )
        if ticks[-1] > MAX_EMPTY_TICKS + 100 * len(ticks):
            span = counted(ticks[-1], "tick")
            raise ValueError(
                f"readings ends at {index[order[-1]]}, after {span}, nearly all empty; check that time"
            )
        return to_blocks(one_row_a_tick([(ticks, rows[order])]))

    def tree(self) -> dict[str, Any]:
        return {**vars(self.grid), "is_zoned": self.is_zoned}


def _micros(index: Any) -> Integers:
    if index.hasnans:
        raise ValueError("readings has a row with no time (NaT); leave it out")
    times: Integers = index.to_numpy("datetime64[us]").view(np.int64)
    return times
