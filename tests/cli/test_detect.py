import datetime
import re

import numpy as np
import pytest

START = datetime.datetime(2024, 3, 1)
OPTIONS = ["--train", "300", "--false-alarm-every", "30000"]


def write(path, readings, names=("north", "east", "south")):
    times = (START + datetime.timedelta(minutes=tick) for tick in range(len(readings)))
    rows = (f"{time},{','.join(map(str, row))}" for time, row in zip(times, readings.round(4), strict=True))
    path.write_text("\n".join([f"time,{','.join(names)}", *rows, ""]), encoding="utf-8")
    return path


@pytest.fixture
def noise():
    return np.random.default_rng(0).normal(10, 1, (900, 3))


@pytest.fixture
def passage(noise, tmp_path):
    noise[500:540, 1] += 3
    noise[530:550, 2] += 3
    return write(tmp_path / "passage.csv", noise)


def test_one_passage_is_one_event(detect, passage):
    (event,) = detect(passage, *OPTIONS)
    assert 490 <= event["onset_tick"] <= 501 < event["alarm_tick"] <= 510
    assert 540 <= event["end_tick"] <= 560
    assert event["sensors"] == ["east", "south"]
    for name in ("onset", "alarm", "end"):
        assert (
            event[f"{name}_time"] == (START + datetime.timedelta(minutes=event[f"{name}_tick"])).isoformat()
        )


@pytest.mark.parametrize("method", ["fading", "te", "censored", "sum", "max", "fma"])
def test_every_method_finds_it(detect, passage, method):
    assert [500 <= event["alarm_tick"] <= 530 for event in detect(passage, *OPTIONS, "--method", method)] == [
        True
    ]


def test_durations_and_ticks_agree(detect, passage):
    assert detect(passage, "--train", "5h", "--false-alarm-every", "500h") == detect(passage, *OPTIONS)


def test_a_short_merge_splits_the_event(detect, passage):
    assert len(detect(passage, *OPTIONS, "--merge", "0")) > 3


def test_assumptions_go_to_standard_error_and_the_table_to_standard_output(tecusum, passage):
    result = tecusum("detect", passage, "--train", "300", "--false-alarm-every", "10d")
    assert "3 sensors: north, east, south" in result.err
    assert "one false alarm in 10 days" in result.err
    header, row = result.out.splitlines()
    assert header.startswith("event")
    assert re.search(r"  east up.*, south up", row)


def test_no_event_is_no_error(tecusum, noise, tmp_path):
    result = tecusum("detect", write(tmp_path / "quiet.csv", noise), *OPTIONS)
    assert result.status == 0
    assert result.out.startswith("No events in 600 ticks")


def test_a_sensor_without_training_readings_is_dropped_by_name(tecusum, noise, tmp_path):
    noise[:400, 0] = np.nan
    assert (
        "Dropped north: no readings" in tecusum("detect", write(tmp_path / "late.csv", noise), *OPTIONS).err
    )


def test_control_characters_in_a_name_do_not_reach_the_terminal(tecusum, noise, tmp_path):
    noise[500:540, 0] += 3
    result = tecusum("detect", write(tmp_path / "names.csv", noise, ("a\x1b[2Jb", "c", "d")), *OPTIONS)
    assert "[2Jb" in result.out
    assert "\x1b" not in result.out + result.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--train", "5000"], "nothing to search"),
        (["--train", "soon"], "'soon' is not a length"),
        (["--train", "3"], "--train must be at least"),
        (["--ratio", "2"], "--ratio goes with --model poisson"),
        (["--shift", "nan"], "shift must be"),
        (["--method", "te", "--alpha", "2"], "alpha must be between 0 and 1"),
        (["--threshold", "5", "--false-alarm-every", "1d"], "not both"),
        (["--threshold", "nan"], "threshold must be"),
        (["--time-column", "none", "--train", "1h"], "give --tick"),
    ],
)
def test_bad_options_are_named(tecusum, passage, options, message):
    result = tecusum("detect", passage, *options)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_a_missing_file_is_named(tecusum, tmp_path):
    result = tecusum("detect", tmp_path / "absent.csv")
    assert result.status == 2
    assert "absent.csv" in result.err


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))])
def test_the_demo_finds_its_plume(tecusum, seed):
    result = tecusum("demo", "--seed", seed)
    assert result.status == 0
    assert "seconds after it reached the first sensor" in result.out
