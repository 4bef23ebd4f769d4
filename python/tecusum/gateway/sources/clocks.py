"""Which tick a reading belongs to: by its place in the stream, or by when it arrives."""

import time
from datetime import UTC, datetime

from tecusum._base.state_file import Tree
from tecusum.gateway.log import Log
from tecusum.gateway.sources.ticks import Gatherer, Tick
from tecusum.recordings import Line


class Clock:
    """Each line is one tick."""

    kind = "rows"

    def __init__(self, tick_seconds: float | None, log: Log) -> None:
        self.tick_seconds = tick_seconds
        self._log = log
        self._gatherer = Gatherer(log)
        self._current = -1

    def add(self, line: Line) -> None:
        self._current += 1
        self._gatherer.add(self._current, line.readings)

    def due(self, idle_seconds: float) -> list[Tick]:
        """The ticks that are complete, given that no line has come for this long."""
        return self._gatherer.take_before(self._current + 1)

    def flush(self) -> list[Tick]:
        """All ticks, complete or not."""
        return self._gatherer.take_before(self._current + 1)

    def time_of(self, tick: int) -> str | float | None:
        return None

    def saved(self) -> Tree:
        return {"kind": self.kind, "tick_seconds": self.tick_seconds}

    def resume(self, saved: Tree, next_tick: int) -> None:
        self.tick_seconds = saved["tick_seconds"]
        self._gatherer.next_tick, self._current = next_tick, next_tick - 1


class ArrivalClock(Clock):
    """Ticks pass with the monotonic clock, which no setting of the date can move."""

    kind = "arrival"

    def __init__(self, tick_seconds: float | None, log: Log) -> None:
        if tick_seconds is None:
            raise ValueError("--tick is needed where readings are timed by their arrival")
        super().__init__(tick_seconds, log)
        self._step = tick_seconds
        self._origin: float | None = None

    def add(self, line: Line) -> None:
        if self._origin is None:
            # Half a tick back, so that the jitter of a sensor on this beat stays within its ticks.
            self._origin = time.monotonic() - (self._gatherer.next_tick + 0.5) * self._step
        now = self._now()
        self._gatherer.pack_before(now)
        self._gatherer.add(now, line.readings)

    def due(self, idle_seconds: float) -> list[Tick]:
        return self._gatherer.take_before(self._now())

    def flush(self) -> list[Tick]:
        end, ticks = self._now() + (self._origin is not None), []
        while self._gatherer.next_tick < end:
            ticks += self._gatherer.take_before(end)
        return ticks

    def time_of(self, tick: int) -> str | None:
        if self._origin is None:
            return None
        age = time.monotonic() - (self._origin + (tick + 0.5) * self._step)
        when = datetime.fromtimestamp(max(time.time() - age, 0), UTC).replace(tzinfo=None)
        return when.isoformat(timespec="seconds" if self._step >= 1 else "milliseconds") + "Z"

    def _now(self) -> int:
        """Time stands still until the first reading."""
        return 0 if self._origin is None else int((time.monotonic() - self._origin) / self._step)
