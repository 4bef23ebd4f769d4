"""TE-CUSUM as one would write it in NumPy, with the same arguments as the numba version."""

import numpy as np

from ._workload import Floats

_BLOCK_READINGS = 32_768


def tick(
    x: Floats, w: Floats, g: Floats, slope: float, intercept: float, alpha: float, threshold: float
) -> bool:
    np.add(w, slope * x + intercept, out=w, where=np.isfinite(x))
    np.maximum(w, 0.0, out=w)
    np.maximum(g, w, out=g)
    kept = g[g >= alpha * g.max()]
    if kept.sum() / len(kept) < threshold:
        return False
    w[:] = g[:] = 0.0
    return True


def run(
    rows: Floats, w: Floats, g: Floats, slope: float, intercept: float, alpha: float, threshold: float
) -> int:
    """Has no loop over ticks: W is the running sum less its running minimum."""
    alarms = 0
    while len(block := rows[: max(1, _BLOCK_READINGS // len(w))]):
        sums = w + np.where(np.isfinite(block), slope * block + intercept, 0.0).cumsum(axis=0)
        cusums = sums - np.minimum(np.minimum.accumulate(sums), 0.0)
        peaks = np.maximum(np.maximum.accumulate(cusums), g)
        kept = peaks >= alpha * peaks.max(axis=1, keepdims=True)
        over = np.flatnonzero((peaks * kept).sum(axis=1) / kept.sum(axis=1) >= threshold)
        if len(over):
            w[:] = g[:] = 0.0
            alarms, rows = alarms + 1, rows[over[0] + 1 :]
        else:
            w[:], g[:], rows = cusums[-1], peaks[-1], rows[len(block) :]
    return alarms
