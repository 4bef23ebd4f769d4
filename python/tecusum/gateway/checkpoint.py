"""A group's state file. These keys are the stored format."""

import os
import time
from dataclasses import dataclass

from tecusum._base import files, state_file
from tecusum._base.arrays import Floats
from tecusum._base.messages import as_flags
from tecusum._base.shapes import checked, require
from tecusum._base.state_file import Tree
from tecusum._monitoring.watcher import Watcher
from tecusum.gateway.config import CLOCKS, GroupConfig


@dataclass
class Checkpoint:
    watcher: Watcher
    patience: Floats
    clock: Tree
    announced: Tree
    """The latest event as it was last published."""
    events: int
    undelivered: list[str]
    age_seconds: float = 0.0


def save(path: str, config: GroupConfig, checkpoint: Checkpoint) -> None:
    watcher = checkpoint.watcher
    watch = {
        "options": config.fingerprint(),
        "saved_at": time.time(),
        **watcher.tree(),
        "dropped": [(name, as_flags(reason)) for name, reason in watcher.baseline.dropped.items()],
        "patience": checkpoint.patience,
        "clock": checkpoint.clock,
        "announced": checkpoint.announced,
        "events": checkpoint.events,
        "undelivered": checkpoint.undelivered,
    }
    tree = {"detector": watcher.detector._tree(), "watch": watch}
    files.replace_file(path, state_file.encode(tree, state_file.VERSION))


def load(path: str, config: GroupConfig) -> Checkpoint | None:
    """None if there is no file yet. A file that cannot be used is an error, so it is never overwritten."""
    folder = os.path.dirname(os.path.realpath(path))
    if not os.access(folder, os.W_OK | os.X_OK):
        raise ValueError(f"cannot keep the state in {path}: the folder {folder} is missing or not writable")
    if not os.path.exists(path):
        return None
    try:
        with state_file.opened(path) as tree:
            if "watch" not in tree:
                raise ValueError("it was saved by the library, not by tecusum watch")
            watch = _checked(tree["watch"])
            _require_same_options(dict(watch["options"]), dict(config.fingerprint()))
            return Checkpoint(
                Watcher.from_trees(watch, tree["detector"]),
                **{key: watch[key] for key in ("patience", "clock", "announced", "events", "undelivered")},
                age_seconds=abs(time.time() - watch["saved_at"]),
            )
    except ValueError as error:
        raise ValueError(
            f"{as_flags(error)}. The file is left as it is; move it away to train afresh"
        ) from None


def _checked(watch: Tree) -> Tree:
    """The keys that are not the watcher's."""
    checked(
        watch,
        {"patience": Floats, "announced": dict, "events": int, "undelivered": list[str], "saved_at": float},
    )
    require(watch["patience"].shape == (len(watch["sensors"]),) and abs(watch["saved_at"]) < 1e12, "watch")
    require(not watch["event"] or watch["announced"].keys() >= {"onset_time", "alarm_time"}, "announced")
    grid = {"origin": int, "step": float, "row_step": float, "style": str}
    clock = checked(watch["clock"], {"tick_seconds": float | None} | grid)
    kind, tick = clock["kind"], clock["tick_seconds"]
    require(
        kind in (*CLOCKS, "turns") and (kind != "arrival" if tick is None else 1e-12 < tick < 1e18), "clock"
    )
    if kind == "stamps":
        require(clock.keys() >= grid.keys(), "clock")
        require(0 < clock["step"] < 1e30 and 0 < clock["row_step"] < 1e30, "clock")
    labels = list[tuple[str, str]]
    lists = {"header": list[str], "time": list[str], "units": labels, "owners": list[tuple[str, labels]]}
    checked(clock.get("reading", {}), lists | {"sole": str | None, "knows_devices": bool})
    return watch


def _require_same_options(then: dict[str, str], now: dict[str, str]) -> None:
    changed = [
        f"--{name} was {then.get(name, 'not given')} and is now {now.get(name, 'not given')}"
        for name in sorted(then.keys() | now.keys())
        if then.get(name) != now.get(name)
    ]
    if changed:
        raise ValueError(f"it is for other settings: {'; '.join(changed)}")
