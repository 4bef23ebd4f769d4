"""A trained detector and its open event."""

from typing import Any, Self

from tecusum._base.arrays import Floats
from tecusum._base.state_file import Tree
from tecusum._detection.detector import Detector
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
                (names[at % len(names)], evidence, offset + onset)
                for at, evidence, onset in kept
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
            "event": event and vars(event) | {"evidence": list(event.evidence.items())},
        }

    @classmethod
    def from_trees(cls, tree: Tree, detector_tree: Tree) -> Self:
        detector: Any = _EvidenceDetector.__new__(_EvidenceDetector)._resume(detector_tree)
        learnt = detector.model, detector.method, detector.threshold, tree["run_length"], tree["merge_ticks"]
        watcher = cls(
            Baseline(tuple(tree["sensors"]), dict(tree["dropped"]), *learnt), tree["next_tick"], detector
        )
        if event := tree["event"]:
            watcher.merger.current = OpenEvent(**event | {"evidence": dict(event["evidence"])})
        return watcher
