"""Merges alarms into events, so that one passage is reported once."""

from dataclasses import dataclass, field

# A sensor is named if it has this share of the strongest one's evidence, or evidence that is clear in itself.
_SHARE_OF_STRONGEST = 0.6
_CLEAR_EVIDENCE = 10.0


@dataclass
class Event:
    onset_tick: int
    alarm_tick: int
    end_tick: int
    """The tick of the last alarm."""
    peak: float
    """The highest global statistic."""
    evidence: dict[str, float] = field(default_factory=dict)
    """Each sensor's log-likelihood ratio, summed over the alarms."""

    @property
    def sensors(self) -> list[str]:
        return sorted(self.evidence, key=self.evidence.__getitem__, reverse=True)


@dataclass(frozen=True)
class Change:
    """An event has started or ended."""

    is_start: bool
    event: Event


@dataclass
class Merger:
    gap: int
    """Alarms this many ticks apart, or fewer, belong to one event."""
    current: Event | None = None
    unwatched: int = 0
    """The ticks since its last alarm that nobody watched, which do not count towards the gap."""

    def pause(self, ticks: int) -> None:
        self.unwatched += ticks

    def add(self, tick: int, statistic: float, kept: list[tuple[str, float, int]]) -> list[Change]:
        """Take an alarm with its sensors' names, evidence and onsets, strongest first."""
        changes = self.reach(tick)
        self.unwatched = 0
        enough = min(_SHARE_OF_STRONGEST * kept[0][1], _CLEAR_EVIDENCE)
        involved = [sensor for sensor in kept if sensor[1] >= enough]
        is_new = self.current is None
        event = self.current = self.current or Event(
            min(onset for *_, onset in involved), tick, tick, statistic
        )
        event.end_tick, event.peak = tick, max(event.peak, statistic)
        for name, evidence, _ in involved:
            event.evidence[name] = event.evidence.get(name, 0.0) + evidence
        if is_new:
            changes.append(Change(True, Event(event.onset_tick, tick, tick, statistic, dict(event.evidence))))
        return changes

    def reach(self, next_tick: int) -> list[Change]:
        """End the event if an alarm at `next_tick` would be too late to join it."""
        return (
            self.close()
            if self.current and next_tick - self.current.end_tick > self.gap + self.unwatched
            else []
        )

    def close(self) -> list[Change]:
        event, self.current = self.current, None
        return [Change(False, event)] if event else []
