"""Fits all the stages in turn."""

import math
from typing import NamedTuple

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._base.order import median
from tecusum._detection.conditioning import day, neighbours, spreads, strays, tails
from tecusum._detection.conditioning.filters import counts
from tecusum._detection.conditioning.habits import Habits, usual_gaps
from tecusum._detection.conditioning.stages import (
    MEMORIES_TO_A_STEP,
    SHORTEST_PATIENCE,
    USUAL_MEMORY,
    WILD,
    Records,
    Stages,
    members,
)

# An event gives this much evidence over its span.
_EVIDENCE_A_SPAN = 10.0
_SHORTEST_SPAN, _LONGEST_SPAN = 3.0, 1e9
_SPANS_A_MEMORY, _FEWEST_COUNTS_A_MEMORY = 8, 100
# With a memory of the user's choice, a level follows at most this much faster.
_MOST_HASTE = 16
# Large changes are left to the fastest scale, so that they cannot swamp the peaks of the others.
_SLOW_CLIP, _FAST_CLIP = 3.0, 100.0
# The fastest scale keeps up with any drift, so the others can leave faint events in full.
_CALM = 0.1
_SHORTEST_STEP = 100
_GAPS_TO_SILENCE = 10
_FLOOR_OF_A_RATE = 0.1


class Occasion(NamedTuple):
    """What a `Monitor` knows beside the readings."""

    day_ticks: float | None = None
    knows_the_time: bool = True
    """Whether the time of day carries over from the quiet ticks to watching."""
    run_length: float = 0
    """The ticks between false alarms that will be promised."""
    earlier_ticks: float = 0
    """Those that were learnt from before."""


class Search(NamedTuple):
    """What is looked for."""

    informations: list[float]
    """The mean evidence a reading for each size of change, smallest first."""
    tails: int
    """1 for a rise, -1 for a drop, and 2 for both."""
    memory: float | None
    spikes: bool
    occasion: Occasion

    @property
    def spans(self) -> list[float]:
        """Slowest first. The last is short whatever is looked for, so that a sharp change is always seen."""
        spans = [_EVIDENCE_A_SPAN / max(information, 1e-300) for information in self.informations]
        spans = [min(max(span, _SHORTEST_SPAN), _LONGEST_SPAN) for span in spans]
        return spans if spans[-1] <= 2 * _SHORTEST_SPAN else [*spans, _SHORTEST_SPAN]


class Background(NamedTuple):
    stages: Stages
    """Fitted up to `neighbours`."""
    quiet: Floats
    """Without the glitches and the strays."""
    strays: list[tuple[list[int], strays.Stray]]
    """Each with its sensors."""


class Fit(NamedTuple):
    start: Stages
    """As watching will be, but at the first quiet tick."""
    end: Stages


def fit_background(quiet: Floats, habits: list[Habits], search: Search) -> Background:
    if not search.spikes:
        quiet = strays.without_glitches(quiet, [one.resolution for one in habits])
    stages = _background(quiet, habits, search)
    found = []
    for at, signals, _ in stages.signal_blocks(quiet):
        for stray in strays.find(signals, stages.noise["floor"][at], at.start):
            group = stages.neighbours["sensor"][stages.neighbours["group"] == stray.signal - len(habits)]
            found.append((group.astype(int).tolist() or [stray.signal], stray))
    if found:
        quiet = quiet.copy()
        for sensors, stray in found:
            quiet[stray.start : stray.end, sensors] = np.nan
        stages = _background(quiet, habits, search)
    return Background(stages, quiet, found)


def fit_spreads(background: Background, search: Search) -> Fit:
    start, quiet = background.stages.copy(), background.quiet
    watched, fastest = 0 if search.spikes else search.tails, _MOST_HASTE / (search.memory or 1)
    readings, own_skew = np.empty((2, len(start.noise)))
    weights = np.empty(start.scales.shape)
    shifts = [math.sqrt(2 * _EVIDENCE_A_SPAN / span) for span in search.spans]
    for at, signals, backgrounds in background.stages.signal_blocks(quiet):
        readings[at] = counts(signals)
        gaps = usual_gaps(signals, readings[at])
        start.noise["usual_gap"][at] = gaps
        start.noise["patience"][at] = np.maximum(SHORTEST_PATIENCE, np.ceil(_GAPS_TO_SILENCE * gaps))
        fitted, errors = spreads.fit(start.of_signals(at), signals, backgrounds, watched, fastest)
        start.noise[at], start.scales[:, at] = fitted.noise, fitted.scales
        own_skew[at] = _skew_of_counts(fitted.noise)
        weights[:, at] = tails.weights(errors, shifts, own_skew[at], search.tails)
        del errors
    for scale, weight, shift in zip(start.scales, weights, shifts, strict=True):
        # Sums of a wandering signal have tails of their own, which no single reading shows.
        if watched and (steady := ~spreads.wanders(scale) & (readings > 0)).any():
            needed = tails.allowance(weight[steady], shift, own_skew[steady], readings[steady], watched)
            scale["allowance"][steady] = np.maximum(scale["allowance"][steady], needed)

    rehearsal = spreads.never_pausing(start).native()
    rehearsal.residuals(quiet, None)
    end = start.updated(rehearsal.export)
    end.scales["pausing"] = start.scales["pausing"]
    start.scales["excess_error"], start.noise["weight"] = end.scales["excess_error"], end.noise["weight"]
    outlasted = search.occasion.run_length / (len(quiet) + search.occasion.earlier_ticks)
    spreads.allow_for_the_unseen(end, np.maximum(readings, 1), outlasted)
    if len(end.day):
        factors = day.allowance(end.day, len(end.intake), np.array(search.spans), len(quiet))
        end.scales["allowance"][:, : len(end.intake)] *= factors
    # Its level is unknown, and is learnt when it first speaks.
    end.noise["silent"][readings == 0], end.noise["ages"][readings == 0] = 1e15, 1
    return Fit(start, end)


def _skew_of_counts(noise: Records) -> Floats:
    """That of the Poisson counts with as much evidence, or 0 for measurements."""
    rates = noise["floor"] / _FLOOR_OF_A_RATE
    skews: Floats = noise["counts"] * np.sqrt(np.maximum(noise["variance"], rates)) / rates
    return skews


def _for_search(stages: Stages, search: Search) -> Stages:
    """Sets the time scales and the limits, in place."""
    noise, scales, watched = stages.noise, stages.scales, len(search.informations) - 1
    spans = np.array(search.spans)[:, None]
    memories = np.maximum(_SPANS_A_MEMORY * spans, USUAL_MEMORY)
    scales["per_span"], scales["rate"] = 1 / spans, 1 / (search.memory or memories)
    noise["lasting"] = MEMORIES_TO_A_STEP * (search.memory or memories[watched])
    if search.occasion.day_ticks and not search.memory:
        # What has lasted a day is a step, and while its event is open it hides those of other sensors.
        noise["lasting"] = np.minimum(noise["lasting"], max(search.occasion.day_ticks, _SHORTEST_STEP))
    scales["calm"][:-1] = 1 if search.memory else _CALM
    scales["clip"] = _SLOW_CLIP if watched else max(WILD, 1.5 * math.sqrt(2 * search.informations[0]))
    scales["inherits"][watched] = watched < len(scales) - 1
    if len(scales) > 1:
        scales["clip"][-1] = _FAST_CLIP
    if search.spikes:
        noise["wild"], scales["clip"][watched:] = math.inf, 1e6
    return stages


def _background(quiet: Floats, habits: list[Habits], search: Search) -> Stages:
    def stages_with(found: Records) -> Stages:
        groups = len(set(found["group"].tolist()))
        stages = _for_search(Stages.plain(len(habits), len(search.spans), groups), search)
        return _with_habits(stages._replace(day=profile, neighbours=found), habits, search)

    profile = day.fit(quiet, search.occasion.day_ticks if search.occasion.knows_the_time else None)
    stages = stages_with(members(0))
    if len(found := neighbours.find(stages, quiet)):
        stages = stages_with(found)
        for _ in range(2):
            stages = stages._replace(neighbours=neighbours.settled(stages, quiet))
    return stages


def _with_habits(stages: Stages, habits: list[Habits], search: Search) -> Stages:
    intake, _, found, noise, scales, _ = stages
    for sensor, one in enumerate(habits):
        intake["repeats"][sensor], intake["confirming"][sensor] = one.repeats, one.confirming
        intake["usual_hold"][sensor], intake["longest_hold"][sensor] = one.usual_hold, one.longest_hold
        noise["ages"][sensor], noise["floor"][sensor] = one.ages, max((one.resolution / 2) ** 2, 1e-200)
        if one.count_rate is not None:
            intake["least"][sensor], noise["counts"][sensor] = 0, 1
            noise["floor"][sensor] = _FLOOR_OF_A_RATE * one.count_rate
            if search.tails != 1 and not one.holds:
                # Counts can drop to nothing, and a run of zeros must then count.
                intake["repeats"][sensor] = math.inf
            if not search.memory:
                rates = scales["rate"][:, sensor]
                rates[:] = np.minimum(rates, one.count_rate / _FEWEST_COUNTS_A_MEMORY)
        if one.is_coarse:
            # It sits on one value, and a lasting step of its resolution must stay below half of each size.
            scales["least_excess"][:, sensor] = 1.25 / scales["per_span"][:, sensor]
    for signal in range(len(habits), len(noise)):
        group = found[found["group"] == signal - len(habits)]
        sensors = group["sensor"].astype(int)
        noise["floor"][signal] = median(noise["floor"][sensors] / group["gain"] ** 2) / len(group)
        noise["ages"][signal] = noise["ages"][sensors].max()
    return stages
