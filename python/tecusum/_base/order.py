"""Medians and the like of values without NaN.

NumPy's own give the same numbers, but cost ten times as much on a short series, and import `numpy.ma`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def median(values: NDArray[Any]) -> Any:
    """Along the last axis."""
    ordered, half = np.sort(values).T, values.shape[-1] // 2
    return ordered[half] if values.shape[-1] % 2 else (ordered[half - 1] + ordered[half]) / 2


def quantile_of(values: NDArray[Any], share: float) -> float:
    ordered, place = np.sort(values), share * (len(values) - 1)
    below, part = int(place), place % 1
    low, high = float(ordered[below]), float(ordered[min(below + 1, len(values) - 1)])
    return low + (high - low) * part if part < 0.5 else high - (high - low) * (1 - part)


def tallied(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The distinct values in order, and how often each occurs."""
    ordered, is_edge = np.sort(values), np.ones(len(values) + 1, bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_edge[1:-1])
    (edges,) = is_edge.nonzero()
    return ordered[edges[:-1]], steps_of(edges)


def steps_of(values: NDArray[Any]) -> NDArray[Any]:
    """From each value to the next."""
    steps: NDArray[Any] = values[1:] - values[:-1]
    return steps
