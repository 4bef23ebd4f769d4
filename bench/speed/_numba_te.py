"""TE-CUSUM as one would plainly write it in numba: the yardstick for speed."""

import math

import numba

from ._workload import Floats


@numba.njit
def tick(
    x: Floats, w: Floats, g: Floats, slope: float, intercept: float, alpha: float, threshold: float
) -> bool:
    largest = 0.0
    for i in range(len(x)):
        if math.isfinite(x[i]):
            w[i] = max(0.0, w[i] + (slope * x[i] + intercept))
        g[i] = max(g[i], w[i])
        largest = max(largest, g[i])
    total, kept = 0.0, 0
    for i in range(len(x)):
        if g[i] >= alpha * largest:
            total += g[i]
            kept += 1
    if total / kept < threshold:
        return False
    w[:] = 0.0
    g[:] = 0.0
    return True


@numba.njit
def run(
    rows: Floats, w: Floats, g: Floats, slope: float, intercept: float, alpha: float, threshold: float
) -> int:
    alarms = 0
    for t in range(len(rows)):
        alarms += tick(rows[t], w, g, slope, intercept, alpha, threshold)
    return alarms
