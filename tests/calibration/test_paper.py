"""Results that come from outside this project: published run lengths, and the paper's validation."""

import math

import numpy as np
import pytest

import tecusum as tc

MODEL, SENSORS = tc.Gaussian(shift=0.4), 10
# For a run length of 30,000. These and the cells below come from an independent simulation.
THRESHOLDS = {
    tc.SumCusum(): 2.293,
    tc.MaxCusum(): 9.609,
    tc.CensoredCusum(alpha=0.6): 9.601,
    tc.TECusum(alpha=0.6): 8.058,
    tc.TECusum(alpha=0.8): 8.929,
    tc.FMA(window=50): 7.825,
    tc.FMA(window=200): 5.945,
    tc.FadingTECusum(): 6.937,
}
INDEPENDENT_RUNS = 6400
EXPOSURES = {0.4: 100, 0.2: 200}


def detected(method, amplitude, affected, lag, **options):
    event = {"size": amplitude, "length": EXPOSURES[amplitude], "affected": affected, "lag": lag}
    return tc.evaluate(MODEL, method, SENSORS, threshold=THRESHOLDS[method], **event, **options).detected


@pytest.mark.parametrize(
    ("reference_value", "limit", "true_mean", "published", "rounding"),
    [
        pytest.param(0.5, 3, 1.5, 3.75, 0.005, id="Brook and Evans 1972"),
        pytest.param(0.25, 8, 2.5, 4.1501, 0.00005, id="SAS/QC manual"),
    ],
)
def test_published_run_lengths_out_of_control(reference_value, limit, true_mean, published, rounding):
    """As quoted in the manual of the R package spc."""
    shift = 2 * reference_value
    change = {"size": true_mean, "length": 200, "affected": 1, "after": 0}
    chart = tc.Gaussian(shift=shift), tc.MaxCusum(), 1
    delays = tc.evaluate(*chart, threshold=shift * limit, runs=40_000, **change).delays
    assert np.isfinite(delays).all()
    standard_error = delays.std() / math.sqrt(len(delays))
    assert delays.mean() == pytest.approx(published, abs=3 * standard_error + rounding)


@pytest.mark.parametrize(
    ("method", "amplitude", "affected", "lag", "expected"),
    [
        (tc.SumCusum(), 0.4, 3, 0, 0.969),
        (tc.SumCusum(), 0.4, 3, 150, 0.660),
        (tc.MaxCusum(), 0.2, 7, 100, 0.753),
        (tc.CensoredCusum(alpha=0.6), 0.4, 3, 0, 0.813),
        (tc.TECusum(alpha=0.6), 0.4, 3, 50, 0.902),
        (tc.TECusum(alpha=0.8), 0.2, 3, 300, 0.523),
        (tc.FMA(window=50), 0.4, 3, 50, 0.751),
        (tc.FMA(window=200), 0.2, 7, 0, 0.795),
        (tc.FadingTECusum(), 0.2, 7, 100, 0.874),
    ],
    ids=str,
)
@pytest.mark.slow
def test_cells_of_the_validation(method, amplitude, affected, lag, expected):
    runs = 4000
    standard_error = math.sqrt(expected * (1 - expected) * (1 / runs + 1 / INDEPENDENT_RUNS))
    found = detected(method, amplitude, affected, lag, runs=runs)
    assert found == pytest.approx(expected, abs=3 * standard_error)


@pytest.mark.slow
def test_fading_detects_82_percent_over_the_twelve_cells():
    cells = [
        (amplitude, affected, halves * length // 2)
        for amplitude, length in EXPOSURES.items()
        for affected in (3, 7)
        for halves in (0, 1, 3)
    ]
    shares = [detected(tc.FadingTECusum(), *cell, runs=2000, seed=seed) for seed, cell in enumerate(cells)]
    assert np.mean(shares) >= 0.82


@pytest.mark.slow
def test_fading_leads_on_an_aged_detector():
    fading, te = (
        detected(method, 0.2, 7, 100, after=60_000, runs=500) for method in (tc.FadingTECusum(), tc.TECusum())
    )
    assert fading > te + 0.05
