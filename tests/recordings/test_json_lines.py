import gzip
import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tecusum.recordings import CsvLines, ReadOptions, RecordingError, read_json_line, read_stamp

VALUES = np.random.default_rng(0).normal(size=(40, 2)).round(3)


def lines(objects):
    return "".join(json.dumps(one) + "\n" for one in objects)


NESTED = lines(
    {"note": '#1, "x"\n', "Time": f"2024-01-31T10:{tick:02}:00", "air": {"a": a}, "Wifi": {"RSSI": -tick % 7}}
    | ({"late": [b]} if tick >= 10 else {})
    for tick, (a, b) in enumerate(VALUES)
)


@pytest.mark.parametrize(
    "content",
    [NESTED, gzip.compress(NESTED.encode()), NESTED.encode("utf-16"), NESTED.replace("\n", "\r\n\r\n")],
    ids=["plain", "gzip", "utf-16", "blank lines"],
)
def test_nested_keys_that_come_and_go(read, content):
    recording, ticks = read(content)
    assert recording.sensors == ("air.a", "late.0")
    assert recording.ignored == {"note": "text", "Wifi.RSSI": "housekeeping"}
    assert_array_equal(ticks[:, 0], VALUES[:, 0])
    assert_array_equal(ticks[:, 1], [np.nan] * 10 + list(VALUES[10:, 1]))


def test_radio_frames_name_their_device_and_arrive_twice(read):
    frames = (
        {"time": 1_700_000_000 + 60 * tick + 9 * at + again, "model": "TH", "id": 7 + at, "channel": 1}
        | {"battery_ok": 1, ("temperature_C", "wind")[at]: value}
        for (tick, at), value in np.ndenumerate(VALUES)
        for again in range(2)
    )
    recording, ticks = read(lines(frames))
    assert (recording.sensors, recording.tick_seconds) == (("7 temperature_C", "8 wind"), 60)
    assert_array_equal(ticks, VALUES)


def test_a_cut_line_is_left_out_and_named(read):
    recording, _ = read(NESTED[:-9])
    assert recording.rows == 39
    assert "line 40" in recording.notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (NESTED + '{"a":' * 17 + "1" + "}" * 17, "line 41: .* 16 levels"),
        ('{"a":' * 100_000, "line 1: .* 16 levels"),
        (NESTED + '{"a":"' + "x" * 2**20 + '"}', "line 41 is longer"),
        (lines([{str(key): 1 for key in range(10_001)}]), "limit of 10,000"),
        (json.dumps({"a": 1, "b": 2}, indent=1) * 9, "a whole JSON object"),
    ],
    ids=["deep", "endless", "long", "wide", "indented"],
)
def test_limits(read, text, cause):
    with pytest.raises(RecordingError, match=cause):
        read(text)


def test_single_lines():
    options = ReadOptions(missing=("-200",))
    line = '{"time": "1970-01-02 00:00:00", "model": "TH", "id": 7, "rssi": -3, "air": {"co2": 415}}'
    assert read_json_line(line, options)[:2] == ("1970-01-02 00:00:00", {"TH 7 air.co2": 415})
    assert read_stamp("1970-01-02 00:00:00", "time", options) == (86_400, "local", 1)
    table = CsvLines("time;sensor;value", options)
    assert table.read("1700000000500;north;1,5")[:2] == ("1700000000500", {"north": 1.5})
    assert read_stamp("1700000000500", "time", options) == (1_700_000_000.5, "zoned", 1)
    assert np.isnan(table.read("5;north;-200").readings["north"])
    with pytest.raises(RecordingError, match="--date-order"):
        read_stamp("01/02/2024 10:00", "time", options)
