import argparse
import pickle
import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pytest

import tecusum as tc
from tecusum.cli import detect as command

OPTIONS = {"train": 200, "threshold": 14}
FLAGS = ["--train", 200, "--threshold", 14]


def as_json(events):
    return [{key: value for key, value in asdict(event).items() if key != "state"} for event in events]


def outline(events):
    return [(event.onset_tick, event.alarm_tick, event.end_tick, event.peak) for event in events]


@pytest.fixture
def path(frame, tmp_path):
    frame.to_csv(tmp_path / "readings.csv", index_label="time")
    return tmp_path / "readings.csv"


def test_a_path_a_frame_and_an_array_give_the_events_of_the_command(detect, path, frame, readings):
    expected = detect(path, "--train", "200m", "--threshold", 14)
    assert len(expected) == 2
    assert (
        as_json(tc.detect(path, train="200m", threshold=14))
        == as_json(tc.detect(frame, train="200m", threshold=14))
        == expected
    )
    numbered = tc.detect(readings, train="200m", threshold=14, tick="1m")
    assert outline(numbered) == outline(tc.detect(frame, **OPTIONS))
    assert (numbered[0].sensors, numbered[0].alarm_time) == (["1"], None)


def test_every_flag_of_the_command_is_a_keyword(path):
    parser = argparse.ArgumentParser(add_help=False)
    command.configure(parser)
    flags = {flag[2:].replace("-", "_") for action in parser._actions for flag in action.option_strings}
    values = dict.fromkeys(flags - {"json"}) | OPTIONS | {"name_column": "none", "no_conditioning": False}
    assert tc.detect(path, **values) == tc.detect(path, **OPTIONS)
    for name in flags - {"json"}:
        with pytest.raises((TypeError, ValueError), match=name.removesuffix("s")):
            tc.detect(path, **{name: object()})


@pytest.mark.parametrize(
    "reshape",
    [
        lambda frame: frame.reset_index(names="when"),
        lambda frame: frame.iloc[::-1],
        lambda frame: frame.to_period(),
        lambda frame: frame.set_axis(frame.index.astype(str)),
        lambda frame: frame.set_axis(frame.index.to_numpy("datetime64[s]")),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.astype(object),
        lambda frame: frame.assign(site="yard, east", row=range(len(frame))),
        lambda frame: frame.melt(var_name="sensor", ignore_index=False),
    ],
)
def test_a_frame_in_another_shape_gives_the_same_events(frame, reshape):
    assert tc.detect(reshape(frame), **OPTIONS) == tc.detect(frame, **OPTIONS) != []


def test_an_index_of_unix_times_gives_the_times(frame):
    seconds = frame.index.to_numpy("datetime64[s]").astype(np.int64)
    assert (
        tc.detect(frame.set_axis(seconds), **OPTIONS) == tc.detect(frame.tz_localize("UTC"), **OPTIONS) != []
    )


def test_the_names_given_to_a_baseline_array_are_said(frame):
    events = tc.detect(frame, baseline=frame[:200].to_numpy(), columns=["c", "a", "b"], threshold=14)
    assert "Its columns are taken to be c, a, b, in that order." in events.notes


def test_zoned_times_are_given_in_utc_or_the_zone_asked_for(frame):
    frame = frame.tz_localize("Europe/Paris")
    assert tc.detect(frame, **OPTIONS)[0].alarm_time.startswith("2024-03-01T04:0")
    assert tc.detect(frame, **OPTIONS, timezone="Europe/Paris")[0].alarm_time.endswith(":00+01:00")


def test_the_readings_are_left_as_they_were(frame):
    marked = frame.fillna(-200)
    array = marked.to_numpy().copy()
    for readings in (marked, array):
        found = tc.detect(readings, **OPTIONS, missing=-200, direction="both")
        assert outline(found) == outline(tc.detect(frame, **OPTIONS, direction="both"))
    assert marked.equals(frame.fillna(-200))
    np.testing.assert_array_equal(array, marked)


def test_a_baseline_frame_is_matched_by_name(frame):
    events = tc.detect(frame[200:], baseline=frame[:200][["c", "b"]], threshold=14)
    assert [event.sensors for event in events] == [["b"], ["c"]]
    assert "Dropped a: not in `baseline`." in events.notes


def test_it_prints_as_the_command_does_but_only_when_asked(tecusum, path, capsys):
    events = tc.detect(path, **OPTIONS)
    assert capsys.readouterr() == ("", "")
    result = tecusum("detect", path, *FLAGS)
    assert f"{events}\n" == f"{result.err}\n{result.out}"
    assert str(events[0]).startswith("Event from 2024-03-01T0")


def test_events_turn_into_a_frame_and_a_pickle(frame):
    pandas, events = sys.modules["pandas"], tc.detect(frame, **OPTIONS)
    assert list(events.to_frame()) == list(pandas.DataFrame(events))
    assert events.to_frame().alarm_time.tolist() == [frame.index[event.alarm_tick] for event in events]
    assert tc.detect(frame.to_numpy(), **OPTIONS).to_frame().alarm_time.isna().all()
    assert events.to_frame().sensors.tolist() == [["b"], ["c"]]
    assert list(tc.detect(frame[:290], **OPTIONS).to_frame()) == list(events.to_frame())
    assert pickle.loads(pickle.dumps(events)) == events
    assert b"tecusum._" not in pickle.dumps(events)


@pytest.mark.parametrize(
    ("options", "flags", "keyword", "flag"),
    [
        ({"train": 900}, ["--train", 900], "a shorter `train`", "a shorter --train"),
        ({"shift": 0}, ["--shift", 0], "shift must", "--shift must"),
        ({"columns": "z"}, ["--columns", "z"], "columns names", "--columns names"),
        ({"columns": "1"}, ["--columns", "1"], "not in columns", "not in --columns"),
        ({"timezone": "--tick"}, ["--timezone=--tick"], "timezone '--tick'", "--timezone '--tick'"),
    ],
)
def test_the_same_error_names_a_keyword_or_a_flag(tecusum, path, options, flags, keyword, flag):
    with pytest.raises(ValueError, match=keyword) as refusal:
        tc.detect(path, **options)
    assert flag not in str(refusal.value)
    assert flag in tecusum("detect", path, *flags).err


def test_a_missing_file_is_the_usual_error(tmp_path):
    with pytest.raises(FileNotFoundError):
        tc.detect(tmp_path / "absent.csv")


def test_neither_pandas_nor_matplotlib_is_needed():
    code = (
        "import sys; sys.modules.update(pandas=None, matplotlib=None); import numpy, tecusum;"
        "x = numpy.random.default_rng(0).normal(size=(300, 2)); x[200:] += 5;"
        "monitor = tecusum.Monitor(['a', 'b'], train=99, threshold=9);"
        "print(len(tecusum.detect(x, threshold=9)), len(monitor.run(x)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["1", "1"]
