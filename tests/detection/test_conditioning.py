import functools
import math

import numpy as np
import pytest

import tecusum as tc
from tests.support import habits

PROMISE, SENSORS, TRAINING = 2000, 4, 1000
ALL_HABITS = habits.MEASUREMENTS | habits.COUNTS


@pytest.fixture
def noise():
    return np.random.default_rng(0).normal(20, 1, (5000, SENSORS))


def alarm_ticks(readings, method=tc.MaxCusum(), threshold=14, **options):  # noqa: B008
    detector = tc.Detector(tc.Conditioned.fit(readings[:TRAINING], **options), method, threshold)
    return np.array([TRAINING + alarm.tick for alarm in detector.run(readings[TRAINING:])])


@functools.cache
def false_alarms_over_promised(habit):
    readings = ALL_HABITS[habit](np.random.default_rng(1), (TRAINING + 50 * PROMISE, SENSORS))
    model = tc.Conditioned.fit(readings[:TRAINING], ratio=1.5 if habit in habits.COUNTS else None)
    threshold = tc.calibrate(model, tc.FadingTECusum(), arl=PROMISE).threshold
    return len(tc.Detector(model, tc.FadingTECusum(), threshold).run(readings[TRAINING:])) / 50


@pytest.mark.slow
@pytest.mark.parametrize("habit", ["clean", "counts at rate 4"])
def test_the_promise_holds_on_clean_noise(habit):
    assert 0.5 < false_alarms_over_promised(habit) < 2


@pytest.mark.slow
@pytest.mark.parametrize("habit", ALL_HABITS)
def test_no_habit_triples_the_false_alarms(habit):
    assert false_alarms_over_promised(habit) < 3


@pytest.mark.parametrize("habit", ALL_HABITS)
def test_no_habit_makes_it_deaf(habit):
    readings = ALL_HABITS[habit](np.random.default_rng(2), (2500, SENSORS)).astype(float)
    readings[1520:1760, :2] += np.ceil(6 * np.nanstd(readings[:TRAINING].clip(-30, 30)) + 1)
    ticks = alarm_ticks(readings, ratio=1.5 if habit in habits.COUNTS else None, threshold=9)
    assert np.any((ticks >= 1520) & (ticks < 1760))


def test_an_event_is_not_learnt_as_the_new_normal(noise):
    noise[2000:2400, 0] += 2
    ticks = alarm_ticks(noise)
    assert 2000 < ticks.min() < 2020
    assert 2380 < ticks.max() < 2410


@pytest.mark.parametrize("step", [2, 50, 1e9])
def test_a_lasting_step_ends_and_the_next_event_is_found(noise, step):
    noise[2000:, 0] += step
    noise[4000:4040, 0] += 2.5
    ticks = alarm_ticks(noise)
    assert 2000 < ticks.min() < 2020
    assert not np.any((ticks > 2600) & (ticks < 4000))
    assert np.any((ticks > 4000) & (ticks < 4040))


def test_a_lasting_rise_in_noise_ends(noise):
    noise[2000:, 0] = 20 + 10 * (noise[2000:, 0] - 20)
    assert not np.any(alarm_ticks(noise) > 3000)


@pytest.mark.parametrize("method", [tc.SumCusum(), tc.FadingTECusum(), tc.FMA(20)], ids=repr)
def test_one_wild_tick_on_every_sensor_counts_only_if_asked(noise, method):
    noise[2000] = 1e30
    assert 2000 not in alarm_ticks(noise, method, threshold=6)
    assert 2000 in alarm_ticks(noise, method, threshold=6, spikes=True)


def test_a_sensor_at_the_top_of_its_range_raises_an_alarm(noise):
    noise[2000:2030, 0] = 100
    assert 2000 < alarm_ticks(noise).min() < 2010


def test_a_sensor_constant_in_training_ignores_one_step_of_its_resolution_but_not_a_jump(noise):
    noise[:, 0] = 21.5
    noise[2000:, 0] = 21.6
    noise[4000:4020, 0] = 25
    assert 4000 < alarm_ticks(noise).min() < 4010


def test_a_silent_sensor_loses_its_evidence_and_a_quiet_one_comes_back_at_another_level(noise):
    noise[1990:2000, 0] = 23.0 + noise[1990:2000, 0] / 1000
    noise[2000:2500, :2] = np.nan
    noise[2500:, 1] += 30
    noise[4000:4030, 1] += 3
    detector = tc.Detector(tc.Conditioned.fit(noise[:TRAINING]), tc.TECusum(alpha=1), math.inf)
    trace = np.append(np.zeros(TRAINING), detector.trace(noise[TRAINING:]))
    assert trace[2010] > 20
    assert trace[2100:4000].max() < 12
    assert trace[4030] > 40


@pytest.mark.parametrize("direction", ["up", "both"])
def test_update_run_and_trace_agree(direction):
    readings = habits.MEASUREMENTS["silent for spells"](np.random.default_rng(3), (6000, SENSORS))
    readings[TRAINING:, :2] += 12 * (np.arange(5000) % 500 < 10)[:, None]
    model = tc.Conditioned.fit(readings[:TRAINING], direction=direction)
    by_tick, by_run, by_trace = (tc.Detector(model, tc.TECusum(0.4), 3.5, timing=True) for _ in range(3))
    alarms = by_run.run(readings[TRAINING:])
    assert len(alarms) > 5
    assert list(filter(None, map(by_tick.update, readings[TRAINING:]))) == alarms
    assert np.flatnonzero(by_trace.trace(readings[TRAINING:]) >= 3.5).tolist() == [a.tick for a in alarms]


def test_its_state_is_counted_apart_and_is_absent_when_off(noise):
    plain, conditioned = (
        tc.Detector(kind.fit(noise), tc.TECusum(), 9) for kind in (tc.Gaussian, tc.Conditioned)
    )
    assert plain.stored_values == conditioned.stored_values == 2 * SENSORS
    assert plain.conditioning_values == 0
    # In a large network, whose blocks of eight are full, two scales take under 520 bytes a sensor.
    large = tc.Detector(tc.Conditioned.fit(np.random.default_rng(1).normal(size=(50, 200))), tc.TECusum(), 9)
    assert 0 < conditioned.conditioning_values < large.conditioning_values < 65 * 200


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shift": 1, "ratio": 2}, "not both"),
        ({"memory": 3}, "memory must be"),
        ({"shift": 0}, "shift must be"),
        ({"direction": "sideways"}, "direction must be"),
        ({"shift": -1, "direction": "up"}, "is a drop"),
    ],
)
def test_bad_arguments_are_named(noise, options, message):
    with pytest.raises(ValueError, match=message):
        tc.Conditioned.fit(noise, **options)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [tc.Gaussian, tc.Conditioned])
def test_resampling_a_recording_keeps_the_promise_that_its_model_breaks(kind):
    rng = np.random.default_rng(4)
    # The noise swells on all sensors at once, for a few ticks at a time.
    readings = rng.normal(
        0, np.repeat(rng.choice([0.6, 1.7], 30_000, p=[0.8, 0.2]), 8)[:, None], (240_000, SENSORS)
    )
    quiet, later = readings[:40_000], readings[40_000:]
    model, method = kind.fit(quiet), tc.MaxCusum()
    thresholds = (tc.calibrate(model, method, arl=PROMISE, quiet=given).threshold for given in (None, quiet))
    by_model, resampled = (
        len(tc.Detector(model, method, threshold).run(later)) / 100 for threshold in thresholds
    )
    assert by_model > 2
    assert 0.5 < resampled < 2
