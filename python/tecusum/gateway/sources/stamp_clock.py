"""Puts lines on ticks by the times written in them, as `detect` does, and rides out clock changes."""

import math
from itertools import pairwise

import numpy as np

from tecusum._base.state_file import Tree
from tecusum.gateway.log import Log
from tecusum.gateway.sources.clocks import Clock
from tecusum.gateway.sources.ticks import Tick
from tecusum.recordings import Line, ReadOptions, RecordingError, read_stamp
from tecusum.recordings.times.clock import iso_time, to_datetime
from tecusum.recordings.times.grid import typical_step

_MICROS = 1_000_000
_DAY = 86_400 * _MICROS
_OPENING_TIMES, _MOST_OPENING_LINES = 21, 20_000
# A step in time outside these, in ticks, needs the next line to confirm it.
_MOST_TICKS_BACK, _MOST_TICKS_FORWARD = 3, 30
# A confirmed step this long is a clock being set, not a gap.
_LONGEST_GAP = 100_000
_PAUSE_AFTER_A_ROW = 0.2


class StampClock(Clock):
    kind = "stamps"

    def __init__(self, options: ReadOptions, log: Log) -> None:
        super().__init__(options.tick_seconds, log)
        self._options = options
        self._opening: list[tuple[int, Line]] = []
        """The first lines wait until they have shown the step between rows."""
        self._times: dict[str, set[int]] = {}
        self._doubted: tuple[int, Line] | None = None
        self._style = ""
        self._unit: float | None = None
        self._origin, self._step, self._row_step = 0, 0.0, 0.0
        self._rows_are_whole = True

    def add(self, line: Line) -> None:
        if line.time is None:
            raise RecordingError("it has no time")
        stamp = read_stamp(line.time, line.time_name, self._options)
        if not abs(stamp.time) < 2.5e11:
            raise RecordingError("its time is out of range")
        if not self._step:
            self._style, self._unit = stamp.style, stamp.unit
        self._rows_are_whole = not line.names_its_sensor
        micros = round(stamp.time * _MICROS)
        if self._step:
            self._place(micros, line)
            return
        self._opening.append((micros, line))
        times = self._times.setdefault(next(iter(line.readings), "") if line.names_its_sensor else "", set())
        times.add(micros)
        if len(self._opening) >= _MOST_OPENING_LINES or len(times) >= _OPENING_TIMES:
            self._lay_ticks()

    def due(self, idle_seconds: float) -> list[Tick]:
        # A later line closes a tick. So does a pause, or an event would have to wait for the next line.
        is_one_row = self._rows_are_whole and self._step <= self._row_step
        pause = _PAUSE_AFTER_A_ROW if is_one_row else max(self.tick_seconds or math.inf, _PAUSE_AFTER_A_ROW)
        return self._gatherer.take_before(self._current + (idle_seconds >= pause))

    def flush(self) -> list[Tick]:
        if self._opening:
            self._lay_ticks()
        if self._doubted and 0 <= self._tick_of(self._doubted[0]) - self._current <= _LONGEST_GAP:
            self._accept(*self._doubted)
        self._doubted = None
        return super().flush()

    def time_of(self, tick: int) -> str | float:
        micros = self._origin + round(tick * self._step)
        if self._style == "number":
            return micros / _MICROS
        if self._style == "clock":
            return to_datetime(micros % _DAY).time().isoformat()
        micros = min(max(micros, -60_000_000_000 * _MICROS), 250_000_000_000 * _MICROS)
        return iso_time(micros, self._options.zone(), self._style == "zoned")

    def saved(self) -> Tree:
        grid = {"origin": self._origin, "step": self._step, "row_step": self._row_step, "style": self._style}
        return super().saved() | grid

    def resume(self, saved: Tree, next_tick: int) -> None:
        super().resume(saved, next_tick)
        self._origin, self._step, self._row_step = saved["origin"], saved["step"], saved["row_step"]
        self._style = saved["style"]

    def _lay_ticks(self) -> None:
        # The sensor that has reported most often sets the beat.
        beats: set[int] = max(self._times.values(), key=len)
        self._row_step = typical_step(np.array([b - a for a, b in pairwise(sorted(beats))], np.int64))
        self._step = self._row_step
        if self._unit is not None and self.tick_seconds is not None:
            self._step = self.tick_seconds / self._unit * _MICROS
        elif self._unit is not None:
            self.tick_seconds = float(f"{self._step * self._unit / _MICROS:.12g}")
        opening, self._opening, self._times = self._opening, [], {}
        self._origin = opening[0][0]
        for micros, line in opening:
            self._place(micros, line)

    def _tick_of(self, micros: int) -> int:
        return math.floor((micros - self._origin + min(self._step, self._row_step) / 2) / self._step)

    def _follows(self, micros: int, tick: int) -> bool:
        rows_apart = max(1.0, self._row_step / self._step)
        return -_MOST_TICKS_BACK <= self._tick_of(micros) - tick <= _MOST_TICKS_FORWARD * rows_apart

    def _place(self, micros: int, line: Line) -> None:
        if self._style == "clock":
            micros += round((self._origin + self._current * self._step - micros) / _DAY) * _DAY
        doubted, self._doubted = self._doubted, None
        if doubted and (self._follows(micros, self._current) or micros < doubted[0]):
            self._log.drop(
                "stray_time", f"Dropped a line whose time, {doubted[1].time}, is far from the others."
            )
        elif doubted:
            self._accept(*doubted)
        if self._follows(micros, self._current):
            self._accept(micros, line)
        else:
            self._doubted = micros, line

    def _accept(self, micros: int, line: Line) -> None:
        tick = self._tick_of(micros)
        if not -_MOST_TICKS_BACK <= tick - self._current <= _LONGEST_GAP:
            self._log.trouble("clock", f"The time has jumped to {line.time}; going on from there.")
            tick = self._current + 1
            self._origin = micros - round(tick * self._step)
        if tick < self._gatherer.next_tick:
            # Its tick has been judged. In the next one, a repeated radio frame would count twice.
            self._log.drop("late")
            return
        self._current = max(self._current, tick)
        self._gatherer.add(tick, line.readings)
