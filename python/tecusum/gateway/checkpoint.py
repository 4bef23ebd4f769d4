"""A group's state file. These keys are the stored format."""

import os
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from tecusum._base import state_file as _state_file
from tecusum._base.arrays import Floats
from tecusum._base.state_file import Tree
from tecusum._detection import saving as _saving
from tecusum._detection.detector import Detector
from tecusum._monitoring.events import Event, Merger
from tecusum._monitoring.monitor import Monitor
from tecusum._monitoring.training import Baseline
from tecusum.gateway.config import GroupConfig


@dataclass
class Checkpoint:
    monitor: Monitor
    patience: Floats
    clock: Tree
    announced: Tree
    """The latest event as it was last published."""
    events: int
    undelivered: list[str]
    age_seconds: float = 0.0


def save(path: str, config: GroupConfig, checkpoint: Checkpoint) -> None:
    monitor, event = checkpoint.monitor, checkpoint.monitor.merger.current
    watch = {
        "options": config.fingerprint(),
        "saved_at": time.time(),
        "sensors": monitor.baseline.sensors,
        "dropped": list(monitor.baseline.dropped.items()),
        "run_length": monitor.baseline.run_length,
        "merge_ticks": monitor.merger.gap,
        "next_tick": monitor.next_tick,
        "event": event and _event_tree(event, monitor.merger.unwatched),
        "patience": checkpoint.patience,
        "clock": checkpoint.clock,
        "announced": checkpoint.announced,
        "events": checkpoint.events,
        "undelivered": checkpoint.undelivered,
    }
    tree = {"detector": _saving.detector_tree(monitor.detector), "watch": watch}
    _state_file.replace_file(path, _state_file.encode(tree))


def load(path: str, config: GroupConfig) -> Checkpoint | None:
    """None if there is no file yet. A file that cannot be used is an error, so it is never overwritten."""
    folder = os.path.dirname(os.path.realpath(path))
    if not os.access(folder, os.W_OK | os.X_OK):
        raise ValueError(f"cannot keep the state in {path}: the folder {folder} is missing or not writable")
    if not os.path.exists(path):
        return None
    try:
        with _state_file.opened(path) as tree:
            if "watch" not in tree:
                raise ValueError("it was saved by the library, not by tecusum watch")
            _require_same_options(dict(tree["watch"]["options"]), dict(config.fingerprint()))
            return _checkpoint_from(tree["watch"], tree["detector"])
    except ValueError as error:
        raise ValueError(f"{error}. The file is left as it is; move it away to train afresh") from None


def _require_same_options(then: dict[str, str], now: dict[str, str]) -> None:
    changed = [
        f"--{name} was {then.get(name, 'not given')} and is now {now.get(name, 'not given')}"
        for name in sorted(then.keys() | now.keys())
        if then.get(name) != now.get(name)
    ]
    if changed:
        raise ValueError(f"it is for other settings: {'; '.join(changed)}")


def _checkpoint_from(watch: Tree, detector_tree: Tree) -> Checkpoint:
    detector = Detector.__new__(Detector)
    _saving.restore_detector(detector, detector_tree)
    model: Any = detector.model
    sensors, gap = tuple(watch["sensors"]), watch["merge_ticks"]
    baseline = Baseline(
        sensors, dict(watch["dropped"]), model, detector.method, detector.threshold, watch["run_length"], gap
    )
    merger = Merger(gap)
    if event := watch["event"]:
        ticks = event["onset_tick"], event["alarm_tick"], event["end_tick"]
        merger = Merger(gap, Event(*ticks, event["peak"], dict(event["evidence"])), event["unwatched"])
    return Checkpoint(
        Monitor.resumed(baseline, detector, merger, watch["next_tick"]),
        np.asarray(watch["patience"]),
        watch["clock"],
        watch["announced"],
        watch["events"],
        watch["undelivered"],
        abs(time.time() - watch["saved_at"]),
    )


def _event_tree(event: Event, unwatched: int) -> Tree:
    ticks = {"onset_tick": event.onset_tick, "alarm_tick": event.alarm_tick, "end_tick": event.end_tick}
    return {**ticks, "peak": event.peak, "evidence": list(event.evidence.items()), "unwatched": unwatched}
