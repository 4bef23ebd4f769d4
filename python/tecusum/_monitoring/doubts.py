"""Plain words for the ways in which training data contradicts the model, each with the option that helps."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tecusum._base.arrays import Floats, by_sensor
from tecusum._base.messages import Message
from tecusum._base.words import listed
from tecusum._detection.conditioning.fitting import serial
from tecusum._detection.conditioning.model import Findings
from tecusum._monitoring.settings import Settings

Doubts = Iterator[tuple[Any, str]]
"""Which sensors, and the template of a `Message` about them."""

_MORE_ALARMS = "Expect more false alarms than promised"
_AVERAGED = (
    "the counts are not independent, as in a moving average, so only sharp changes are found. "
    "Log raw counts, or give a {tick} as long as the average."
)
_WANDERING = (
    "each reading follows the last closely, so only changes faster than the usual wander "
    "will be found. A longer {tick} finds slower ones."
)
_WILD = (
    "wild readings in training. If that was an event, choose a quiet {train} or {baseline}; "
    "if it is their nature, {resample} calibrates on it."
)


def doubts(settings: Settings, names: Sequence[str], quiet: Floats, findings: Findings | None) -> list[str]:
    """Only conditioning has `findings`."""
    with np.errstate(all="ignore"):
        mean, variance = by_sensor(lambda some: (np.nanmean(some, axis=0), np.nanvar(some, axis=0)), quiet)
    found = list(_on_the_model(settings, quiet, mean, variance))
    if findings:
        found += _on_conditioning(settings, quiet, variance > 1.3 * mean, findings)
    elif not settings.resample:
        found += _on_a_fixed_baseline(settings, quiet, mean, variance)
    return [Message("{}: " + text, _named(names, which)) for which, text in found if np.any(which)]


def _named(names: Sequence[str], which: Any) -> str:
    is_all = len(names) > 1 and np.all(which)
    return "Every sensor" if is_all else listed(np.compress(which, names).tolist(), 6)


def _are_counts(quiet: Floats) -> Any:
    return np.all(np.isnan(quiet) | ((quiet >= 0) & (quiet == np.round(quiet))), axis=0)


def _on_the_model(settings: Settings, quiet: Floats, mean: Floats, variance: Floats) -> Doubts:
    are_counts = by_sensor(_are_counts, quiet)
    are_low_counts = are_counts & (mean < 30) & (variance > 0.6 * mean) & (variance < 2 * mean)
    if settings.model_class._ARE_COUNTS:
        yield (
            ~are_counts,
            "the readings are not all whole counts. For rates or measurements use {model:gaussian}.",
        )
    elif np.mean(are_low_counts) > 0.5:
        yield are_low_counts, "the readings look like counts. If they are, {model:poisson} will do better."


def _on_conditioning(settings: Settings, quiet: Floats, is_spread: Any, findings: Findings) -> Doubts:
    is_varied = np.nanmax(quiet, axis=0) > np.nanmin(quiet, axis=0)
    yield ~is_varied, "constant in training, so the noise is a guess. A longer {train} would show it."
    yield findings.holds_values, "values are held and repeated, so only changes count as readings."
    if findings.are_counts:
        yield (
            is_spread & findings.is_overspread,
            "the counts vary more than Poisson counts do, so each weighs less.",
        )
    elif settings.model_class._ARE_COUNTS:
        yield is_varied, _AVERAGED
    else:
        yield is_varied & ~findings.holds_values & findings.follows_itself, _WANDERING
    yield findings.is_wild, _WILD
    if settings.method == "te" and not settings.resample:
        text = "these move together, which {method:te} does not allow for in full; {method:fading} does."
        yield findings.follows_others, text


def _on_a_fixed_baseline(settings: Settings, quiet: Floats, mean: Floats, variance: Floats) -> Doubts:
    readings, _, correlation = np.transpose([serial(errors, holds=False) for errors in (quiet - mean).T])
    drifts = correlation > np.maximum(0.1, 3.5 / np.sqrt(readings))
    yield (
        drifts,
        f"the readings drift or follow one another. {_MORE_ALARMS}, or leave out {{no_conditioning}}.",
    )
    if settings.model_class._ARE_COUNTS:
        is_spread = variance > mean * (1.1 + 3.5 * np.sqrt((2 + 1 / mean) / readings))
        yield is_spread, f"the counts vary more than Poisson counts do. {_MORE_ALARMS}, or give {{resample}}."
    else:
        has_spikes = np.nanmax(np.abs(quiet - mean), axis=0) > 5.5 * np.sqrt(variance)
        yield has_spikes, f"wild readings in training. {_MORE_ALARMS}, or give {{resample}}."
