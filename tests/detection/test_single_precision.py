"""Conditioning works in single precision and in stretches of ticks, and neither may show."""

import pickle

import numpy as np
import pytest

import tecusum as tc

TRAINING = 500


def field(sensors=11):
    rng = np.random.default_rng(0)
    readings = rng.normal(size=(3000, sensors)) + rng.normal(0, 0.3, (3000, 1)).cumsum(axis=0)
    readings[rng.random(readings.shape) < 0.02] = np.nan
    readings[rng.random(readings.shape) < 0.001] += 30
    readings[1500:1530, 2] += 2.5
    return readings


def detector(readings, threshold=14):
    model = tc.Conditioned.fit(readings[:TRAINING], "any", direction="both")
    assert len(model._stages.neighbours) == readings.shape[1]
    return tc.Detector(model, tc.FadingTECusum(), threshold, timing=True)


@pytest.mark.parametrize(("factor", "offset"), [(1, 1e10), (1e-30, 0), (1e80, -1e85)])
def test_the_statistic_does_not_depend_on_the_sensors_unit_or_zero(factor, offset):
    readings = field()
    traces = [detector(one, np.inf).trace(one[TRAINING:]) for one in (readings, factor * readings + offset)]
    assert traces[0].max() > 30
    np.testing.assert_allclose(*traces, rtol=0.01, atol=0.05)


@pytest.mark.parametrize("batch", [17, 100, 2500])
def test_batches_with_a_pickle_between_them_give_the_alarms_and_the_bytes_of_single_ticks(batch):
    readings = field()
    by_tick, by_batch, alarms = detector(readings), detector(readings), []
    expected = list(filter(None, map(by_tick.update, readings[TRAINING:])))
    for start in range(TRAINING, len(readings), batch):
        alarms += by_batch.run(readings[start : start + batch])
        by_batch = pickle.loads(pickle.dumps(by_batch))
    assert any(1500 <= TRAINING + alarm.tick < 1530 for alarm in expected)
    assert alarms == expected
    assert pickle.dumps(by_batch) == pickle.dumps(by_tick)


@pytest.mark.parametrize("code", [1e9, 4294967295, 1e12])
def test_no_member_stays_deaf_after_most_of_its_group_has_sent_a_fault_code(code):
    rng = np.random.default_rng(1)
    shared = rng.normal(0, 0.3, (12_000, 1)).cumsum(axis=0) + rng.normal(0, 2, (12_000, 1))
    readings = 20 + 0.1 * (rng.normal(size=(12_000, 5)) + shared)
    readings[1200:4200, :3] = code
    for sensor in range(5):
        readings[10_000 + 300 * sensor :][:30, sensor] += 3
    alarms = detector(readings).run(readings[TRAINING:])
    found = {((TRAINING + alarm.tick - 10_000) // 300, alarm.sensors[0]) for alarm in alarms}
    assert found >= {(sensor, sensor) for sensor in range(5)}
