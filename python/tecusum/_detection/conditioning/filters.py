"""Summaries of (ticks, signals) arrays that have gaps."""

import math

import numpy as np

import tecusum._native as _native
from tecusum._base.arrays import Floats


def mean(values: Floats) -> Floats:
    """0 for a column with no values."""
    return _mean(values, of_sizes=False)


def counts(values: Floats) -> Floats:
    return _native.column_sums(np.ascontiguousarray(values), False)[values.shape[1] :]


def spread(values: Floats) -> Floats:
    """The sigma around 0, from the mean size, which heavy tails move less than they do the mean square."""
    return _mean(values, of_sizes=True) * math.sqrt(math.pi / 2)


def quantile(values: Floats, share: float | Floats) -> Floats:
    """`share` may differ by column. 0 for a column with no values."""
    last = np.maximum(counts(values).astype(int) - 1, 0)
    ordered = np.sort(values, axis=0)
    place, columns = share * last, np.arange(values.shape[1])
    below = place.astype(int)
    low, high = ordered[below, columns], ordered[np.minimum(below + 1, last), columns]
    found: Floats = np.nan_to_num(low + (place - below) * (high - low))
    return found


def first(values: Floats, count: int) -> Floats:
    """With NaN after each column's first `count` values, or without those ticks."""
    if counts(values[: 2 * count]).min() >= count:
        values = values[: 2 * count]
    return np.where((~np.isnan(values)).cumsum(axis=0) <= count, values, np.nan)


def running_means(values: Floats, rate: float) -> Floats:
    """For each value, the fading mean of those before it."""
    return _native.running_means(np.ascontiguousarray(values), rate).reshape(values.shape)


def averages(values: Floats, span: float) -> Floats:
    """As `running_means`, with the variance of a plain mean over `span`."""
    return running_means(values, 2 / (span + 1))


def band(values: Floats, span: float) -> Floats:
    """What moves over about `span` readings, without the noise or the slow drift."""
    return averages(values - running_means(values, 1 / (2 * span)), span)


def _mean(values: Floats, of_sizes: bool) -> Floats:
    sums, present = _native.column_sums(np.ascontiguousarray(values), of_sizes).reshape(2, -1)
    means: Floats = sums / np.maximum(present, 1)
    return means
