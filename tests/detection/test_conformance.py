"""What every method must do. A new method is one more line in METHODS."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import tecusum as tc
from tests.support import naive

# Each method's local statistic, fusion rule and stored values a sensor.
METHODS = {
    tc.SumCusum(): (naive.cusum, naive.cutoff(0), 1),
    tc.MaxCusum(): (naive.cusum, naive.relative(1), 1),
    tc.CensoredCusum(): (naive.cusum, naive.relative(0.6), 1),
    tc.CensoredCusum(cutoff=1.5): (naive.cusum, naive.cutoff(1.5), 1),
    tc.TECusum(): (naive.peak, naive.relative(0.8), 2),
    tc.TECusum(alpha=0): (naive.peak, naive.cutoff(0), 2),
    tc.FadingTECusum(memory=9, floor=0.7): (naive.fading(9), naive.excess(0.7), 2),
    tc.FMA(window=5): (naive.window(5), naive.relative(0.6), 6),
}

MODELS = {
    "gaussian": lambda rng, n: tc.Gaussian(mean=3.0, sigma=0.7, shift=0.9),
    "gaussian each": lambda rng, n: tc.Gaussian(rng.normal(size=n), rng.uniform(1, 2, n), -1.1),
    "poisson": lambda rng, n: tc.Poisson(rate=4.0, ratio=1.5),
    "poisson each": lambda rng, n: tc.Poisson(rng.uniform(5, 9, n), rng.choice([0.6, 1.4], n)),
}

pytestmark = pytest.mark.parametrize("method", METHODS, ids=repr)


def test_no_public_method_is_left_out(method):
    public = {one for one in vars(tc).values() if isinstance(one, type) and tc.Method in one.__bases__}
    assert type(method) in public == {type(one) for one in METHODS}


def recording(model, rng, sensors, ticks):
    """Quiet, then an event on every sensor, then quiet; with readings missing throughout."""
    readings = model.sample(rng, (ticks, sensors))
    event = slice(ticks // 3, 2 * ticks // 3)
    if isinstance(model, tc.Gaussian):
        readings[event] += 2 * model.shift * model.sigma
    else:
        readings[event] *= model.ratio**2
    # Whole counts tie, and rounding would then decide the order. The Rust tests cover ties exactly.
    readings += rng.uniform(0, 0.01, readings.shape)
    gaps = rng.random(readings.shape) < 0.1
    readings[gaps] = rng.choice([np.nan, np.inf, -np.inf, -1.0], gaps.sum())
    return readings


@pytest.fixture
def readings():
    return recording(tc.Gaussian(), np.random.default_rng(0), sensors=10, ticks=120)


def detector(method, **options):
    return tc.Detector(tc.Gaussian(), method, threshold=4.0, sensors=10, **options)


# The kernel takes eight sensors a step, and every seventh size leaves it each remainder.
@pytest.mark.parametrize(
    ("sizes", "fewest_alarms"),
    [(range(1, 71, 7), 10), pytest.param(range(1, 71), 71, marks=pytest.mark.slow)],
    ids=["every 7th", "1 to 70"],
)
@pytest.mark.parametrize("model_name", MODELS)
def test_agrees_with_the_naive_definition(method, model_name, sizes, fewest_alarms):
    local, fuse, _ = METHODS[method]
    alarms_seen = 0
    for sensors in sizes:
        rng = np.random.default_rng(sensors)
        model = MODELS[model_name](rng, sensors)
        readings = recording(model, rng, sensors, ticks=21)
        trace, expected = naive.detect(local, fuse, 4.0, naive.ratios(model, readings))

        found = tc.Detector(model, method, 4.0, sensors).trace(readings)
        np.testing.assert_allclose(found, trace, atol=1e-9, err_msg=f"{sensors} sensors")
        alarms = tc.Detector(model, method, 4.0, sensors, timing=True).run(readings)
        assert alarms == [replace(alarm, statistic=pytest.approx(alarm.statistic)) for alarm in expected]
        alarms_seen += len(alarms)
    assert alarms_seen >= fewest_alarms


@pytest.mark.parametrize("timing", [False, True])
def test_update_run_and_trace_agree(method, readings, timing):
    alarms = detector(method, timing=timing).run(readings)
    trace = detector(method, timing=timing).trace(readings)
    one_by_one = detector(method, timing=timing)
    assert len(alarms) > 1
    assert [alarm for tick in readings if (alarm := one_by_one.update(tick))] == alarms
    assert [(alarm.tick, alarm.statistic) for alarm in alarms] == [t for t in enumerate(trace) if t[1] >= 4]
    assert all((alarm.onset is not None) == timing for alarm in alarms)


def test_ticks_count_on_across_calls(method, readings):
    in_pieces = detector(method, timing=True)
    alarms = [alarm for piece in np.split(readings, [0, 1, 45, 45, 70]) for alarm in in_pieces.run(piece)]
    assert alarms == detector(method, timing=True).run(readings)
    assert in_pieces.ticks == len(readings)


def test_reset_forgets_everything(method, readings):
    used = detector(method, timing=True)
    first = used.run(readings)
    used.reset()
    assert (used.ticks, used.statistic) == (0, 0)
    assert used.run(readings) == first


@pytest.mark.parametrize("timing", [False, True])
def test_stores_what_the_cost_table_says(method, timing):
    assert detector(method, timing=timing).stored_values == 10 * METHODS[method][2]


def test_a_plug_in_with_the_same_ratios_gives_the_same_alarms(method, readings):
    class UnitShift:
        def llr(self, x):
            return x - 0.5

    assert tc.Detector(UnitShift(), method, 4.0, 10).run(readings) == detector(method).run(readings)


def test_a_calibrated_threshold_keeps_its_promise_on_fresh_data(method):
    model = tc.Gaussian()
    found = tc.calibrate(model, method, sensors=4, arl=100, seed=0)
    quiet = model.sample(np.random.default_rng(0), (300_000, 4))
    alarms = tc.Detector(model, method, found.threshold, sensors=4).run(quiet)
    assert len(quiet) / len(alarms) == pytest.approx(100, rel=0.1)


def test_survives_pickling(method):
    assert pickle.loads(pickle.dumps(method)) == method
