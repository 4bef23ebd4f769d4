"""Gathers readings into ticks. One thread may add while another takes."""

import threading
from typing import NamedTuple

from tecusum.gateway._log import Log

MOST_NAME_CHARACTERS = 500
# They wait while the threshold is calibrated. Each takes about 100 bytes.
_MOST_WAITING_READINGS = 200_000


class Tick(NamedTuple):
    number: int
    readings: dict[str, float]
    """A sensor that was silent is absent, or NaN."""


class Gatherer:
    """Readings that share a tick are averaged, as they are in a file."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._lock = threading.Lock()
        self._open: dict[int, tuple[dict[str, float], dict[str, int]]] = {}
        self._waiting = 0
        self.next_tick = 0
        """The first that has not been taken."""

    def add(self, tick: int, readings: dict[str, float]) -> None:
        """A reading for a tick already taken goes to the next."""
        with self._lock:
            if self._waiting > _MOST_WAITING_READINGS:
                self._log.drop("backlog", "Dropping readings, because too many are waiting.")
                return
            sums, counts = self._open.setdefault(max(tick, self.next_tick), ({}, {}))
            before = len(sums)
            for name, value in readings.items():
                if len(name) > MOST_NAME_CHARACTERS:
                    self._log.drop(
                        "too_large", f"Dropped a sensor whose name is over {MOST_NAME_CHARACTERS} characters."
                    )
                elif (total := sums.get(name)) is None or total != total:
                    sums[name] = value
                elif value == value:
                    sums[name], counts[name] = total + value, counts.get(name, 1) + 1
            self._waiting += len(sums) - before

    def take_before(self, tick: int) -> list[Tick]:
        """The ticks with readings, and the last one in any case, so that silence is seen to pass."""
        with self._lock:
            if tick <= self.next_tick:
                return []
            closed = [(number, *self._open.pop(number)) for number in sorted(self._open) if number < tick]
            self._waiting -= sum(len(sums) for _, sums, _ in closed)
            self.next_tick = tick
        for _, sums, counts in closed:
            for name, count in counts.items():
                sums[name] /= count
        ticks = [Tick(number, sums) for number, sums, _ in closed]
        return ticks if ticks and ticks[-1].number == tick - 1 else [*ticks, Tick(tick - 1, {})]
