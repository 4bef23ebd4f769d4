"""A trained detector and its open event."""

import math
from typing import Any, Self

import numpy as np

from tecusum._base.arrays import Floats, as_tick
from tecusum._base.shapes import checked, require
from tecusum._base.state_file import Tree
from tecusum._detection.detector import Detector
from tecusum._detection.setup import set_up
from tecusum._monitoring.details import Detail, Evidence, Way, bare_detail
from tecusum._monitoring.events import Event, Merger, OpenEvent
from tecusum._monitoring.history import History
from tecusum._monitoring.quantities import Quantities
from tecusum._monitoring.training import Baseline

# A faint event alarms seldom, so it stays open for this many times as long as its evidence took to gather.
_GRACE = 3
_STORED = {
    "sensors": list[str],
    "dropped": list[tuple[str, str]],
    "run_length": float | None,
    **dict.fromkeys(["merge_ticks", "next_tick", "events_of_detector"], int),
}
_STORED_EVENT = OpenEvent.__annotations__ | {"evidence": list[tuple[str, float]], "details": list[Detail]}


class _EvidenceDetector(Detector):
    """Its alarms stay as the core gives them, with each sensor's evidence."""

    __slots__ = ()

    def _make_alarm(self, *alarm: Any) -> Any:
        return alarm

    @classmethod
    def of(cls, baseline: Baseline) -> Self:
        model, method, detector = baseline.model, baseline.method, cls.__new__(cls)
        setup = set_up(model, method, None, timing=True).weighted(baseline.weights)
        detector._begin(model, method, setup, baseline.threshold, timing=True)
        return detector


class Watcher:
    """Takes ticks of the baseline's sensors."""

    def __init__(self, baseline: Baseline, first_tick: int, detector: Detector | None = None) -> None:
        self.merger = Merger(baseline.merge_ticks)
        self.is_gap_chosen = False
        """Whether the user set the gap that ends an event, which then holds whatever the event's size."""
        self.history: History | None = None
        self.quantities = Quantities()
        """The caller converts each tick with these first."""
        self._take_up(baseline, first_tick, detector)

    def relearn(self, baseline: Baseline) -> None:
        """An open event goes on."""
        self._take_up(baseline, self.next_tick, None)

    def _take_up(self, baseline: Baseline, first_tick: int, detector: Detector | None) -> None:
        self.baseline, self.detector = baseline, detector or _EvidenceDetector.of(baseline)
        self.detector._keep_recent(None)
        self.events = 0
        """Those that this detector has started."""
        self._offset = first_tick - self.detector.ticks
        self._column_of = {name: column for column, name in enumerate(baseline.sensors)}
        setup, sensors = self.detector._setup, len(baseline.sensors)
        clean = baseline.model._clean_model()
        slopes = clean._sizes()[0]._channel_lines(setup.signals)[0].reshape(-1, setup.signals)[:, :sensors]
        self._directions: list[Way] = ["down" if slope < 0 else "up" for slope in slopes.ravel().tolist()]
        self._fixed_levels: list[float] = []
        self._spans = [0.0] * len(setup.members)
        self._longest_outages = np.zeros(sensors)
        if stages := baseline.model._conditioning():
            self._spans = (1 / stages.scales["per_span"][:, 0]).tolist()
            # A sensor that is silent by habit has no outages that could be told.
            is_regular = stages.intake["longest_hold"] == 0
            self._longest_outages = np.where(is_regular, stages.noise["lasting"][:sensors], 0).clip(0, 1e18)
        else:
            self._fixed_levels = np.broadcast_to(clean._moments()[0], sensors).tolist()

    @property
    def next_tick(self) -> int:
        return self._offset + self.detector.ticks

    def update(self, readings: Any) -> list[Event]:
        alarm: Any = self.detector.update(readings)
        if alarm is None and self.merger.current is None:
            return []
        return self._merge([alarm] if alarm else [], as_tick(readings, len(self._column_of)))

    def take_alarm(self, alarm: Any) -> list[Event]:
        """The detector has raised it on the one tick just taken, whose readings then do not matter."""
        return self._merge([alarm], np.empty((1, 0)))

    def feed(self, ticks: Floats, trace: Floats | None) -> list[Event]:
        """`trace`, if given, is filled with the global statistic of each tick."""
        alarms = self.detector._run(ticks, trace, True)
        return self._merge(alarms, ticks) if alarms or self.merger.current else []

    def bridge(self, next_tick: int, break_ticks: float) -> None:
        """Pass over ticks that nobody watched. An open event stays open."""
        skipped = max(next_tick - self.next_tick, 0)
        self._offset += skipped
        if self.merger.current:
            self.merger.current.unwatched += skipped
        # Ticks that go by arrival stand still in a break, but the time of day does not.
        passed = max(skipped, break_ticks)
        self.detector._expect_a_break(passed, skipped if self.merger.current else passed)
        self.quantities.expect_a_break()
        if self.history:
            self.history.skip(round(passed))

    def _merge(self, alarms: list[Any], ticks: Floats) -> list[Event]:
        """`ticks` are those just taken."""
        changes, first, row = [], self.detector.ticks - len(ticks), 0
        for tick, statistic, member, parts in alarms:
            self._wait_out_an_outage(ticks[row : tick - first])
            row, at = tick - first + 1, self._offset + tick
            named = [self._evidence(*part) for part in parts if part[2] is not None]
            took = min(at - named[0].onset_tick, self._spans[member])
            grace = 0 if self.is_gap_chosen else max(math.ceil(_GRACE * took) - self.merger.gap, 0)
            changes += self.merger.add(at, statistic, named, grace)
        self._wait_out_an_outage(ticks[row:])
        self.events += sum(event.state == "start" for event in changes)
        return changes + self.merger.reach(self.next_tick)

    def _evidence(
        self, channel: int, weight: float, onset: int, level: float, lowest: float, highest: float
    ) -> Evidence:
        sensor, way = channel % len(self._column_of), self._directions[channel]
        level = self._fixed_levels[sensor] if self._fixed_levels else level
        name, extreme = self.baseline.sensors[sensor], highest if way == "up" else lowest
        return Evidence(name, weight, self._offset + onset, way, level, extreme)

    def _wait_out_an_outage(self, ticks: Floats) -> None:
        """The ticks without a word from an event's strongest sensor do not show that it has ended."""
        if (event := self.merger.current) and len(ticks):
            column = self._column_of[max(event.evidence, key=event.evidence.__getitem__)]
            if (room := int(self._longest_outages[column]) - event.unwatched) > 0:
                heard = np.isfinite(ticks[: self.merger.gap + event.unwatched + event.grace + room, column])
                event.unwatched += min(len(heard) - int(np.count_nonzero(heard)), room)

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
            "recent": self.detector._recent(),
            "events_of_detector": self.events,
            "history": self.history and self.history.tree(),
            "quantities": self.quantities.tree(),
        }

    @classmethod
    def from_trees(cls, tree: Tree, detector_tree: Tree) -> Self:
        detector: Any = _EvidenceDetector.__new__(_EvidenceDetector)._resume(detector_tree)
        names = {*checked(tree, _STORED)["sensors"]}
        require(len(names) == len(tree["sensors"]) == detector.sensors, "sensors")
        require(
            tree["merge_ticks"] >= 0 and (tree["run_length"] is None or tree["run_length"] > 0), "lengths"
        )
        learnt = detector.model, detector.method, detector.threshold, tree["run_length"], tree["merge_ticks"]
        weights = tuple(member.weight for member in detector._setup.members)
        baseline = Baseline(tuple(tree["sensors"]), dict(tree["dropped"]), *learnt, weights)
        watcher = cls(baseline, tree["next_tick"], detector)
        detector._keep_recent(tree.get("recent"))
        watcher.events = tree.get("events_of_detector", 0)
        watcher.history = History.from_tree(tree["history"], len(names)) if tree.get("history") else None
        watcher.quantities = Quantities.from_tree(tree.get("quantities", []))
        if event := tree["event"]:
            require(names >= dict(checked(event, _STORED_EVENT)["evidence"]).keys() != set(), "evidence")
            details = {one["sensor"]: one for one in event.get("details") or watcher._bare_details(event)}
            ends = [one[end] or 0 for one in details.values() for end in ("baseline", "extreme")]
            require(all(map(math.isfinite, ends)), "details")
            by_sensor = {"evidence": dict(event["evidence"]), "details": details}
            watcher.merger.current = OpenEvent(**event | by_sensor)
        return watcher

    def _bare_details(self, event: Tree) -> list[Detail]:
        """For an event stored without any. Where both ways are watched, only a later alarm can tell which."""
        names = self.baseline.sensors
        ways = dict(zip(names, self._directions, strict=True)) if len(self._directions) == len(names) else {}
        return [bare_detail(name, event["onset_tick"], ways.get(name)) for name, _ in event["evidence"]]
