"""A large network is fitted a block of sensors at a time."""

import tracemalloc

import numpy as np

import tecusum as tc
from tecusum._base import arrays
from tecusum._detection.conditioning import stages


def gappy(ticks, sensors):
    rng = np.random.default_rng(0)
    quiet = rng.standard_t(5, (ticks, sensors)) + 0.1 * rng.normal(size=(ticks, sensors)).cumsum(axis=0)
    return np.where(rng.random(quiet.shape) < 0.1, np.nan, quiet)


def test_blocks_change_nothing(monkeypatch):
    quiet, fits = gappy(200, 40), []
    for block_values, blocks in ((1, 3), (10**9, 1)):
        monkeypatch.setattr(arrays, "_BLOCK_VALUES", block_values)
        assert len(arrays.sensor_blocks(quiet)) == blocks
        monkeypatch.setattr(stages, "_VALUES_A_PASS", 4000 * block_values)
        fitted = tc.Conditioned.fit(quiet, "any")._stages
        fits.append(np.append(fitted.noise.tolist(), fitted.scales.tolist()))
    np.testing.assert_allclose(*fits, rtol=1e-12)


def test_fitting_makes_no_copy_of_the_readings():
    quiet = gappy(2000, 250)
    # NumPy imports more on first use.
    tc.Conditioned.fit(quiet[:100, :2])
    tracemalloc.start()
    try:
        tc.Conditioned.fit(quiet)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < quiet.nbytes
