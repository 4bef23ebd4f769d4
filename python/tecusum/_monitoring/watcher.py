"""A trained detector and its open event."""

from math import nan
from typing import Any, Self

from tecusum._base.arrays import Floats
from tecusum._base.state_file import Tree
from tecusum._detection.detector import Detector
from tecusum._monitoring.details import Detail, Evidence, Way, bare_detail
from tecusum._monitoring.events import Event, Merger, OpenEvent
from tecusum._monitoring.training import Baseline

# After a longer break, a sensor that wanders may be anywhere.
_SHORT_BREAK = 60


class _EvidenceDetector(Detector):
    """Its alarms stay as the core gives them, with each sensor's evidence."""

    __slots__ = ()

    def _make_alarm(self, *alarm: Any) -> Any:
        return alarm


class Watcher:
    """Takes ticks of the baseline's sensors."""

    def __init__(self, baseline: Baseline, first_tick: int, detector: Detector | None = None) -> None:
        self.baseline, self.merger = baseline, Merger(baseline.merge_ticks)
        self.detector = detector or _EvidenceDetector(
            baseline.model, baseline.method, baseline.threshold, timing=True
        )
        self._offset = first_tick - self.detector.ticks
        self._directions = _directions_of_channels(baseline)

    @property
    def next_tick(self) -> int:
        return self._offset + self.detector.ticks

    def update(self, readings: Any) -> list[Event]:
        alarm: Any = self.detector.update(readings)
        if alarm is None and self.merger.current is None:
            return []
        return self._merge([alarm] if alarm else [])

    def feed(self, ticks: Floats, trace: Floats | None) -> list[Event]:
        """`trace`, if given, is filled with the global statistic of each tick."""
        return self._merge(self.detector._run(ticks, trace, True))

    def bridge(self, next_tick: int, break_ticks: float) -> None:
        """Pass over ticks that nobody watched. An open event stays open."""
        skipped = max(next_tick - self.next_tick, 0)
        self._offset += skipped
        if self.merger.current:
            self.merger.current.unwatched += skipped
        elif max(skipped, break_ticks) > _SHORT_BREAK:
            self.detector._expect_a_break()

    def _merge(self, alarms: list[Any]) -> list[Event]:
        changes, names, offset = [], self.baseline.sensors, self._offset
        for tick, statistic, kept in alarms:
            named = [
                Evidence(names[at % len(names)], weight, offset + onset, self._directions[at], nan, nan)
                for at, weight, onset in kept
                if onset is not None
            ]
            changes += self.merger.add(offset + tick, statistic, named)
        return changes + self.merger.reach(self.next_tick)

    def tree(self) -> Tree:
        """All but the detector. These keys are the stored format."""
        event = self.merger.current
        return {
            "sensors": self.baseline.sensors,
            "dropped": list(self.baseline.dropped.items()),
            "run_length": self.baseline.run_length,
            "merge_ticks": self.merger.gap,
            "next_tick": self.next_tick,
            "event": event
            and vars(event)
            | {"evidence": list(event.evidence.items()), "details": [*event.details.values()]},
        }

    @classmethod
    def from_trees(cls, tree: Tree, detector_tree: Tree) -> Self:
        detector: Any = _EvidenceDetector.__new__(_EvidenceDetector)._resume(detector_tree)
        learnt = detector.model, detector.method, detector.threshold, tree["run_length"], tree["merge_ticks"]
        watcher = cls(
            Baseline(tuple(tree["sensors"]), dict(tree["dropped"]), *learnt), tree["next_tick"], detector
        )
        if event := tree["event"]:
            details = {one["sensor"]: one for one in event.get("details") or watcher._bare_details(event)}
            by_sensor = {"evidence": dict(event["evidence"]), "details": details}
            watcher.merger.current = OpenEvent(**event | by_sensor)
        return watcher

    def _bare_details(self, event: Tree) -> list[Detail]:
        """For an event stored without any. Where both ways are watched, only a later alarm can tell which."""
        names = self.baseline.sensors
        ways = dict(zip(names, self._directions, strict=True)) if len(self._directions) == len(names) else {}
        return [bare_detail(name, event["onset_tick"], ways.get(name)) for name, _ in event["evidence"]]


def _directions_of_channels(baseline: Baseline) -> list[Way]:
    slopes, _ = baseline.model._clean_model()._channel_lines(len(baseline.sensors))
    return ["down" if slope < 0 else "up" for slope in slopes.tolist()]
