"""Learns a baseline from quiet ticks, and sets the threshold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tecusum._arrays import Floats
from tecusum._calibration import LONGEST_RUN_LENGTH, Calibration, calibrate_with
from tecusum._conditioning.model import FEWEST_READINGS, LARGEST_READING, MOST_CORRELATED_SENSORS, Conditioned
from tecusum._methods import FadingTECusum, Method
from tecusum._models import Gaussian, Poisson
from tecusum._pipeline.doubts import doubts
from tecusum._pipeline.settings import Settings
from tecusum._pipeline.words import counted

# Someone is waiting, and a run length right to a fifth is well within what real sensors allow.
_EFFORT = 0.05
_SAMPLED_SENSORS = 16
_SHORTEST_MERGE, _LONG_MERGE_SECONDS = 30, 1800


class NothingToTrainError(ValueError):
    """No sensor has enough readings."""


@dataclass(frozen=True)
class Baseline:
    """All that a monitor needs to start."""

    sensors: tuple[str, ...]
    dropped: dict[str, str]
    """Why each other sensor is not watched."""
    model: Gaussian | Poisson | Conditioned
    method: Method
    threshold: float
    run_length: float | None
    """None where the user chose the threshold."""
    merge_ticks: int
    notes: tuple[str, ...] = ()


def train(settings: Settings, names: Sequence[str], quiet: Floats, tick_seconds: float | None) -> Baseline:
    is_present = (np.abs(quiet) < LARGEST_READING) & (quiet >= 0 if settings.model == "poisson" else True)
    faults = [
        _fault(readings[present], settings) for readings, present in zip(quiet.T, is_present.T, strict=True)
    ]
    dropped = {name: fault for name, fault in zip(names, faults, strict=True) if fault}
    if len(dropped) == len(names):
        example = next((f"{name!r}: {fault}" for name, fault in dropped.items()), "there were no readings")
        raise NothingToTrainError(f"no sensor can be trained ({example}); give a longer --train or --tick")
    sensors = tuple(name for name in names if name not in dropped)
    quiet = np.where(is_present, quiet, np.nan)[:, [fault is None for fault in faults]]
    model, errors = _fit(settings, quiet, tick_seconds)
    method = settings.build_method(tick_seconds)
    notes = doubts(settings, sensors, quiet, model, errors)

    threshold, run_length = settings.threshold, None
    if threshold is None:
        asked, recording = settings.run_length(tick_seconds), quiet if settings.resample else None
        found = _calibrate(model, method, asked, recording, settings.seed)
        threshold, run_length = found.threshold, found.arl
        notes += filter(None, [found.advice])
    merge_ticks = _merge_ticks(settings, threshold / model._information(), tick_seconds)
    return Baseline(sensors, dropped, model, method, threshold, run_length, merge_ticks, tuple(notes))


def _fault(readings: Floats, settings: Settings) -> str | None:
    if len(readings) == 0:
        return "no readings in training"
    if len(readings) < FEWEST_READINGS:
        return f"only {counted(len(readings), 'reading')} in training, of the {FEWEST_READINGS} needed"
    if not settings.conditioning and readings.min() == readings.max():
        return f"always {readings[0]:g} in training"
    return None


def _fit(
    settings: Settings, quiet: Floats, tick_seconds: float | None
) -> tuple[Gaussian | Poisson | Conditioned, Floats | None]:
    is_poisson = settings.model == "poisson"
    if not settings.conditioning:
        return (Poisson if is_poisson else Gaussian).fit(
            quiet, settings.change, direction=settings.direction
        ), None
    shift, ratio = (None, settings.change) if is_poisson else (settings.change, None)
    memory = None if settings.drift is None else settings.drift.ticks("--drift", tick_seconds, least=20)
    return Conditioned._fit(quiet, shift, ratio, settings.direction, memory, settings.spikes)


def _calibrate(
    model: Gaussian | Poisson | Conditioned, method: Method, arl: float, recording: Floats | None, seed: int
) -> Calibration:
    def calibrated(model: Gaussian | Poisson | Conditioned, arl: float) -> Calibration:
        return calibrate_with(model, method, None, arl, recording, seed, None, _EFFORT)

    sensors = model._sensors or 1
    is_mean = method._rise(sensors) == "together" and not isinstance(method, FadingTECusum)
    if (
        not isinstance(model, Conditioned)
        or sensors <= MOST_CORRELATED_SENSORS
        or is_mean
        or recording is not None
    ):
        return calibrated(model, arl)
    # Hundreds of copies of so many trackers would not fit on a hub. What conditioning adds to the threshold
    # is measured on a few sensors instead, with false alarms as rare for each sensor as in the whole network.
    few = model._of_sensors(slice(None, None, sensors // _SAMPLED_SENSORS))
    few_arl = min(arl * sensors / few._sensors, LONGEST_RUN_LENGTH)
    added = calibrated(few, few_arl).threshold - calibrated(few._clean, few_arl).threshold
    found = calibrated(model._clean, arl)
    return replace(found, threshold=found.threshold + max(added, 0))


def _merge_ticks(settings: Settings, delay: float, tick_seconds: float | None) -> int:
    """An event of the size looked for alarms about every `delay` ticks, and may pause between sensors."""
    if settings.merge is not None:
        return settings.merge.ticks("--merge", tick_seconds, least=0)
    generous = 5 * delay if tick_seconds is None else min(5 * delay, _LONG_MERGE_SECONDS / tick_seconds)
    return round(min(max(_SHORTEST_MERGE, 1.5 * delay, generous), 1e15))
