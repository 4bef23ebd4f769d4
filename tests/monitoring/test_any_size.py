"""The default search: every size of change, under one promise."""

import copy
import re

import numpy as np
import pytest

import tecusum as tc
from tecusum._calibration import formula

SENSORS, TRAINING = 10, 3000


@pytest.fixture(scope="module")
def trained():
    monitor = tc.Monitor(map(str, range(SENSORS)), train=TRAINING, false_alarm_every=30_000)
    monitor.run(np.random.default_rng(0).normal(20, 2, (TRAINING, SENSORS)))
    return monitor


def share_found(trained, height, length, sensors, runs=30):
    rng, found = np.random.default_rng(1), 0
    for _ in range(runs):
        readings = rng.normal(20, 2, (100 + length, SENSORS))
        readings[100:, :sensors] += height
        found += any(event.alarm_tick >= TRAINING + 100 for event in copy.deepcopy(trained).run(readings))
    return found / runs


@pytest.mark.parametrize(("sigmas", "length", "sensors"), [(8, 2, 1), (3, 3, 3), (1.2, 40, 1), (0.2, 500, 7)])
def test_a_puff_and_a_faint_swell_are_both_found(trained, sigmas, length, sensors):
    assert share_found(trained, 2 * sigmas, length, sensors) > 0.85


def test_one_wild_tick_is_no_event(trained):
    assert share_found(trained, 1e6, 1, sensors=1) < 0.1


def test_the_smallest_change_is_found_about_half_the_time(trained):
    (note,) = (note for note in trained.notes if "smallest change" in note)
    size = float(re.search(r"in 30 ticks: 0 ([\d.]+),", note)[1])
    half, whole, double = (share_found(trained, factor * size, 30, 1, runs=60) for factor in (0.5, 1, 2))
    assert half < 0.15
    assert 0.3 < whole < 0.7
    assert double > 0.95


def test_a_given_shift_is_repeated_as_given():
    readings = np.random.default_rng(2).normal(size=(500, 2))
    assert "a rise of 1.125 sigma" in " ".join(tc.detect(readings, shift=1.125, threshold=9).notes)


def test_a_threshold_of_the_users_is_for_one_size():
    readings = np.random.default_rng(2).normal(size=(500, 2))
    said = [
        " ".join(tc.detect(readings, **options).notes)
        for options in ({}, {"threshold": 9}, {"threshold": 9, "shift": "any"})
    ]
    assert ["any size" in one for one in said] == [True, False, True]


@pytest.mark.parametrize("model", [tc.Gaussian(shift="any"), tc.Poisson(4, ratio="any")], ids=repr)
def test_a_bank_on_a_fixed_baseline_keeps_its_promise(model):
    method = tc.FadingTECusum()
    detector = tc.Detector(model, method, tc.calibrate(model, method, 3, arl=500).threshold, 3)
    assert 160 < len(detector.run(model.sample(np.random.default_rng(3), (100_000, 3)))) < 240


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shift", "sensors", "arl"), [(1, 1, 1e3), (1, 10, 3e4), (2.7, 40, 1e6), (0.3, 10, 1e6)]
)
def test_the_formula_agrees_with_simulation(shift, sensors, arl):
    method = tc.FadingTECusum()._completed(lambda: shift**2 / 2, sensors)
    threshold = formula.threshold(shift**2 / 2, method.memory, method.floor, sensors, arl)
    assert 0.7 < tc.average_run_length(tc.Gaussian(shift=shift), method, threshold, sensors).arl / arl < 1.6


@pytest.mark.slow
@pytest.mark.parametrize("training", [60, 600])
def test_the_promise_holds_after_a_short_training(training):
    rng = np.random.default_rng(4)
    recordings = (rng.normal(size=(training + 20_000, SENSORS)) for _ in range(25))
    assert 50 < sum(len(tc.detect(one, train=training, false_alarm_every=5000)) for one in recordings) < 200


def test_a_faint_event_stays_one_but_does_not_swallow_the_next(trained):
    readings = np.random.default_rng(5).normal(20, 2, (1500, SENSORS))
    readings[100:700, :3] += 0.8
    (faint,) = (event for event in copy.deepcopy(trained).run(readings) if event.state == "end")
    assert faint.end_tick - faint.alarm_tick > 300
    readings[faint.end_tick - TRAINING + 120 :][:5, 9] += 30
    _, puff = (event for event in copy.deepcopy(trained).run(readings) if event.state == "end")
    assert puff.sensors == ["9"]
