"""gridcp's CUSUM detector in numba. gridcp itself is too slow to simulate at the paper's run length."""

import numba
import numpy as np
from gridcp import GridDetector
from gridcp.scores import CUSUM
from numpy.typing import NDArray

from ._workload import Floats

_AGGREGATIONS = ("max", "sum")
State = tuple[NDArray[np.int64], Floats, Floats, NDArray[np.int64]]


@numba.njit
def new_state(sensors: int) -> State:
    """The candidate change points, the sums up to each, the sums so far, and the ticks and candidates."""
    return np.zeros(128, np.int64), np.zeros((128, sensors)), np.zeros(sensors), np.zeros(2, np.int64)


@numba.njit(fastmath=True, inline="always")
def score(state: State, x: Floats, is_sum: bool) -> float:
    splits, sums, totals, counts = state
    seen, size, sensors = counts[0], counts[1], len(x)
    # The grid thins out geometrically with age: a tick drops at most one candidate.
    depth = 2
    while seen > 0 and seen % (1 << depth // 2) == 0:
        depth += 2
    dropped = 0 if 1 <= seen <= 2 else size - depth - 1
    if dropped >= 0:
        size -= 1
        for index in range(dropped, size):
            splits[index] = splits[index + 1]
            for sensor in range(sensors):
                sums[index, sensor] = sums[index + 1, sensor]
    splits[size] = seen
    for sensor in range(sensors):
        sums[size, sensor] = totals[sensor]
        totals[sensor] += x[sensor]
    counts[0], counts[1] = seen + 1, size + 1
    if seen == 0:
        return 0.0

    best, per_tick = 0.0, 1 / (seen + 1)
    for index in range(size + 1):
        share, combined = splits[index] * per_tick, 0.0
        for sensor in range(sensors):
            square = (sums[index, sensor] - share * totals[sensor]) ** 2
            combined = combined + square if is_sum else (square if square > combined else combined)
        variance = splits[index] * (1 - share)
        if combined > best * variance:
            best = combined / variance
    return best - (sensors if is_sum else 1)


@numba.njit(fastmath=True)
def scores(state: State, readings: Floats, is_sum: bool) -> Floats:
    found = np.empty(len(readings))
    for tick in range(len(readings)):
        found[tick] = score(state, readings[tick], is_sum)
    return found


def check(readings: Floats) -> None:
    sensors = readings.shape[1]
    real = GridDetector(CUSUM(n_features=sensors, aggregation="max-sum", enable_penalty=False))
    state, expected = real.init_state(), []
    for x in readings:
        state, output = real.update(state, x)
        expected.append(output["max_score"])
    for aggregation, theirs in zip(_AGGREGATIONS, np.transpose(expected), strict=True):
        if not np.allclose(scores(new_state(sensors), readings, aggregation == "sum"), theirs, atol=1e-8):
            raise SystemExit(f"the numba twin no longer gives gridcp's {aggregation} score")
