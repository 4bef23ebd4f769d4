import numpy as np
import pytest

import tecusum as tc

BOTH = tc.Gaussian(shift=1, direction="both")


# The two-sided chart with k = 0.5 and H = 4, from Lucas and Crosier (1982).
def test_the_published_two_sided_run_length_in_control():
    assert tc.average_run_length(BOTH, tc.MaxCusum(), 4, sensors=1).arl == pytest.approx(168, rel=0.06)
    assert tc.calibrate(BOTH, tc.MaxCusum(), sensors=1, arl=168).threshold == pytest.approx(4, abs=0.06)


@pytest.mark.parametrize(("size", "arl"), [(0.5, 26.6), (-0.5, 26.6), (1, 8.38), (-2, 3.34)])
def test_the_published_two_sided_run_lengths_out_of_control(size, arl):
    found = tc.evaluate(
        BOTH, tc.MaxCusum(), 1, threshold=4, size=size, affected=1, length=999, after=0, runs=20_000
    )
    assert found.delays.mean() == pytest.approx(arl, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("method", [tc.TECusum(), tc.FadingTECusum()], ids=repr)
def test_long_run_lengths_hold_in_both_directions(method):
    model = tc.Poisson([3, 8], ratio=2, direction="both")
    threshold = tc.calibrate(model, method, arl=120_000).threshold
    no_event = {"size": 1, "affected": 1, "length": 1, "after": 0, "horizon": 10**8, "runs": 400}
    assert tc.evaluate(model, method, threshold=threshold, **no_event).delays.mean() == pytest.approx(
        120_000, rel=0.17
    )


@pytest.mark.parametrize(
    ("direction", "expected"), [(None, {0}), ("up", {0}), ("down", {2}), ("both", {0, 2})]
)
@pytest.mark.parametrize("kind", [tc.Gaussian, tc.Poisson, tc.Conditioned])
def test_each_direction_finds_its_own_changes(kind, direction, expected):
    rates = np.full((1400, 3), 30.0)
    rates[1100:1130, 0], rates[1200:1230, 2] = 50, 15
    counts = np.random.default_rng(0).poisson(rates)
    detector = tc.Detector(kind.fit(counts[:1000], direction=direction), tc.MaxCusum(), 15)
    assert {sensor for alarm in detector.run(counts[1000:]) for sensor in alarm.sensors} == expected
