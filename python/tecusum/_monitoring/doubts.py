"""Plain words for the ways in which training data contradicts the model, each with the option that helps."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tecusum._base.arrays import Floats, by_sensor
from tecusum._base.messages import Message
from tecusum._base.words import in_words, listed
from tecusum._detection.conditioning.filters import mean as mean_of
from tecusum._detection.conditioning.habits import FEWEST_READINGS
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
_MOST_SAID = 6


def doubts(settings: Settings, names: Sequence[str], quiet: Floats, findings: Findings | None) -> list[str]:
    """Only conditioning has `findings`."""
    with np.errstate(all="ignore"):
        mean, variance = by_sensor(lambda some: (np.nanmean(some, axis=0), np.nanvar(some, axis=0)), quiet)
    found = list(_on_the_model(settings, quiet, mean, variance))
    if findings:
        found += _on_conditioning(settings, quiet, variance, findings)
    elif not settings.resample:
        found += _on_a_fixed_baseline(settings, quiet, mean, variance)
    return [Message("{}: " + text, _named(names, which)) for which, text in found if np.any(which)]


def on_the_promise(
    settings: Settings, ticks: int, run_length: float | None, tick_seconds: float | None
) -> list[str]:
    if run_length is None or ticks >= settings.run_length(tick_seconds) or not settings.conditioning:
        return []
    text = "A training of {} is too short to vouch for that, since rarer disturbances cannot have shown. "
    text += "It goes on learning." if settings.adapt else "A longer {train} helps, and so does {adapt}."
    return [Message(text, in_words(ticks, tick_seconds))]


def what_was_learnt(names: Sequence[str], findings: Findings, tick_seconds: float | None) -> list[str]:
    (_, day, members, *_), _, strays = findings.background
    notes: list[str] = []
    if len(day):
        notes.append(
            f"{_named(names, day[2:].reshape(-1, len(names)).any(axis=0))}: a daily pattern is allowed for."
        )
    for group in sorted(set(members["group"].tolist()))[:_MOST_SAID]:
        which = np.isin(np.arange(len(names)), members["sensor"][members["group"] == group].astype(int))
        text = "compared with the others, as they move together. What they share is watched too."
        notes.append(f"{_named(names, which)}: {text}")
    for sensors, (_, start, end) in strays[:_MOST_SAID]:
        length, time = (in_words(ticks, tick_seconds) for ticks in (end - start, start))
        who = _named(names, np.isin(np.arange(len(names)), sensors))
        notes.append(
            f"{who}: what looks like an event, {time} into training, is left out of it for {length}."
        )
    if len(strays) > _MOST_SAID:
        notes.append(f"So are {len(strays) - _MOST_SAID:,} more.")
    return notes


def _named(names: Sequence[str], which: Any) -> str:
    is_all = len(names) > 1 and np.all(which)
    return "Every sensor" if is_all else listed(np.compress(which, names).tolist(), 6)


def _are_counts(quiet: Floats) -> Any:
    is_missing, is_whole = np.isnan(quiet), (quiet >= 0) & (quiet == np.round(quiet))
    is_odd = ~(is_missing | is_whole)
    # A total's rise over a gap is shared among the ticks.
    is_unexplained = is_odd & ~np.roll(is_missing, 1, axis=0)
    return ~is_unexplained.any(axis=0) & (is_odd.sum(axis=0) <= is_whole.sum(axis=0) / 2)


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


def _on_conditioning(settings: Settings, quiet: Floats, variance: Floats, findings: Findings) -> Doubts:
    model, sensors = findings.at_the_start, quiet.shape[1]
    noise, fastest = model._stages.noise[:sensors], model._stages.scales[-1, :sensors]
    is_varied = np.nanmax(quiet, axis=0) > np.nanmin(quiet, axis=0)
    is_seldom = by_sensor(lambda some: np.isfinite(some).sum(axis=0), quiet) < FEWEST_READINGS
    yield (
        is_seldom,
        "seldom heard in training, so silence is taken to mean the same, and the noise is a guess.",
    )
    yield (
        ~is_varied & ~is_seldom,
        "constant in training, so the noise is a guess. A longer {train} would show it.",
    )
    holds_values = np.array([one.holds for one in findings.habits])
    yield (
        holds_values,
        "values are held and repeated, so a change must be larger than the usual ones.",
    )
    if model._clean._ARE_COUNTS:
        rates = np.array([one.count_rate for one in findings.habits])
        is_spread = np.minimum(variance, noise["variance"]) > 1.3 * rates
        yield is_spread, "the counts vary more than Poisson counts do, so each weighs less."
    elif settings.model_class._ARE_COUNTS:
        yield is_varied & (not len(model._stages.neighbours)), _AVERAGED
    else:
        yield is_varied & ~holds_values & (fastest["drift"] > fastest["per_span"]), _WANDERING
    if settings.method == "te" and not settings.resample and (root := model._mixing) is not None:
        text = "these move together, which {method:te} does not allow for in full; {method:fading} does."
        yield (np.abs(root @ root.T) > 0.3).sum(axis=0)[:sensors] > 1, text


def _on_a_fixed_baseline(settings: Settings, quiet: Floats, mean: Floats, variance: Floats) -> Doubts:
    def serial(some: Floats) -> Floats:
        errors = some - mean_of(some)
        errors /= np.maximum(np.nanmax(np.abs(errors), axis=0), 1e-300)
        return mean_of(errors[1:] * errors[:-1]) / np.maximum(mean_of(errors**2), 1e-300)

    readings, correlation = np.isfinite(quiet).sum(axis=0), by_sensor(serial, quiet)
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
