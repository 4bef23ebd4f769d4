import gzip
import json
import os
import shlex
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tecusum as tc
from tecusum.cli import main
from tecusum.recordings import ReadOptions, RecordingError, open_recording

VALUES = np.random.default_rng(0).normal(20, 2, (400, 2)).round(2)
START = datetime(2025, 3, 11)


def table(first, last, header="time,a,b", row="{t},{a},{b}"):
    rows = (
        row.format(t=START + timedelta(hours=at), a=a, b=b, n=at, epoch=1_741_651_200 + 3600 * at)
        for at, (a, b) in enumerate(VALUES[first:last], first)
    )
    return "\n".join([header, *rows, ""]).lstrip()


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(files):
        for name, content in files.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return list(files)

    return write


@pytest.fixture
def read(write):
    def read(files, **options):
        with open_recording(write(files), ReadOptions(**options)) as recording:
            return recording, np.concatenate(list(recording.blocks()))

    return read


def test_days_in_any_order_and_form(read):
    recording, ticks = read(
        {
            "c.csv": table(48, 72, "Shed\n\nb;Zeit;a", "{b};{t};{a}").replace(".", ",").encode("utf-16"),
            "a.csv.gz": gzip.compress(table(0, 25).encode()),
            "b.csv": table(24, 48, ""),
            "empty.csv": "",
            "header.csv": "time,a,b\n",
            "titles.csv": "Serial,123\ntime,a,b\n",
            "d.jsonl": table(72, 96, "", '{{"ts": {epoch}, "a": {a}, "b": {b}}}'),
            "e.csv": table(96, 120, "date,time,a,b", "{t:%F,%T},{a},{b}"),
        }
    )
    assert recording.sensors == ("a", "b")
    assert recording.notes[0].startswith("empty.csv, header.csv, titles.csv: There are no rows")
    assert "5 files are read as one recording" in recording.notes[1]
    assert_array_equal(ticks, VALUES[:120])


def test_a_column_that_comes_later(read):
    _, ticks = read({"1.csv": table(0, 24, "time,a", "{t},{a}"), "2.csv": table(24, 48)})
    assert_array_equal(ticks[:, 0], VALUES[:48, 0])
    assert_array_equal(ticks[:, 1], [np.nan] * 24 + list(VALUES[24:48, 1]))


def test_exports_that_repeat_each_other_are_one_recording(read):
    recording, ticks = read({"1.csv": table(0, 90), "2.csv": table(20, 99), "3.csv": table(30, 40)})
    assert recording.sensors == ("a", "b")
    assert np.allclose(ticks, VALUES[:99])


def test_one_file_settles_the_date_order(read):
    days = {f"{at}.csv": table(24 * at, 24 * at + 24, row="{t:%m/%d/%Y %H:%M},{a},{b}") for at in (1, 0, 2)}
    recording, ticks = read(days)
    assert recording.first_time == "2025-03-11T00:00:00"
    assert_array_equal(ticks, VALUES[:72])


@pytest.mark.parametrize("row", ["{t},", "{epoch},", "{n}0,", "{t:%T},", ""])
def test_a_file_for_each_sensor(read, row):
    header = "time,value" if row else "value"
    files = {"north.csv": table(0, 48, header, row + "{a}"), "south.csv": table(0, 48, header, row + "{b}")}
    recording, ticks = read(files)
    assert recording.sensors == ("north", "south")
    assert_array_equal(ticks, VALUES[:48])


@pytest.mark.parametrize(
    ("name", "sensors"),
    [
        ("{}_2025-03-1{}.csv", ("s1", "s2")),
        ("{}/day{}.csv", ("s1/day", "s2/day")),
        ("2025031{1}-{0}.csv", ("s1", "s2")),
    ],
)
def test_a_file_for_each_sensor_and_day(read, name, sensors):
    files = {
        name.format(sensor, day): table(24 * day, 24 * day + 24, "time,pm", row)
        for day in range(3)
        for sensor, row in (("s1", "{t},{a}"), ("s2", "{t},{b}"))
    }
    recording, ticks = read(files)
    assert recording.sensors == sensors
    assert_array_equal(ticks, VALUES[:72])


@pytest.mark.parametrize(
    ("one", "other", "sensors"),
    [
        (("time,a", "{t},{a}"), ("time,b", "{t},{b}"), ("a", "b")),
        (("time,sensor_id,pm", "{t},7,{a}"), ("time,sensor_id,pm", "{t},8,{b}"), ("7", "8")),
    ],
)
def test_files_that_name_their_own_sensors(read, one, other, sensors):
    recording, ticks = read({"x.csv": table(0, 48, *one), "y.csv": table(0, 48, *other)})
    assert recording.sensors == sensors
    assert_array_equal(ticks, VALUES[:48])


def test_long_files_with_the_same_names_stay_apart(read):
    rows = {"x.csv": "{t},hall,{a}\n{t},attic,{b}", "y.csv": "{t},hall,{b}\n{t},attic,{b}"}
    recording, ticks = read({name: table(0, 48, "time,room,value", row) for name, row in rows.items()})
    assert recording.sensors == ("x hall", "x attic", "y hall", "y attic")
    assert_array_equal(ticks, VALUES[:48, [0, 1, 1, 1]])


def test_the_choice_can_be_overruled(read):
    days = {"x.csv": table(0, 24), "y.csv": table(24, 48)}
    assert read(days, name_columns=("file",))[0].sensors == ("x a", "x b", "y a", "y b")
    untimed = {"x.csv": table(0, 24, "a,b", "{a},{b}"), "y.csv": table(24, 48, "a,b", "{a},{b}")}
    assert_array_equal(read(untimed, name_columns=("none",))[1], VALUES[:48])


def test_times_of_day_take_their_date_from_the_name(read):
    files = {f"2025-03-1{at}.csv": table(24 * at, 24 * at + 24, row="{t:%T},{a},{b}") for at in (1, 0)}
    assert_array_equal(read(files)[1], VALUES[:48])


def test_notes_and_errors_name_the_file_and_its_line(read):
    days = {"x.csv": table(0, 24), "y.csv": table(24, 48)}
    recording, _ = read(days | {"z.csv": table(48, 50) + "oops,1,2\n" + table(50, 72, "")})
    assert "line 4 of z.csv: 'oops" in recording.notes[1]
    for content, cause in (
        (table(48, 99) + "oops,1,2\n" * 30, "line 53 of z.csv"),
        (b"%PDF", "^z.csv: this is a PDF"),
        ("a,b\n1,2\n3,1\n", "z.csv has no times, but y.csv has dates"),
    ):
        with pytest.raises(RecordingError, match=cause):
            read(days | {"z.csv": content})


def test_files_are_not_all_open_at_once(write):
    if not os.path.isdir("/proc/self/fd"):
        pytest.skip("open files cannot be counted here")
    paths = write({f"{at}.csv": table(4 * at, 4 * at + 4) for at in range(50)})
    before = len(os.listdir("/proc/self/fd"))
    with open_recording(paths) as recording:
        assert len(os.listdir("/proc/self/fd")) <= before + 1
        assert_array_equal(np.concatenate(list(recording.blocks())), VALUES[:200])


def test_the_commands_and_the_library_take_several(write, capsys):
    paths = write({"x.csv": table(0, 200), "y.png": table(200, 400)})
    assert main(["inspect", *paths, "--json", "--columns", "a", "b"]) == 0
    assert shlex.split(json.loads(capsys.readouterr().out)["command"])[2:4] == paths
    assert main(["detect", *paths, "--plot", "y.png"]) == 2
    assert "overwrite" in capsys.readouterr().err
    with pytest.raises(ValueError, match="overwrite"):
        tc.detect(paths, plot="y.png")
    events = tc.detect([Path(path) for path in paths], train=200, threshold=50)
    assert events.notes[0].startswith("Read x.csv and 1 more file: 400 ticks")
    assert '`name_column="file"`' in events.notes[1]
