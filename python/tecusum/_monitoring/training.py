"""Learns a baseline from quiet ticks, and sets the threshold."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._base.messages import Message
from tecusum._base.words import counted
from tecusum._calibration.threshold import LONGEST_RUN_LENGTH, Calibration, calibrate_with
from tecusum._detection.conditioning.model import FEWEST_READINGS, Conditioned, Findings, only_possible
from tecusum._detection.methods import Method
from tecusum._detection.models.base import BuiltInModel
from tecusum._monitoring.doubts import doubts
from tecusum._monitoring.settings import Settings

# Someone is waiting, and a run length right to a fifth is well within what real sensors allow.
_EFFORT = 0.05
# With this little, the simulation also spares memory, which a large network would exhaust on a hub.
_FRUGAL_EFFORT = 0.02
_SHORTEST_MERGE, _LONG_MERGE_SECONDS = 30, 1800

Fitted = BuiltInModel | Conditioned


class NothingToTrainError(ValueError):
    """No sensor has enough readings."""


@dataclass(frozen=True)
class Baseline:
    """All that is needed to start watching."""

    sensors: tuple[str, ...]
    dropped: dict[str, str]
    """Why each other sensor is not watched."""
    model: Fitted
    method: Method
    threshold: float
    run_length: float | None
    """None where the user chose the threshold."""
    merge_ticks: int
    notes: tuple[str, ...] = ()

    def learnt_elsewhere(self, there: Collection[str]) -> Self:
        """For readings that do not follow on from the quiet ones, which were of the sensors `there`."""
        absent = {name: Message("not in {baseline}") for name in self.dropped if name not in there}
        return replace(self, dropped=self.dropped | absent, model=self.model._restarted())


def learn(
    settings: Settings, names: Sequence[str], quiet: Floats, tick_seconds: float | None, shows_progress: bool
) -> Callable[[], Baseline]:
    """Fits the model. What it returns sets the threshold, by when the caller can have freed `quiet`."""
    quiet = only_possible(quiet, settings.model_class._ARE_COUNTS)
    faults = [_fault(readings[np.isfinite(readings)], settings) for readings in quiet.T]
    dropped = {name: fault for name, fault in zip(names, faults, strict=True) if fault}
    if len(dropped) == len(names):
        example = next((f"{name!r}: {fault}" for name, fault in dropped.items()), "there were no readings")
        text = "no sensor can be trained ({}); give a longer {train} or {tick}"
        raise NothingToTrainError(Message(text, example))
    sensors = tuple(name for name in names if name not in dropped)
    if dropped:
        quiet = quiet.compress([fault is None for fault in faults], axis=1)
    model, findings = _fit(settings, quiet, tick_seconds)
    method = settings.build_method(tick_seconds)
    notes = doubts(settings, sensors, quiet, findings)
    recording = quiet if settings.resample else None

    def calibrate() -> Baseline:
        threshold, run_length, advice = settings.threshold, None, None
        if threshold is None:
            options = {"seed": settings.seed, "shows_progress": shows_progress}
            found = _calibrate(model, method, settings.run_length(tick_seconds), recording, options)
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


def _fit(settings: Settings, quiet: Floats, tick_seconds: float | None) -> tuple[Fitted, Findings | None]:
    change = {**settings.change, "direction": settings.direction}
    if not settings.conditioning:
        return settings.model_class.fit(quiet, **change), None  # type: ignore[attr-defined]
    return Conditioned._fit(
        quiet, **change, memory=settings.drift_ticks(tick_seconds), spikes=settings.spikes
    )


def _calibrate(
    model: Fitted, method: Method, arl: float, recording: Floats | None, options: dict[str, Any]
) -> Calibration:
    def frugally(model: Fitted, arl: float) -> Calibration:
        # Each thread has its own copies of the detector.
        return calibrate_with(model, method, arl=arl, threads=1, effort=_FRUGAL_EFFORT, **options)

    sensors, few = model._sensors or 1, model._thinned()
    is_mean = method._rise(sensors) == "together" and not method._IS_A_SUM
    if few is None or is_mean or recording is not None:
        return calibrate_with(model, method, arl=arl, recording=recording, effort=_EFFORT, **options)
    # Hundreds of copies of so many trackers would not fit on a hub. What conditioning adds to the threshold
    # is measured on a few sensors instead, with false alarms as rare for each sensor as in the whole network.
    few_arl = min(arl * sensors / (few._sensors or 1), LONGEST_RUN_LENGTH)
    added = frugally(few, few_arl).threshold - frugally(few._clean_model(), few_arl).threshold
    found = frugally(model._clean_model(), arl)
    return replace(found, threshold=found.threshold + max(added, 0))


def _merge_ticks(settings: Settings, delay: float, tick_seconds: float | None) -> int:
    """An event of the size looked for alarms about every `delay` ticks, and may pause between sensors."""
    if (chosen := settings.merge_ticks(tick_seconds)) is not None:
        return chosen
    generous = 5 * delay if tick_seconds is None else min(5 * delay, _LONG_MERGE_SECONDS / tick_seconds)
    return round(min(max(_SHORTEST_MERGE, 1.5 * delay, generous), 1e15))
