"""The core's trackers as a NumPy record array. rust/core/src/conditioning explains the fields."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import tecusum._native as _native
from tecusum._base.arrays import Floats

Trackers = NDArray[Any]

_FIELDS = np.dtype([(name, np.float64) for name in _native.TRACKER_FIELDS])


def from_rows(rows: list[list[float]]) -> Trackers:
    return np.array(rows).view(_FIELDS).ravel()


def to_rows(trackers: Trackers) -> list[list[float]]:
    return [list(row) for row in trackers.tolist()]


def to_fields(trackers: Trackers) -> dict[str, Floats]:
    """As they are stored."""
    return {name: trackers[name] for name in _native.TRACKER_FIELDS}


def from_fields(fields: dict[str, Floats]) -> Trackers:
    return from_rows(np.column_stack([fields[name] for name in _native.TRACKER_FIELDS]).tolist())


def new(sensors: int) -> Trackers:
    return from_rows([_native.new_tracker()] * sensors)


def rehearse(trackers: Trackers, quiet: Floats) -> tuple[Trackers, Floats]:
    """The trackers after learning from `quiet`, and their prediction errors, NaN where there was none."""
    rows, errors = _native.rehearse(to_rows(trackers), np.ascontiguousarray(quiet))
    return from_rows(rows), errors.reshape(quiet.shape)


def after_a_break(trackers: Trackers) -> Trackers:
    """The trackers for readings that do not follow on. A sensor that wanders learns its level afresh."""
    trackers = trackers.copy()
    for field in ("trend", "average", "wary", "repeated", "silent"):
        trackers[field] = 0
    trackers["cleaned"] = trackers["level"]
    wanders = (trackers["correlation"] > 0.5) | (trackers["level_rate"] > 2 * trackers["rate"])
    trackers["silent"][wanders] = trackers["patience"][wanders] + 1
    return trackers
