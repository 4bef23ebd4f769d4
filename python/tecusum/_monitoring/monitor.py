"""A trained detector and its open event."""

from collections.abc import Sequence
from typing import Self

from tecusum._base.arrays import Floats
from tecusum._detection.detector import Detector
from tecusum._monitoring.events import Change, Merger
from tecusum._monitoring.training import Baseline


class Monitor:
    """Takes ticks of the sensors `names`. Its first tick is numbered `first_tick`."""

    def __init__(self, baseline: Baseline, names: Sequence[str], first_tick: int) -> None:
        self.baseline = baseline
        self.detector = Detector(baseline.model, baseline.method, baseline.threshold, timing=True)
        self.merger = Merger(baseline.merge_ticks)
        self._first_tick = first_tick
        position = {name: index for index, name in enumerate(names)}
        self._columns = [position[name] for name in baseline.sensors]

    @property
    def next_tick(self) -> int:
        return self._first_tick + self.detector.ticks

    @classmethod
    def resumed(cls, baseline: Baseline, detector: Detector, merger: Merger, next_tick: int) -> Self:
        monitor = cls(baseline, baseline.sensors, next_tick - detector.ticks)
        monitor.detector, monitor.merger = detector, merger
        return monitor

    def feed(self, ticks: Floats, trace: Floats | None = None) -> list[Change]:
        """`trace`, if given, is filled with the global statistic of each tick."""
        changes, names, offset = [], self.baseline.sensors, self._first_tick
        for tick, statistic, kept in self.detector._run(ticks.take(self._columns, axis=1), trace, True):
            named = [
                (names[at % len(names)], evidence, offset + onset)
                for at, evidence, onset in kept
                if onset is not None
            ]
            changes += self.merger.add(offset + tick, statistic, named)
        return changes + self.merger.reach(self.next_tick)

    def skip(self, ticks: int) -> None:
        """Pass over ticks that nobody watched. An open event stays open."""
        self._first_tick += ticks
        self.merger.pause(ticks)

    def finish(self) -> list[Change]:
        return self.merger.close()
