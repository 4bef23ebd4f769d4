"""Plain words for the ways in which training data contradicts the model, each with the option that helps."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tecusum._base.messages import Message, setting
from tecusum._base.arrays import Floats, by_sensor
from tecusum._base.words import listed
from tecusum._detection.conditioning.fitting import Tails, serial
from tecusum._detection.conditioning.model import Conditioned
from tecusum._detection.models import Poisson
from tecusum._monitoring.settings import Settings

_MORE_ALARMS = "Expect more false alarms than promised"


def doubts(
    settings: Settings, names: Sequence[str], quiet: Floats, model: object, tails: Tails | None
) -> list[str]:
    """`tails` are a conditioned model's in training."""
    findings = list(_on_the_model(settings, quiet))
    if isinstance(model, Conditioned) and tails is not None:
        findings += _on_conditioning(settings, quiet, model, tails)
    else:
        findings += _on_a_fixed_baseline(settings, quiet)
    return [f"{_named(names, which)}: {text}" for which, text in findings if np.any(which)]


def _named(names: Sequence[str], which: Any) -> str:
    return (
        "Every sensor" if len(names) > 1 and np.all(which) else listed(np.compress(which, names).tolist(), 6)
    )


def _mean_and_variance(quiet: Floats) -> tuple[Floats, Floats]:
    with np.errstate(all="ignore"):
        mean, variance = by_sensor(lambda some: (np.nanmean(some, axis=0), np.nanvar(some, axis=0)), quiet)
    return mean, variance


def _are_counts(quiet: Floats) -> Any:
    return np.all(np.isnan(quiet) | ((quiet >= 0) & (quiet == np.round(quiet))), axis=0)


def _on_the_model(settings: Settings, quiet: Floats) -> Iterator[tuple[Any, str]]:
    are_counts = by_sensor(_are_counts, quiet)
    if settings.model == "poisson":
        yield (
            ~are_counts,
            Message("the readings are not all whole counts. For rates or measurements use {model:gaussian}."),
        )
        return
    mean, variance = _mean_and_variance(quiet)
    are_low_counts = are_counts & (mean < 30) & (variance > 0.6 * mean) & (variance < 2 * mean)
    if np.mean(are_low_counts) > 0.5:
        yield (
            are_low_counts,
            Message("the readings look like counts. If they are, {model:poisson} will do better."),
        )


def _on_conditioning(
    settings: Settings, quiet: Floats, model: Conditioned, tails: Tails
) -> Iterator[tuple[Any, str]]:
    trackers, is_varied = model._trackers, np.nanmax(quiet, axis=0) > np.nanmin(quiet, axis=0)
    holds = trackers["repeats"] == 0
    yield (
        ~is_varied,
        Message("constant in training, so the noise is a guess. A longer {train} would show it."),
    )
    yield holds, "values are held and repeated, so only changes count as readings."
    if isinstance(model._clean, Poisson):
        mean, variance = _mean_and_variance(quiet)
        is_spread = (trackers["variance"] > 1.01 * trackers["level"]) & (variance > 1.3 * mean)
        yield is_spread, "the counts vary more than Poisson counts do, so each weighs less."
    elif settings.model == "poisson":
        yield (
            is_varied,
            (
                Message(
                    "the counts are not independent, as in a moving average, so only sharp changes are "
                    "found. Log raw counts, or give a {tick} as long as the average."
                )
            ),
        )
    else:
        yield (
            is_varied & ~holds & (trackers["correlation"] > 0.7),
            (
                Message(
                    "each reading follows the last closely, so only changes faster than the usual wander "
                    "will be found. A longer {tick} finds slower ones."
                )
            ),
        )
    yield (
        tails.wild >= np.maximum(3, 0.01 * tails.readings),
        (
            Message(
                "wild readings in training. If that was an event, choose a quiet {train} or {baseline}; if "
                "it is their nature, {resample} calibrates on it."
            )
        ),
    )
    if model._mixing is not None and settings.method == "te" and not settings.resample:
        yield (
            np.count_nonzero(np.abs(model._mixing @ model._mixing.T) > 0.3, axis=0) > 1,
            (
                Message(
                    "these move together, which {method:te} does not allow for in full; {method:fading} does."
                )
            ),
        )


def _on_a_fixed_baseline(settings: Settings, quiet: Floats) -> Iterator[tuple[Any, str]]:
    if settings.resample:
        return
    mean, variance = _mean_and_variance(quiet)
    readings, _, correlation = np.transpose([serial(errors, holds=False) for errors in (quiet - mean).T])
    yield (
        correlation > np.maximum(0.1, 3.5 / np.sqrt(readings)),
        (
            Message(
                "the readings drift or follow one another. {}, or leave out {no_conditioning}.", _MORE_ALARMS
            )
        ),
    )
    if settings.model == "poisson":
        is_spread = variance > mean * (1.1 + 3.5 * np.sqrt((2 + 1 / mean) / readings))
        yield (
            is_spread,
            Message("the counts vary more than Poisson counts do. {}, or give {resample}.", _MORE_ALARMS),
        )
    else:
        has_spikes = np.nanmax(np.abs(quiet - mean), axis=0) > 5.5 * np.sqrt(variance)
        yield has_spikes, Message("wild readings in training. {}, or give {resample}.", _MORE_ALARMS)
