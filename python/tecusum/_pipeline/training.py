"""Learns a baseline from quiet ticks, and sets the threshold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tecusum._arrays import Floats
from tecusum._calibration import calibrate
from tecusum._methods import Method
from tecusum._models import Gaussian, Poisson
from tecusum._pipeline.lengths import counted
from tecusum._pipeline.settings import Settings

FEWEST_READINGS = 10
_SHORTEST_MERGE = 30


@dataclass(frozen=True)
class Baseline:
    """All that a monitor needs to start."""

    sensors: tuple[str, ...]
    dropped: dict[str, str]
    """Why each other sensor is not watched."""
    model: Gaussian | Poisson
    method: Method
    threshold: float
    run_length: float | None
    """None where the user chose the threshold."""
    merge_ticks: int
    notes: tuple[str, ...] = ()


def train(settings: Settings, names: Sequence[str], quiet: Floats, tick_seconds: float | None) -> Baseline:
    is_poisson = settings.model == "poisson"
    faults = [_fault(readings, is_poisson) for readings in quiet.T]
    dropped = {name: fault for name, fault in zip(names, faults, strict=True) if fault}
    if len(dropped) == len(names):
        name, fault = next(iter(dropped.items()))
        raise ValueError(f"no sensor can be trained ({name!r}: {fault}); give a longer --train")
    usable = [fault is None for fault in faults]
    model = (Poisson if is_poisson else Gaussian).fit(quiet[:, usable], settings.change)
    method = settings.build_method(tick_seconds)

    notes: list[str] = []
    threshold, run_length = settings.threshold, None
    if threshold is None:
        found = calibrate(model, method, arl=settings.run_length(tick_seconds), seed=settings.seed)
        threshold, run_length = found.threshold, found.arl
        notes += filter(None, [found.advice])
    if settings.merge is None:
        # An event of the size looked for raises an alarm about every threshold / information ticks.
        merge_ticks = max(_SHORTEST_MERGE, round(min(2 * threshold / model._information(), 1e15)))
    else:
        merge_ticks = settings.merge.ticks("--merge", tick_seconds, least=0)
    sensors = tuple(name for name in names if name not in dropped)
    return Baseline(sensors, dropped, model, method, threshold, run_length, merge_ticks, tuple(notes))


def _fault(readings: Floats, is_poisson: bool) -> str | None:
    readings = readings[np.isfinite(readings) & (readings >= 0 if is_poisson else True)]
    if len(readings) == 0:
        return "no readings in training"
    if len(readings) < FEWEST_READINGS:
        return f"only {counted(len(readings), 'reading')} in training, of the {FEWEST_READINGS} needed"
    if readings.min() == readings.max():
        return f"always {readings[0]:g} in training"
    return None
