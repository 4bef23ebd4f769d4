"""The options and warnings for sensors that are not as the paper assumes."""

import numpy as np
import pandas as pd
import pytest

OPTIONS = ["--train", "400", "--threshold", "14"]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def save(tmp_path):
    def write(readings, name="readings.csv", columns="abc", step="1min"):
        times = pd.date_range("2024-03-01", periods=len(readings), freq=step, name="time")
        pd.DataFrame(readings, times, list(columns)).to_csv(tmp_path / name)
        return tmp_path / name

    return write


def test_drift_raises_events_only_without_conditioning(detect, save, rng):
    path = save(rng.normal(size=(6000, 3)) + np.linspace(0, 6, 6000)[:, None])
    assert detect(path, *OPTIONS) == []
    assert detect(path, *OPTIONS, "--no-conditioning") != []


@pytest.mark.parametrize(("direction", "sensors"), [("up", ["a"]), ("down", ["b"]), ("both", ["a", "b"])])
def test_direction(detect, save, rng, direction, sensors):
    readings = rng.normal(size=(1000, 3))
    readings[500:530, 0] += 3
    readings[800:830, 1] -= 3
    assert [
        event["sensors"][0] for event in detect(save(readings), *OPTIONS, "--direction", direction)
    ] == sensors


def test_a_spike_counts_only_with_the_option(detect, save, rng):
    readings = rng.normal(size=(1000, 3))
    readings[700] = 500
    assert detect(save(readings), *OPTIONS) == []
    assert [event["alarm_tick"] for event in detect(save(readings), *OPTIONS, "--spikes")] == [700]


def test_drift_sets_how_long_an_event_can_last(detect, save, rng):
    readings = rng.normal(size=(3000, 3))
    readings[500:1800, 0] += 3
    ends = [detect(save(readings), *OPTIONS, *more)[0]["end_tick"] for more in ([], ["--drift", "10h"])]
    assert ends[0] < 1100
    assert 1780 < ends[1] < 1810


def test_a_baseline_file_is_matched_by_name(tecusum, detect, save, rng):
    quiet = save(rng.normal([100, 0, 7], 1, (500, 3)), "quiet.csv", columns="baz")
    readings = rng.normal([0, 100, 50], 1, (300, 3))
    readings[5:35, 1] += 3
    options = [save(readings), "--baseline", quiet, "--threshold", "14"]
    (event,) = detect(*options)
    assert (event["sensors"][0], 5 < event["alarm_tick"] < 20) == ("b", True)
    assert "Dropped c: not in --baseline" in tecusum("detect", *options).err


@pytest.mark.parametrize(
    ("form", "message"), [({"columns": "xyz"}, "none of the file's"), ({"step": "1h"}, "--tick")]
)
def test_a_baseline_file_that_does_not_fit_is_refused(tecusum, save, rng, form, message):
    readings = rng.normal(size=(100, 3))
    result = tecusum("detect", save(readings), "--baseline", save(readings, "quiet.csv", **form))
    assert result.status == 2
    assert message in result.err


def moving_sum(values, length=30):
    totals = values.cumsum(axis=0)
    return totals[length:] - totals[:-length]


SHAPE = (600, 3)


@pytest.mark.parametrize(
    ("make", "options", "words"),
    [
        (lambda rng: rng.poisson(3, SHAPE), [], "--model poisson"),
        (lambda rng: rng.normal(50, 1, SHAPE), ["--model", "poisson"], "--model gaussian"),
        (lambda rng: moving_sum(rng.poisson(1, SHAPE)), ["--model", "poisson"], "not independent"),
        (lambda rng: rng.negative_binomial(4, 0.3, SHAPE), ["--model", "poisson"], "vary more than Poisson"),
        (
            lambda rng: rng.negative_binomial(4, 0.3, SHAPE),
            ["--model", "poisson", "--no-conditioning"],
            "--resample",
        ),
        (
            lambda rng: moving_sum(rng.normal(size=SHAPE)),
            ["--no-conditioning"],
            "leave out --no-conditioning",
        ),
        (lambda rng: np.repeat(rng.normal(size=(60, 3)), 10, axis=0), [], "held and repeated"),
        (lambda rng: rng.normal(size=SHAPE) * [0, 1, 1], [], "a: constant in training"),
        (
            lambda rng: rng.normal(size=SHAPE) + 30 * (np.arange(600) // 20 == 9)[:, None],
            [],
            "Every sensor: what looks like an event",
        ),
    ],
)
def test_training_that_contradicts_the_model_is_said(tecusum, save, rng, make, options, words):
    result = tecusum("detect", save(make(rng)), *OPTIONS, *options)
    assert result.status == 0
    assert words in result.err


def test_clean_training_brings_no_warning(tecusum, save, rng):
    assert tecusum("detect", save(rng.normal(size=SHAPE)), *OPTIONS).err.endswith("is promised.\n")


def test_the_default_chain_keeps_its_promise(detect, save, rng):
    path = save(rng.normal(size=(121_000, 3)).round(3))
    for options in ([], ["--resample"]):
        assert 30 <= len(detect(path, "--train", "5000", "--false-alarm-every", "2000", *options)) <= 116
