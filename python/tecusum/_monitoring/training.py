"""Learns a baseline from quiet ticks, and sets the threshold."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._base.words import counted
from tecusum._calibration.threshold import LONGEST_RUN_LENGTH, Calibration, calibrate_with
from tecusum._detection.conditioning.fitting import Tails
from tecusum._detection.conditioning.model import (
    FEWEST_READINGS,
    MOST_CORRELATED_SENSORS,
    Conditioned,
    only_possible,
)
from tecusum._detection.methods import FadingTECusum, Method
from tecusum._detection.models import Gaussian, Poisson
from tecusum._monitoring.doubts import doubts
from tecusum._monitoring.settings import Settings

# Someone is waiting, and a run length right to a fifth is well within what real sensors allow.
_EFFORT = 0.05
# With this little, the simulation also spares memory, which a large network would exhaust on a hub.
_FRUGAL_EFFORT = 0.02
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
    return learn(settings, names, quiet, tick_seconds)()


def learn(
    settings: Settings, names: Sequence[str], quiet: Floats, tick_seconds: float | None
) -> Callable[[], Baseline]:
    """Fits the model. What it returns sets the threshold, by when the caller can have freed `quiet`."""
    quiet = only_possible(quiet, settings.model == "poisson")
    faults = [_fault(readings[np.isfinite(readings)], settings) for readings in quiet.T]
    dropped = {name: fault for name, fault in zip(names, faults, strict=True) if fault}
    if len(dropped) == len(names):
        example = next((f"{name!r}: {fault}" for name, fault in dropped.items()), "there were no readings")
        raise NothingToTrainError(f"no sensor can be trained ({example}); give a longer --train or --tick")
    sensors = tuple(name for name in names if name not in dropped)
    if dropped:
        quiet = quiet.compress([fault is None for fault in faults], axis=1)
    model, tails = _fit(settings, quiet, tick_seconds)
    method = settings.build_method(tick_seconds)
    notes = doubts(settings, sensors, quiet, model, tails)
    recording = quiet if settings.resample else None

    def calibrate() -> Baseline:
        threshold, run_length, advice = settings.threshold, None, None
        if threshold is None:
            found = _calibrate(model, method, settings.run_length(tick_seconds), recording, settings.seed)
            threshold, run_length, advice = found.threshold, found.arl, found.advice
        merge_ticks = _merge_ticks(settings, threshold / model._information(), tick_seconds)
        all_notes = (*notes, *filter(None, [advice]))
        return Baseline(sensors, dropped, model, method, threshold, run_length, merge_ticks, all_notes)

    return calibrate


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
) -> tuple[Gaussian | Poisson | Conditioned, Tails | None]:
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
        # Each thread has its own copies of the detector.
        return calibrate_with(model, method, None, arl, None, seed, 1, _FRUGAL_EFFORT)

    sensors = model._sensors or 1
    is_mean = method._rise(sensors) == "together" and not isinstance(method, FadingTECusum)
    if (
        not isinstance(model, Conditioned)
        or sensors <= MOST_CORRELATED_SENSORS
        or is_mean
        or recording is not None
    ):
        return calibrate_with(model, method, None, arl, recording, seed, None, _EFFORT)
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
