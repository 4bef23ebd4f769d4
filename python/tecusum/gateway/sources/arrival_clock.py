"""Puts readings on ticks by when they arrive."""

import math
import time
from bisect import bisect_left
from collections.abc import Iterator
from datetime import UTC, datetime

from tecusum._base.state_file import Tree
from tecusum.gateway.log import Log
from tecusum.gateway.sources.clocks import Clock
from tecusum.gateway.sources.ticks import Block, Gatherer, as_blocks
from tecusum.recordings.streams.roll import Roll
from tecusum.recordings.streams.stream import Readings


class ArrivalClock(Clock):
    """Ticks pass with the monotonic clock, which no setting of the date can move."""

    kind = "arrival"

    def __init__(self, tick_seconds: float | None, log: Log) -> None:
        if tick_seconds is None:
            raise ValueError("--tick is needed where readings are timed by their arrival")
        super().__init__(tick_seconds, log)
        self.arrivals: list[tuple[int, float]] = []
        """For lines that were held back: how many had come by each time."""
        self._gatherer, self._step = Gatherer(log), tick_seconds
        self._aliases: dict[str, list[str]] = {}
        self._origin: float | None = None

    def hear(self, readings: dict[str, float], at: float | None = None) -> None:
        """One thread may hear while another takes what is due."""
        at = time.monotonic() if at is None else at
        if self._origin is None:
            # Half a tick back, so that the jitter of a sensor on this beat stays within its ticks.
            self._origin = at - (self._gatherer.next_tick + 0.5) * self._step
        tick = int((at - self._origin) / self._step)
        self._gatherer.pack_before(tick)
        self._gatherer.add(tick, readings)

    def add(self, readings: Readings, roll: Roll) -> Iterator[Block]:
        sensors, self._aliases = roll.sensors_of(readings.senders, readings.values), roll.aliases
        for line, places, values in zip(
            readings.lines.tolist(), sensors.tolist(), readings.values.tolist(), strict=True
        ):
            late = bisect_left(self.arrivals, (line, -math.inf))
            named = {roll.names[at]: value for at, value in zip(places, values, strict=True) if at >= 0}
            self.hear(named, self.arrivals[late][1] if late < len(self.arrivals) else None)
        return iter(())

    def due(self, idle_seconds: float) -> Iterator[Block]:
        return as_blocks(self._gatherer.take_before(self._now()), self._aliases)

    def flush(self) -> Iterator[Block]:
        end = self._now() + (self._origin is not None)
        while self._gatherer.next_tick < end:
            yield from as_blocks(self._gatherer.take_before(end), self._aliases)

    def time_of(self, tick: int) -> str | None:
        if self._origin is None:
            return None
        age = time.monotonic() - (self._origin + (tick + 0.5) * self._step)
        when = datetime.fromtimestamp(max(time.time() - age, 0), UTC).replace(tzinfo=None)
        return when.isoformat(timespec="seconds" if self._step >= 1 else "milliseconds") + "Z"

    def resume(self, saved: Tree, next_tick: int) -> None:
        super().resume(saved, next_tick)
        self._gatherer.next_tick = next_tick

    def _now(self) -> int:
        """Time stands still until the first reading."""
        return 0 if self._origin is None else int((time.monotonic() - self._origin) / self._step)
