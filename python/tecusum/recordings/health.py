"""What each sensor's readings are like, judged from a bounded sample of a recording."""

import math
from dataclasses import dataclass

import numpy as np

from tecusum.recordings.recording import Recording
from tecusum.recordings.sensors.compass import is_direction
from tecusum.recordings.text.cells import words_of
from tecusum.recordings.times.grid import Integers, Values

ENOUGH_READINGS = 20
_SAMPLE_VALUES = 2_000_000
_SAMPLE_TICKS = 100_000
_STRETCHES = 10
_COUNT_WORDS = {"count", "counts", "cpm", "cps", "pulses", "clicks"}
_SIGMA_PER_MAD = 1.4826


@dataclass(frozen=True)
class Health:
    missing_share: float
    findings: dict[str, str]
    """A key for programs, and the same in plain words."""
    ready_after: int | None
    """The ticks that it takes to gather `ENOUGH_READINGS`."""


def check_health(recording: Recording) -> dict[str, Health]:
    """Evident sentinels count as missing, because they would hide everything else."""
    sample, counts, ready, spans = _scan(recording)
    healths = {}
    for at, name in enumerate(recording.sensors):
        missing = 1 - int(counts[at]) / recording.ticks
        findings = {"missing": f"no reading on {_percent(missing)} of ticks"} if missing >= 0.01 else {}
        readings = sample[~np.isnan(sample[:, at]), at]
        if counts[at] > 1 and spans[at] == 0:
            findings["constant"] = "constant"
        elif len(readings) < ENOUGH_READINGS:
            findings["few"] = "too few readings to judge"
        elif readings.min() < readings.max():
            with np.errstate(all="ignore"):
                findings |= _describe(name, readings)
        healths[name] = Health(missing, findings, int(ready[at]) or None)
    return healths


def _scan(recording: Recording) -> tuple[Values, Integers, Integers, Values]:
    width = len(recording.sensors)
    # Whole stretches, evenly spread: both neighbouring ticks and distant ones are compared.
    stretch = min(_SAMPLE_TICKS, _SAMPLE_VALUES // width) // _STRETCHES
    period = max(stretch, -(-recording.ticks // _STRETCHES))
    sentinels = [float(value) for value in recording.sentinels]
    counts, ready = np.zeros((2, width), np.int64)
    low, high = np.full((2, width), np.nan)
    pieces, start = [], 0
    for block in recording.blocks():
        # Huge readings that share a tick average to infinity.
        block = np.where(np.isin(block, [*sentinels, np.inf, -np.inf]), np.nan, block)
        present = ~np.isnan(block)
        after = counts + present.sum(axis=0)
        for at in np.flatnonzero((ready == 0) & (after >= ENOUGH_READINGS)):
            ready[at] = start + np.flatnonzero(present[:, at])[ENOUGH_READINGS - counts[at] - 1] + 1
        low, high = np.fmin(low, np.fmin.reduce(block)), np.fmax(high, np.fmax.reduce(block))
        pieces.append(block[np.arange(start, start + len(block)) % period < stretch])
        counts, start = after, start + len(block)
    return np.concatenate(pieces), counts, ready, high / 2 - low / 2


def _describe(name: str, readings: Values) -> dict[str, str]:
    findings: dict[str, str] = {}
    steps = np.diff(readings)
    moves = np.abs(steps[steps != 0])
    levels, occurrences = np.unique(readings, return_counts=True)
    quantum = float(np.median(np.diff(levels)))
    repeats = 1 - len(moves) / len(steps)
    by_chance = float(((occurrences / len(readings)) ** 2).sum())
    noise = max(_spread(steps) / math.sqrt(2), float(np.median(moves)) / 2)
    correlation = _correlation(readings)
    counts = _as_counts(name, readings, correlation)
    findings |= counts
    if repeats > 0.45 and repeats - by_chance > (1 - by_chance) * 0.4 and np.median(moves) > 1.5 * quantum:
        findings["held"] = f"holds each value for about {len(readings) / (len(moves) + 1):.0f} readings"
    elif not counts and repeats > 0.2 and quantum > noise / 2:
        findings["quantised"] = f"quantised in steps of {quantum:.3g}"
    if correlation > 0.5 and not findings.keys() & {"held", "moving_average"}:
        findings["correlated"] = f"strongly correlated from tick to tick ({correlation:.2f})"
    if len(readings) >= 100:
        pieces = np.array_split(readings, 5)
        wander = float(np.ptp([np.median(piece) for piece in pieces]))
        within = max(float(np.median([_spread(piece) for piece in pieces])), quantum)
        if wander > 1.5 * within:
            findings["drifting"] = f"drifts by about {wander:.3g}"
    turns = np.minimum(np.abs(steps[:-1]), np.abs(steps[1:]))[steps[:-1] * steps[1:] < 0]
    if spikes := int(np.count_nonzero(turns > 10 * noise)):
        findings["spikes"] = f"spikes on {_percent(spikes / len(readings))} of readings"
    return findings


def _as_counts(name: str, readings: Values, correlation: float) -> dict[str, str]:
    # A few are not whole where rows that share a tick were averaged.
    if is_direction(name) or readings.min() < 0 or np.mean(readings == readings.round()) < 0.97:
        return {}
    # From neighbours, each pair against its own level, so that an event does not count as spread.
    sums = readings[1:] + readings[:-1]
    dispersion = float(np.mean(np.diff(readings)[sums > 0] ** 2 / sums[sums > 0]))
    slack = 0.2 + 4 / math.sqrt(len(readings))
    named = bool(_COUNT_WORDS.intersection(words_of(name)))
    if dispersion < max(0.5, 1 - slack):
        if named and correlation > 0.5:
            return {"moving_average": "looks like a moving average of counts, which are not independent"}
        return {}
    if dispersion <= 1 + slack:
        return {"counts": "looks like Poisson counts"} if named or correlation < 0.9 else {}
    if named or correlation < 0.5:
        return {"overdispersed": f"looks like counts, with {dispersion:.3g} times the variance of Poisson"}
    return {}


def _correlation(readings: Values) -> float:
    """Of neighbours, with wild readings pulled in so that one of them cannot hide it."""
    tamed = np.clip(readings, *np.percentile(readings, [1, 99]))
    tamed -= tamed.mean()
    return float(np.nan_to_num(tamed[1:] @ tamed[:-1] / (tamed @ tamed)))


def _spread(values: Values) -> float:
    return _SIGMA_PER_MAD * float(np.median(np.abs(values - np.median(values))))


def _percent(share: float) -> str:
    return "over 99%" if 0.99 < share < 1 else f"{float(f'{100 * share:.2g}'):g}%"
