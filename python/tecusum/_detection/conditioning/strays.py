"""Finds an event in readings that were meant to be quiet."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tecusum._base.arrays import Floats

# One or two excursions are strays if they are this many sigmas high, and this many times the next.
# More of them are the sensor's nature.
_MOST_STRAYS, _LEAST_SIGMAS, _LEAST_LEAD = 2, 6.0, 3.0
# One that fills much of the training shows only against a steady level, which drift alone can leave far behind.
_LEAST_SIGMAS_IF_LONG = 15.0
_FEWEST_READINGS, _LONGEST_BLOCK, _MARGIN = 20, 300, 2

Spans = list[tuple[int, int]]


class Stray(NamedTuple):
    signal: int
    start: int
    end: int
    """The tick after its last."""


def find(signals: Floats, floors: Floats, first: int) -> Iterator[Stray]:
    """`floors` are the least variances, and `first` is the number of the first signal."""
    for signal, (column, floor) in enumerate(zip(signals.T, floors, strict=True), first):
        ticks = np.flatnonzero(~np.isnan(column))
        if len(ticks) >= _FEWEST_READINGS:
            ends = np.append(ticks, len(column))
            for start, end in _brief(column[ticks], 2 * floor**0.5) or _long(column[ticks], 2 * floor**0.5):
                yield Stray(signal, int(ends[start]), int(ends[end]))


def _brief(values: Floats, least_sigma: float) -> Spans:
    """Against a slow median."""
    block = min(len(values) // 4, _LONGEST_BLOCK)
    medians = np.median(values[: len(values) // block * block].reshape(-1, block), axis=1)
    # An event can fill a block, so each is outvoted by those beside it.
    around = np.clip(np.arange(len(medians)) - 1, 0, len(medians) - 3)
    medians = np.median([medians[around + step] for step in range(3)], axis=0)
    level = np.interp(np.arange(len(values)), block * (np.arange(len(medians)) + 0.5), medians)
    sizes = np.abs(values - level)
    sigma = max(float(np.quantile(sizes, 0.75)) / 1.15, least_sigma)
    return _excursions(sizes / sigma, _LEAST_SIGMAS, most_share=1 / 3)


def _long(values: Floats, least_sigma: float) -> Spans:
    """Against the half of the readings that lie closest together. What has not ended may be a new level."""
    ordered, half = np.sort(values), len(values) // 2
    lowest = np.argmin(ordered[half:] - ordered[:-half])
    low, high = ordered[lowest], ordered[lowest + half]
    sizes = np.abs(values - (low + high) / 2) / max((high - low) / 1.35, least_sigma)
    spans = _excursions(sizes, _LEAST_SIGMAS_IF_LONG, most_share=1 / 2)
    return spans if spans and spans[-1][1] < len(values) else []


def _excursions(sizes: Floats, least: float, most_share: float) -> Spans:
    # A reading is no higher than the one before, so a glitch is low.
    heights = np.minimum(sizes, np.append(0, sizes[:-1]))
    if heights.max() <= least:
        return []
    calm = np.concatenate([[-1], np.flatnonzero(heights <= 1), [len(heights)]])
    tops, spans = [], []
    for _ in range(_MOST_STRAYS + 1):
        after = np.searchsorted(calm, top := np.argmax(heights))
        start, end = max(calm[after - 1] - _MARGIN, 0), min(calm[after] + _MARGIN, len(heights))
        tops.append(heights[top])
        spans.append((start, end))
        heights[start:end] = 0
    for count in range(_MOST_STRAYS, 0, -1):
        is_brief = sum(end - start for start, end in spans[:count]) <= most_share * len(heights)
        if is_brief and tops[count - 1] > max(least, _LEAST_LEAD * tops[count]):
            return sorted(spans[:count])
    return []
