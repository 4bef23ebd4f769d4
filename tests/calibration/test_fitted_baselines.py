"""The false-alarm promise when the baseline was learnt from few readings."""

import numpy as np
import pytest

import tecusum as tc

PROMISE, SENSORS = 1000, 10
TRUTHS = {"gaussian": (tc.Gaussian(5, 2), 0.4), "poisson": (tc.Poisson(4), 1.25)}


def median_run_length(truth, change, method, ticks, calibrated):
    rng = np.random.default_rng(ticks)
    quiet = truth.sample(rng, (25 * PROMISE, SENSORS))
    fits = [truth.fit(truth.sample(rng, (ticks, SENSORS)), change) for _ in range(400)]
    # The threshold barely depends on which fit it was found for.
    threshold = tc.calibrate(calibrated(fits[0]), method, SENSORS, arl=PROMISE).threshold
    return len(quiet) / np.median([len(tc.Detector(fit, method, threshold).run(quiet)) for fit in fits])


@pytest.mark.slow
@pytest.mark.parametrize("ticks", [60, 200, 1000])
@pytest.mark.parametrize("method", [tc.SumCusum(), tc.TECusum(), tc.FadingTECusum()], ids=repr)
@pytest.mark.parametrize("kind", TRUTHS)
def test_the_median_run_length_keeps_the_promise(kind, method, ticks):
    assert 0.5 < median_run_length(*TRUTHS[kind], method, ticks, lambda fit: fit) / PROMISE < 4


@pytest.mark.slow
def test_taking_the_fit_as_exact_breaks_it():
    exact = median_run_length(
        *TRUTHS["gaussian"], tc.MaxCusum(), 60, lambda fit: tc.Gaussian(shift=fit.shift)
    )
    assert exact < 0.3 * PROMISE


def test_a_fit_counts_the_readings_present():
    assert tc.Gaussian.fit([[1, 1], [2, None], [3, 2]]).fitted_on.tolist() == [3, 2]
    assert tc.Gaussian().fitted_on is None


@pytest.mark.slow
def test_advice_comes_only_when_more_training_would_help():
    def calibrated(readings):
        return tc.calibrate(tc.Gaussian(shift=0.4, fitted_on=readings), tc.MaxCusum(), SENSORS, arl=PROMISE)

    assert "With 60 training readings" in calibrated(60).advice
    assert calibrated(5000).advice is None
