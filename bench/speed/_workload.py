"""The readings and detectors that the sections share."""

import numpy as np
from numpy.typing import NDArray

import tecusum as tc

Floats = NDArray[np.float64]

SHIFT, ALPHA, RUN_LENGTH = 0.4, 0.8, 30_000
SLOPE, INTERCEPT = SHIFT, -SHIFT * (SHIFT / 2)
MODEL, TE = tc.Gaussian(shift=SHIFT), tc.TECusum(ALPHA)
WIDTHS = (10, 100, 1000)
IN_CACHE = 100_000
"""Readings that fit in a second-level cache."""
# Run lengths of about 30,000, so that alarms and near misses come as often as they would in use.
_THRESHOLDS: dict[tc.Method, dict[int, float]] = {
    TE: {10: 8.93, 100: 10.6, 1000: 12.4},
    tc.FadingTECusum(): {10: 6.94, 100: 6.5, 1000: 6.0},
    tc.FMA(200): {10: 5.95},
}


def noise(ticks: int, sensors: int, missing: float = 0.01) -> Floats:
    rng = np.random.default_rng(0)
    readings = rng.standard_normal((ticks, sensors))
    readings.ravel()[rng.integers(readings.size, size=round(missing * readings.size))] = np.nan
    return readings


def threshold(method: tc.Method, sensors: int) -> float:
    return _THRESHOLDS[method][sensors]


def detector(method: tc.Method, sensors: int) -> tc.Detector:
    return tc.Detector(MODEL, method, threshold(method, sensors), sensors)
