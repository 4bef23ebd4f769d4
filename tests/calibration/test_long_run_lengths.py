"""Run lengths that calibration reaches without brute force, against brute force and quadrature."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import tecusum as tc
from tests.support import quadrature

METHODS = [tc.SumCusum(), tc.CensoredCusum(), tc.TECusum(), tc.TECusum(0), tc.FadingTECusum(), tc.FMA(8)]


@pytest.mark.slow
def test_the_quadrature_gives_the_known_run_lengths():
    assert quadrature.one_sensor(1, 4) == pytest.approx(335.37, rel=1e-4)
    assert quadrature.max_cusum(1, 11.27, 100) == pytest.approx(5014, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("method", [tc.MaxCusum(), tc.TECusum(alpha=1)], ids=repr)
def test_one_in_a_billion_agrees_with_quadrature(method):
    found = tc.calibrate(tc.Gaussian(shift=1), method, sensors=100, arl=1e9)
    assert quadrature.max_cusum(1, found.threshold, 100) == pytest.approx(1e9, rel=0.15)
    assert 0.8e9 < found.interval[0] < 1e9 <= found.arl < found.interval[1] < 1.25e9


@pytest.mark.slow
@pytest.mark.parametrize("method", [tc.MaxCusum(), tc.TECusum(alpha=1)], ids=repr)
def test_the_run_length_of_a_high_threshold_agrees_with_quadrature(method):
    found = tc.average_run_length(tc.Gaussian(shift=[1, 1, 2]), method, threshold=25)
    expected = 1 / (2 / quadrature.one_sensor(1, 25) + 1 / quadrature.one_sensor(2, 25))
    assert found.arl == pytest.approx(expected, rel=0.2)


def brute_force(model, method, threshold, size):
    runs = tc.evaluate(
        model,
        method,
        4,
        threshold=threshold,
        size=size,
        affected=1,
        length=1,
        after=0,
        horizon=10**8,
        runs=400,
    )
    return runs.delays.mean()


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_splitting_agrees_with_brute_force(method):
    found = tc.calibrate(tc.Gaussian(), method, sensors=4, arl=120_000)
    assert brute_force(tc.Gaussian(), method, found.threshold, size=0) == pytest.approx(120_000, rel=0.17)


@pytest.mark.slow
@pytest.mark.parametrize("method", [tc.TECusum(), tc.FadingTECusum()], ids=repr)
def test_unlike_counters_agree_with_brute_force(method):
    model = tc.Poisson([0.5, 2, 4, 9], ratio=2)
    found = tc.calibrate(model, method, arl=120_000)
    assert brute_force(model, method, found.threshold, size=1) == pytest.approx(found.arl, rel=0.17)


@pytest.mark.slow
def test_a_plug_in_reaches_long_run_lengths():
    model = SimpleNamespace(llr=lambda x: x - 0.5, sample=lambda rng, shape: rng.normal(size=shape))
    found = tc.calibrate(model, tc.MaxCusum(), sensors=3, arl=1e8)
    assert quadrature.max_cusum(1, found.threshold, 3) == pytest.approx(1e8, rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("method", [tc.MaxCusum(), tc.TECusum()], ids=repr)
def test_the_answer_does_not_depend_on_the_threads(method):
    one, three = (
        tc.calibrate(tc.Gaussian(shift=2), method, 2, arl=1e7, threads=threads) for threads in (1, 3)
    )
    assert one == three


@pytest.mark.slow
def test_low_counts_take_the_safe_step_and_report_it():
    # One count gives an alarm every 100 ticks, and the next step is far above the 150 asked for.
    model = tc.Poisson(0.01, ratio=50)
    found = tc.calibrate(model, tc.MaxCusum(), sensors=1, arl=150)
    counts = np.random.default_rng(0).poisson(0.01, 4_000_000)
    alarms = tc.Detector(model, tc.MaxCusum(), found.threshold, sensors=1).run(counts)
    assert found.arl > 1000
    assert len(counts) / len(alarms) == pytest.approx(found.arl, rel=0.12)


@pytest.mark.slow
def test_a_long_window_does_not_alarm_while_it_fills():
    model, method = tc.Gaussian(), tc.FMA(600)
    found = tc.calibrate(model, method, sensors=2, arl=5000)
    start = tc.evaluate(model, method, 2, threshold=found.threshold, size=0, affected=1, length=500, after=0)
    assert start.detected < 0.27
    assert found.arl == math.inf


@pytest.mark.slow
def test_a_long_window_gets_its_share_of_early_alarms_and_siegmunds_run_length():
    shift, window, sensors, starts = 0.4, 1000, 10, 1000
    model, method, rng = tc.Gaussian(shift=shift), tc.FMA(window), np.random.default_rng(0)
    found = tc.calibrate(model, method, sensors, arl=30_000)
    detectors = (tc.Detector(model, method, found.threshold, sensors) for _ in range(starts))
    early = sum(bool(one.run(rng.standard_normal((window, sensors)))) for one in detectors) / starts
    assert early == pytest.approx(0.2, abs=0.06)
    # The rate at which a moving sum crosses z sigmas, corrected for its overshoot.
    z = (found.threshold + window * shift**2 / 2) / (shift * math.sqrt(window))
    rate = z / window * math.exp(-(z**2) / 2 - 0.583 * z * math.sqrt(2 / window)) / math.sqrt(2 * math.pi)
    low, high = found.interval
    assert low < (1 - early) / (sensors * rate) < high < 10 * low


@pytest.mark.parametrize("method", ["fading", "te"])
def test_resampled_readings_without_noise_take_the_lowest_threshold(method):
    monitor = tc.Monitor(["a", "b"], baseline=np.full((600, 2), 5.0), resample=True, method=method)
    assert monitor.threshold <= 1 / 16
    assert any("too rare to measure" in note for note in monitor.notes)
    assert monitor.run(np.full((1000, 2), 5.0)) == []


@pytest.mark.parametrize(
    ("model", "arl", "message"),
    [
        (tc.Gaussian(), 1e30, "arl must be at most"),
        (tc.Gaussian(shift=1e-4), 1e12, "look for a larger change"),
        (tc.Gaussian(shift=0.2, fitted_on=30), 1e9, "train on more readings"),
        (
            SimpleNamespace(llr=abs, sample=lambda rng, shape: rng.normal(size=shape)),
            1e9,
            "negative on average",
        ),
    ],
)
def test_an_impossible_request_is_refused(model, arl, message):
    with pytest.raises(ValueError, match=message):
        tc.calibrate(model, tc.TECusum(), sensors=10, arl=arl)


@pytest.mark.slow
@pytest.mark.parametrize("method", [tc.MaxCusum(), tc.TECusum()], ids=repr)
def test_a_threshold_that_is_never_reached_is_refused(method):
    with pytest.raises(ValueError, match="too long to simulate"):
        tc.average_run_length(tc.Gaussian(), method, threshold=1e4, sensors=3)
