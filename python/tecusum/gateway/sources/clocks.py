"""Which tick a reading belongs to, and the clocks that go by its place in the stream."""

from collections.abc import Iterator

import numpy as np

from tecusum._base.state_file import Tree
from tecusum.gateway.log import Log
from tecusum.gateway.sources.ticks import Block
from tecusum.recordings.streams.roll import Roll
from tecusum.recordings.streams.stream import Readings
from tecusum.recordings.times.grid import Integers, Values, rearranged
from tecusum.recordings.times.pivot import Pivot

PAUSE_AFTER_A_ROW = 0.2
# A sender is taken to be there for this many of its steps after it was heard.
RECENT_STEPS = 30


class Clock:
    kind: str

    def __init__(self, tick_seconds: float | None, log: Log) -> None:
        self.tick_seconds, self._log = tick_seconds, log

    def add(self, readings: Readings, roll: Roll) -> Iterator[Block]:
        """The ticks that these complete."""
        raise NotImplementedError

    def due(self, idle_seconds: float) -> Iterator[Block]:
        """The ticks that are complete, given that no line has come for this long."""
        raise NotImplementedError

    def flush(self) -> Iterator[Block]:
        """All ticks, complete or not."""
        raise NotImplementedError

    def time_of(self, tick: int) -> str | float | None:
        return None

    def saved(self) -> Tree:
        return {"kind": self.kind, "tick_seconds": self.tick_seconds}

    def resume(self, saved: Tree, next_tick: int) -> None:
        self.tick_seconds = saved["tick_seconds"]


class RowClock(Clock):
    """Each line is one tick."""

    kind = "rows"

    def __init__(self, tick_seconds: float | None, log: Log) -> None:
        super().__init__(tick_seconds, log)
        self._now, self._is_open = -1, False
        self._heard: Integers = np.empty(0, np.int64)
        """The tick of each sender's last row."""
        self._pivot, self._names = Pivot(), list[str]()
        self._aliases: dict[str, list[str]] = {}

    def add(self, readings: Readings, roll: Roll) -> Iterator[Block]:
        yield from self._gather(
            np.arange(len(readings.lines), dtype=np.int64) + (self._now + 1), readings, roll
        )
        yield from self.flush()

    def due(self, idle_seconds: float) -> Iterator[Block]:
        # A later line closes a tick. So does a pause, or an event would have to wait for the next line.
        if self._is_open and idle_seconds >= PAUSE_AFTER_A_ROW:
            is_over = self.tick_seconds is not None and idle_seconds >= self.tick_seconds
            if is_over or self._is_tick_whole():
                yield from self._close()

    def flush(self) -> Iterator[Block]:
        return self._close()

    def resume(self, saved: Tree, next_tick: int) -> None:
        super().resume(saved, next_tick)
        self._now = next_tick - 1

    def _is_tick_whole(self) -> bool:
        return self._senders_since(self._now) == self._senders_since(self._now - RECENT_STEPS)

    def _senders_since(self, tick: int) -> int:
        return int(np.count_nonzero(self._heard >= tick))

    def _make_room(self, roll: Roll) -> None:
        if more := len(roll.senders.names) - len(self._heard):
            self._heard = np.pad(self._heard, (0, more), constant_values=self._now - 1)

    def _gather(self, ticks: Integers, readings: Readings, roll: Roll) -> Iterator[Block]:
        """`ticks` are in order. Readings that share one are averaged, as they are in a file."""
        senders, values = readings.senders, readings.values
        self._make_room(roll)
        is_one_sender = len(self._heard) == 1
        sensors = roll.sensors_of(senders[:1] if is_one_sender else senders, values)
        self._names, self._aliases = roll.names, roll.aliases
        self._now, self._is_open = int(ticks[-1]), True
        if is_one_sender and len(ticks) > 2 and len(roll.names) <= 2 * sensors.size and np.diff(ticks).all():
            # Only the first and the last can share their tick with rows of another batch.
            yield from self._blocks(self._pivot.add(ticks[:1], sensors, values[:1], roll.are_angles))
            yield from self._blocks(self._pivot.close())
            yield from self._blocks(
                iter([(ticks[1:-1], rearranged(values[1:-1], sensors[0], len(roll.names)))])
            )
            ticks, senders, values = ticks[-1:], senders[-1:], values[-1:]
        self._heard[senders] = ticks
        yield from self._blocks(
            self._pivot.add(ticks, np.broadcast_to(sensors, values.shape), values, roll.are_angles)
        )

    def _close(self) -> Iterator[Block]:
        self._is_open = False
        return self._blocks(self._pivot.close())

    def _blocks(self, ticks: Iterator[tuple[Integers, Values]]) -> Iterator[Block]:
        return (Block(numbers, rows, self._names[: rows.shape[1]], self._aliases) for numbers, rows in ticks)


class TurnClock(RowClock):
    """Without times, senders take turns: a tick ends when one is heard a second time."""

    kind = "turns"

    def add(self, readings: Readings, roll: Roll) -> Iterator[Block]:
        self._make_room(roll)
        now, heard, ticks = self._now + (not self._is_open), self._heard.tolist(), []
        for sender in readings.senders.tolist():
            now += heard[sender] == now
            heard[sender] = now
            ticks.append(now)
        return self._gather(np.array(ticks, np.int64), readings, roll)
