"""Finds the groups of sensors that move together."""

import math
from typing import Any

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._detection.conditioning.filters import band, first, mean, quantile, running_means, spread
from tecusum._detection.conditioning.stages import Records, Stages, members

# Of two sensors that part, nobody can say which moved.
_SMALLEST_GROUP = 3
_MOST_GROUPS, _MOST_SEEDS = 32, 64
# Movement is compared over this many readings, and sampled twice in each.
_SPAN = 8
_LEAST_CORRELATION, _LEAST_SIGMAS, _FEWEST_SPANS = 0.4, 4.0, 5
# As in the core.
_OFFSET_READINGS = 1000


def find(stages: Stages, quiet: Floats) -> Records:
    """The members, with a first guess at their offsets that `settled` improves."""
    found = [members(0)]
    if quiet.shape[1] < _SMALLEST_GROUP:
        return found[0]
    moves = np.empty((math.ceil(len(quiet) / (_SPAN // 2)), quiet.shape[1]), np.float32)
    (sizes, offsets), free = np.empty((2, quiet.shape[1])), np.arange(quiet.shape[1])
    for at, signals, _ in stages.signal_blocks(quiet):
        sampled = band(signals, _SPAN)[:: _SPAN // 2]
        sizes[at], offsets[at] = np.maximum(spread(sampled), 1e-150), mean(first(signals, _OFFSET_READINGS))
        moves[:, at] = sampled / sizes[at]
    while len(found) <= _MOST_GROUPS and len(free) >= _SMALLEST_GROUP:
        together = free[_largest_group(moves[:, free])]
        if len(together) < _SMALLEST_GROUP:
            break
        theirs = moves[:, together].astype(float)
        shared = quantile(theirs.T, 0.5)[:, None] + 0 * theirs
        gains = mean(theirs * shared) / np.maximum(mean(shared**2), 1e-150)
        group = members(len(together))
        group["sensor"], group["group"], group["gain"] = together, len(found) - 1, gains * sizes[together]
        # All votes count alike until the spreads are known.
        group["offset"], group["spread"] = offsets[together], 1e9 * group["gain"]
        if np.count_nonzero(gains > 0) >= _SMALLEST_GROUP:
            found.append(group[gains > 0])
        free = np.setdiff1d(free, together, assume_unique=True)
    return np.concatenate(found)


def settled(stages: Stages, quiet: Floats) -> Records:
    found, (offsets, spreads) = stages.neighbours, np.empty((2, len(stages.noise)))
    for at, own, _ in stages.signal_blocks(quiet):
        offsets[at] = quantile(first(own, _OFFSET_READINGS), 0.5)
        spreads[at] = spread(own - running_means(own, 1 / _OFFSET_READINGS))
    better, sensors = found.copy(), found["sensor"].astype(int)
    better["offset"] = offsets[sensors]
    better["spread"] = np.maximum(spreads[sensors], 1e-6 * found["gain"])
    return better


def _largest_group(moves: Any) -> Any:
    """Which columns follow the one that most others follow. It overwrites `moves`."""
    counts = np.isfinite(moves).sum(axis=0, dtype=np.float32) / 2
    units = np.nan_to_num(np.clip(moves, -3, 3, out=moves), copy=False)
    units /= np.maximum(np.sqrt(np.einsum("ts,ts->s", units, units)), 1e-30)
    seeds = slice(None, None, math.ceil(units.shape[1] / _MOST_SEEDS))
    # A sensor that was absent for a time is judged on the rest.
    fewer, more = np.minimum.outer(counts[seeds], counts), np.maximum.outer(counts[seeds], counts)
    correlation = np.clip(units[:, seeds].T @ units * np.sqrt(more / np.maximum(fewer, 1)), 0, 0.999)
    # Two slow curves can agree by chance, so they count as fewer samples (Bartlett, 1935).
    persistence = np.abs(np.einsum("ts,ts->s", units[2:], units[:-2]))
    both = np.minimum(np.outer(persistence[seeds], persistence), 1)
    samples = fewer * (fewer >= _FEWEST_SPANS) * (1 - both) / (1 + both)
    is_real = (np.arctanh(correlation) * np.sqrt(samples) > _LEAST_SIGMAS) & (
        correlation > _LEAST_CORRELATION
    )
    return is_real[np.argmax((is_real * correlation**2).sum(axis=1))]
