"""`tecusum watch` on standard input."""

import json

import numpy as np
import pytest

from tests.support import piped
from tests.support.piped import OPTIONS, csv_lines, events, readings, stamp, watch

VALUES = readings()
LINES = csv_lines(VALUES)


@pytest.fixture(scope="module")
def expected():
    (event,) = events(watch(LINES, *OPTIONS))
    assert 400 < event["alarm_tick"] < 410
    assert event["sensors"][0] == "b"
    return event


def in_ticks(event):
    return {key: value for key, value in event.items() if not key.endswith("_time")}


@pytest.mark.slow
def test_the_methane_week_gives_the_events_of_detect(real_data, detect):
    path = real_data / "metec_methane" / "readings.csv"
    ended = watch(path.read_bytes(), "--train", "130", "--json")
    assert events(ended) == detect(path, "--train", "130")
    assert [one["alarm_tick"] for one in events(ended, "start")] == [
        one["alarm_tick"] for one in events(ended)
    ]


@pytest.mark.slow
def test_counts_timed_by_a_number_give_the_events_of_detect(real_data, detect):
    path = real_data / "irss_c11" / "run01.csv"
    options = ["--model", "poisson", "--train", "45s", "--false-alarm-every", "1h"]
    assert events(watch(path.read_bytes(), *options, "--json")) == detect(path, *options) != []


@pytest.mark.parametrize("options", [[], ["--tick", "2m", "--train", "100"]])
def test_gaps_and_repeated_times_give_the_events_of_detect(detect, tmp_path, options):
    lines = LINES[:250] + LINES[330:420] + [f"{stamp(418)},9,14,11"] + LINES[420:]
    (tmp_path / "gaps.csv").write_text("\n".join(lines) + "\n")
    assert events(watch(lines, *OPTIONS, *options)) == detect(tmp_path / "gaps.csv", *OPTIONS, *options) != []


def rows():
    return ((stamp(tick), row) for tick, row in enumerate(VALUES.tolist()))


FORMS = {
    "semicolons and decimal commas": "\r\n".join(
        line.replace(",", ";").replace(".", ",") for line in LINES
    ).encode(),
    "bare carriage returns": "\r".join(LINES).encode(),
    "utf-16": "\n".join(LINES).encode("utf-16"),
    "banner, units and comments": [
        "\ufeffLogger ready",
        "# v2",
        "Site 4,,,",
        LINES[0],
        "UTC,ppm,ppm,ppm",
        *LINES[1:300],
        "# hi",
        *LINES[300:],
    ],
    "header again after a reset": LINES[:300] + LINES[:1] + LINES[300:],
    "garbage between the rows": "\n".join(LINES[:300]).encode()
    + b"\n\xff\xfe\x00x\n{\n"
    + b"9" * 2_000_000
    + b"\n"
    + "\n".join(LINES[300:]).encode(),
    "a stray time": [
        *LINES[:300],
        "2099-01-01T00:00:00,99,99,99",
        *LINES[300:350],
        "1970-01-01T00:00:00,9,9,9",
        *LINES[350:],
    ],
    "a counter": [f"n,{LINES[0]}", *(f"{number},{line}" for number, line in enumerate(LINES[1:]))],
    "date and time apart": ["date,time,a,b,c", *(line.replace("T", ",") for line in LINES[1:])],
    "json": [
        json.dumps({"time": time, **dict(zip("abc", row, strict=True)), "rssi": -70}) for time, row in rows()
    ],
    "a reading a line": [
        "time,sensor,value",
        *(f"{time},{name},{x}" for time, row in rows() for name, x in zip("abc", row, strict=True)),
    ],
    "repeated radio frames": [
        json.dumps({"time": time, "id": name, "value": x})
        for time, row in rows()
        for name, x in zip("abc", row, strict=True)
        for _ in range(2)
    ],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_line_gives_the_same_event(expected, form):
    assert events(watch(FORMS[form], *OPTIONS)) == [expected]


def test_without_times_each_line_is_a_tick(expected):
    (event,) = events(watch([line.partition(",")[2] for line in LINES], *OPTIONS))
    assert (in_ticks(event), event["alarm_time"]) == (in_ticks(expected), None)


def test_without_a_header_sensors_are_named_by_position(expected):
    (event,) = events(watch([" ".join(map(str, row)) for row in VALUES], *OPTIONS))
    assert (event["alarm_tick"], event["sensors"][0]) == (expected["alarm_tick"], "column 2")


@pytest.mark.parametrize("at", [100, 300])
@pytest.mark.parametrize("jump", [-600, 5_000_000])
def test_a_clock_that_is_set_does_not_stop_detection(expected, at, jump):
    ended = watch(LINES[: at + 1] + csv_lines(VALUES[at:], at + jump)[1:], *OPTIONS)
    (event,) = events(ended)
    assert in_ticks(event) == in_ticks(expected)
    assert event["alarm_time"] == stamp(expected["alarm_tick"] + jump)
    assert "The time has jumped" in ended.stderr


def test_an_event_is_printed_while_the_input_is_still_open(expected):
    with piped.start(*OPTIONS) as process:
        piped.send(process, LINES[: expected["alarm_tick"] + 2])
        assert json.loads(process.stdout.readline())["state"] == "start"
        process.stdin.close()
        assert json.loads(process.stdout.readline())["state"] == "end"


def test_fields_are_chosen_and_excluded():
    assert "Watching 2 sensors: a, c." in watch(LINES, *OPTIONS, "--exclude", "b").stderr
    assert "Watching 1 sensor: b." in watch(LINES, *OPTIONS, "--columns", "[ab]", "--exclude", "a").stderr


def test_training_starts_again_until_there_are_readings():
    values = np.vstack([np.full((200, 3), np.nan), VALUES])
    ended = watch(csv_lines(values), *OPTIONS)
    assert "Training starts again" in ended.stderr
    assert [600 < event["alarm_tick"] < 610 for event in events(ended)] == [True]


def test_a_baseline_file_takes_the_place_of_training(detect, tmp_path):
    (tmp_path / "quiet.csv").write_text("\n".join(csv_lines(readings(events=(), seed=1))) + "\n")
    (tmp_path / "live.csv").write_text("\n".join(LINES) + "\n")
    options = ["--baseline", tmp_path / "quiet.csv", "--threshold", "14"]
    assert events(watch(LINES, *options, "--json")) == detect(tmp_path / "live.csv", *options) != []


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        ([], [], "there are no rows of data"),
        (["hello"] * 300, [], "no row of numbers was found"),
        (LINES[:50], [], "ended before training did, after 49 ticks"),
        (LINES, ["--columns", "x"], "error: --columns x leaves none of the sensors, which include 'a'"),
        (LINES, ["--time-column", "nosuch"], "--time-column names 'nosuch'"),
    ],
)
def test_input_that_cannot_be_watched_is_an_error_that_names_the_cause(lines, options, message):
    ended = watch(lines, *OPTIONS, *options)
    assert (ended.returncode, ended.stdout) == (2, "")
    assert message in ended.stderr


def long_lines(values):
    return [
        "time,sensor,ppm",
        *(
            f"{stamp(t)},{name},{x}"
            for t, row in enumerate(values)
            for name, x in zip("abc", row, strict=True)
        ),
    ]


def test_a_baseline_names_its_sensors_as_the_stream_does_and_no_event_waits(tmp_path):
    (tmp_path / "quiet.csv").write_text("\n".join(long_lines(readings(events=(), seed=1))))
    with piped.start("--baseline", tmp_path / "quiet.csv", "--threshold", "14", "--json") as process:
        piped.send(process, long_lines(VALUES[:8] + np.array([0, 6, 0])))
        assert json.loads(process.stdout.readline())["sensors"][0] == "b"
        process.stdin.close()
        assert json.loads(process.stdout.readline())["state"] == "end"


def test_a_sensor_is_chosen_by_its_column_its_sender_or_its_position():
    assert (
        "Watching 2 sensors: a, c."
        in watch(long_lines(VALUES), *OPTIONS, "--columns", "ppm", "--exclude", "b ppm").stderr
    )
    assert "Watching 1 sensor: b." in watch(LINES, *OPTIONS, "--columns", "3").stderr


def test_what_is_not_watched_is_said(tmp_path):
    assert "--columns 'x' matches no sensor" in watch(LINES, *OPTIONS, "--columns", "a", "x").stderr
    assert "Nothing was searched" in watch(LINES[:201], *OPTIONS, "--state", tmp_path / "state").stderr
    assert events(watch([], *OPTIONS, "--state", tmp_path / "state")) == []
    renamed = [
        line.replace(",a,", ",7," if at < 1000 else ",55,").replace(",b,", ",8,")
        for at, line in enumerate(long_lines(VALUES))
    ]
    assert "--name-column channel" in watch(renamed, *OPTIONS).stderr


def test_a_run_of_one_impossible_value_gets_the_hint():
    values = readings(events=())
    values[500:510, 0] = 85
    assert "give --missing=85" in watch(csv_lines(values), *OPTIONS).stderr


def test_garbage_does_not_flood_the_log():
    assert watch(LINES + ["garbage"] * 5000, *OPTIONS).stderr.count("Dropped") == 1


@pytest.mark.parametrize(
    "text",
    [
        "\n".join([LINES[0], *LINES[:0:-1]]),
        json.dumps([json.loads(line) for line in FORMS["json"]], indent=1),
    ],
    ids=["newest first", "document"],
)
def test_what_is_read_as_a_whole_gives_the_same_event(expected, text):
    assert events(watch(text.encode(), *OPTIONS)) == [expected]


def test_the_header_of_a_long_table_says_what_its_sensors_measure(detect, tmp_path):
    # It drifts across north after training.
    angles = (VALUES * 3 - np.clip(np.arange(700)[:, None] - 250, 0, 400) / 10) % 360
    lines = ["time,station,wind_direction", *long_lines(angles[:, [0, 2, 0]].round())[1:]]
    (tmp_path / "wind.csv").write_text("\n".join(lines))
    assert events(watch(lines, *OPTIONS)) == detect(tmp_path / "wind.csv", *OPTIONS) == []
