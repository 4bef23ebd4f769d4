"""Finds an event in readings that were meant to be quiet."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tecusum._base.arrays import Floats, by_sensor
from tecusum._base.order import median, quantile_of, steps_of
from tecusum._detection.conditioning.filters import counts

# One or two excursions are strays if they are this many sigmas high, and this many times the next.
# More of them are the sensor's nature.
MOST_STRAYS, _LEAST_SIGMAS, _LEAST_LEAD = 2, 6.0, 3.0
# One that fills much of the training shows only against a steady level, from which drift can also go far.
_LEAST_SIGMAS_IF_LONG = 15.0
_FEWEST_READINGS, _LONGEST_BLOCK, _MARGIN = 20, 300, 2
# A faint one shows in means of this many readings.
_POOLED = 8
# A glitch is this many large steps away from both of its neighbours in time.
_STEPS_TO_A_GLITCH = 20

Spans = list[tuple[int, int]]


class Stray(NamedTuple):
    signal: int
    start: int
    end: int
    """The tick after its last."""


def find(signals: Floats, floors: Floats, first: int) -> Iterator[Stray]:
    """`floors` are the least variances, and `first` is the number of the first signal."""
    for signal, (column, floor) in enumerate(zip(signals.T, floors, strict=True), first):
        (ticks,) = (~np.isnan(column)).nonzero()
        if len(ticks) >= _FEWEST_READINGS:
            for start, end in _spans(column[ticks], 2 * floor**0.5):
                yield Stray(signal, int(ticks[start]), int(ticks[end]) if end < len(ticks) else len(column))


def without_glitches(quiet: Floats, resolutions: list[float]) -> Floats:
    """Watching ignores them, but they would swamp the means of fitting. It copies only if there are any."""
    cleaned = quiet
    for sensor in np.flatnonzero(by_sensor(_may_have_glitches, quiet)):
        column, resolution = quiet[:, sensor], resolutions[sensor]
        if len(ticks := np.flatnonzero(~np.isnan(column))) >= _FEWEST_READINGS:
            steps = np.diff(column[ticks])
            sizes, before, after = np.abs(steps), np.append(-steps[0], steps), np.append(steps, -steps[-1])
            least = _STEPS_TO_A_GLITCH * max(
                np.partition(sizes, -len(sizes) // 10)[-len(sizes) // 10], resolution
            )
            is_glitch = (np.minimum(before, -after) > least) | (np.maximum(before, -after) < -least)
            if is_glitch.any():
                cleaned = quiet.copy() if cleaned is quiet else cleaned
                cleaned[ticks[is_glitch], sensor] = np.nan
    return cleaned


def _may_have_glitches(quiet: Floats) -> Any:
    """No step is larger than the range, so a tenth of the steps being large rules glitches out."""
    extent = np.fmax.reduce(quiet) - np.fmin.reduce(quiet)
    large = np.count_nonzero(_STEPS_TO_A_GLITCH * np.abs(steps_of(quiet)) >= extent, axis=0)
    return 10 * large < counts(quiet)


def _spans(values: Floats, least_sigma: float) -> Spans:
    """By whichever view leaves most out, since one that is misled sees only a part."""
    views = [_brief(values, least_sigma), _long(values, least_sigma)]
    if (count := len(values) // _POOLED) >= _FEWEST_READINGS:
        means = values[: count * _POOLED].reshape(count, _POOLED).sum(axis=1) / _POOLED
        pooled = _long(means, least_sigma) or _brief(means, least_sigma)
        found = [(_POOLED * start, _POOLED * end if end < count else len(values)) for start, end in pooled]
        if _length(found) > 2 * max(map(_length, views)) + 2 * _MARGIN * _POOLED * len(found):
            return found
    return max(views, key=_length)


def _length(spans: Spans) -> int:
    return sum(end - start for start, end in spans)


def _brief(values: Floats, least_sigma: float) -> Spans:
    """Against a slow median."""
    block = min(len(values) // 4, _LONGEST_BLOCK)
    medians = median(values[: len(values) // block * block].reshape(-1, block)).tolist()
    # An event can fill a block, so each is outvoted by those beside it.
    voted = [sorted(medians[at : at + 3])[1] for at in range(len(medians) - 2)]
    middles = [block * (at + 0.5) for at in range(len(medians))]
    level = np.interp(np.arange(len(values), dtype=float), middles, [voted[0], *voted, voted[-1]])
    sizes = np.abs(values - level)
    sigma = max(quantile_of(sizes, 0.75) / 1.15, least_sigma)
    return _excursions(sizes / sigma, _LEAST_SIGMAS, most_share=1 / 3)


def _long(values: Floats, least_sigma: float) -> Spans:
    """Against the half of the readings that lie closest together."""
    ordered, half = np.sort(values), len(values) // 2
    lowest = (ordered[half:] - ordered[:-half]).argmin()
    low, high = ordered[lowest], ordered[lowest + half]
    sizes = np.abs(values - (low + high) / 2) / max((high - low) / 1.35, least_sigma)
    return _excursions(sizes, _LEAST_SIGMAS_IF_LONG, most_share=0.55)


def _excursions(sizes: Floats, least: float, most_share: float) -> Spans:
    # A reading is no higher than the one before, so a glitch is low.
    heights = np.zeros(len(sizes))
    if np.minimum(sizes[1:], sizes[:-1], out=heights[1:]).max() <= least:
        return []
    calm = np.concatenate([[-1], np.flatnonzero(heights <= 1), [len(heights)]])
    tops, spans = [], []
    for _ in range(MOST_STRAYS + 1):
        after = np.searchsorted(calm, top := np.argmax(heights))
        start, end = max(calm[after - 1] - _MARGIN, 0), min(calm[after] + _MARGIN, len(heights))
        tops.append(heights[top])
        spans.append((start, end))
        heights[start:end] = 0
    for count in range(MOST_STRAYS, 0, -1):
        is_brief = _length(spans[:count]) <= most_share * len(heights)
        if is_brief and tops[count - 1] > max(least, _LEAST_LEAD * tops[count]):
            return sorted(spans[:count])
    return []
