"""Merges alarms into events, so that one passage is reported once."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from tecusum._base.words import plain
from tecusum._monitoring.details import Detail, Evidence, bare_detail, extend, rounded, sensors_in_words

Time = str | float | None
TimeOf = Callable[[int], Time]

# A sensor is named if it has this share of the strongest one's evidence, or evidence that is clear in itself.
_SHARE_OF_STRONGEST = 0.6
_CLEAR_EVIDENCE = 10.0


@dataclass(frozen=True)
class Event:
    """A run of alarms, at its start or its end. The attributes are the keys of the commands' `--json`.

    Ticks count from 0, training included. A time is ISO 8601 where the readings have dates, a number where
    they have numbers, and otherwise None.

    >>> print(Event(7, 9, 20, None, None, None, ["north", "east"], 31.25, "end"))
    Event from tick 7 to tick 20 (first alarm tick 9, peak 31.2): north, east
    """

    __module__ = "tecusum"

    onset_tick: int
    """Where the evidence began."""
    alarm_tick: int
    end_tick: int
    """The last alarm so far."""
    onset_time: Time
    alarm_time: Time
    end_time: Time
    sensors: list[str] = field(hash=False)
    """Strongest first."""
    peak: float
    """The highest global statistic."""
    state: Literal["start", "end"]
    details: list[Detail] = field(default_factory=list, hash=False)
    """For each sensor, in the order in which they were reached: a dict of `sensor`, `onset_tick`, `direction`
    ("up" or "down"), and `baseline` and `extreme` in the sensor's own units."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Older pickles have no details.
        vars(self).update(state, details=state.get("details", []))

    def __str__(self) -> str:
        onset, alarm, end = self._moments()
        span = f"from {onset} to {end}" if self.state == "end" else f"under way since {onset}"
        sensors = sensors_in_words(self.sensors, self.details)
        return plain(f"Event {span} (first alarm {alarm}, peak {self.peak:.3g}): {sensors}")

    def _moments(self) -> list[str]:
        ticks = self.onset_tick, self.alarm_tick, self.end_tick
        return list(map(time_in_words, ticks, (self.onset_time, self.alarm_time, self.end_time)))

    def _timed(self, time_of: TimeOf) -> Self:
        onset, alarm, end = map(time_of, (self.onset_tick, self.alarm_tick, self.end_tick))
        return replace(self, onset_time=onset, alarm_time=alarm, end_time=end)


def time_in_words(tick: int, time: Time) -> str:
    return f"tick {tick}" if time is None else time if isinstance(time, str) else f"{time:.15g}"


@dataclass
class OpenEvent:
    """The fields' names are in the stored format."""

    onset_tick: int
    alarm_tick: int
    end_tick: int
    peak: float
    evidence: dict[str, float] = field(default_factory=dict)
    """Each sensor's log-likelihood ratio, summed over the alarms."""
    unwatched: int = 0
    """The ticks since its last alarm that do not count towards the gap, because nobody watched them."""
    details: dict[str, Detail] = field(default_factory=dict)
    """By sensor, unrounded."""
    grace: int = 0
    """How long after the gap it waits for an alarm whose evidence began within the gap."""

    def take(self, evidence: Evidence) -> None:
        name = evidence.sensor
        self.evidence[name] = self.evidence.get(name, 0.0) + evidence.weight
        if name not in self.details:
            self.details[name] = bare_detail(name, max(evidence.onset_tick, self.onset_tick))
        extend(self.details[name], evidence)

    def at_its(self, state: Literal["start", "end"]) -> Event:
        sensors = sorted(self.evidence, key=self.evidence.__getitem__, reverse=True)
        peak = min(self.peak, sys.float_info.max)  # JSON has no infinity
        details = sorted(map(rounded, self.details.values()), key=lambda detail: detail["onset_tick"])
        ticks = self.onset_tick, self.alarm_tick, self.end_tick
        return Event(*ticks, None, None, None, sensors, peak, state, details)


@dataclass
class Merger:
    gap: int
    """Alarms this many ticks apart, or fewer, belong to one event."""
    current: OpenEvent | None = None

    def add(self, tick: int, statistic: float, kept: list[Evidence], grace: int = 0) -> list[Event]:
        """Take an alarm with its sensors' evidence, strongest first."""
        enough = min(_SHARE_OF_STRONGEST * kept[0].weight, _CLEAR_EVIDENCE)
        involved = [evidence for evidence in kept if evidence.weight >= enough]
        onset = min(one.onset_tick for one in involved)
        changes = self.reach(tick) or (self.close() if self._is_beyond(onset, 0) else [])
        is_new = self.current is None
        event = self.current or OpenEvent(onset, tick, tick, statistic)
        event.end_tick, event.peak, event.unwatched, event.grace = tick, max(event.peak, statistic), 0, grace
        for evidence in involved:
            event.take(evidence)
        self.current = event
        return [*changes, event.at_its("start")] if is_new else changes

    def reach(self, next_tick: int) -> list[Event]:
        """End the event if an alarm at `next_tick` would be too late to join it."""
        return self.close() if self.current and self._is_beyond(next_tick, self.current.grace) else []

    def _is_beyond(self, tick: int, grace: int) -> bool:
        event = self.current
        return event is not None and tick - event.end_tick > self.gap + event.unwatched + grace

    def close(self) -> list[Event]:
        event, self.current = self.current, None
        return [event.at_its("end")] if event else []
