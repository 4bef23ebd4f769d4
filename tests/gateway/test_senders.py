"""What a stream does with what its first lines did not show, and with the names of an earlier run."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tecusum.recordings import ReadOptions, RecordingError
from tecusum.recordings.streams import opening as _opening
from tecusum.recordings.streams.baseline import learnt_from
from tecusum.recordings.streams.stream import Stream
from tests.support.piped import stamp
from tests.support.streamed import new_source, stream


@pytest.fixture(autouse=True)
def short_opening(monkeypatch):
    monkeypatch.setattr(_opening, "ENOUGH_BYTES", 1500)


def frames(*senders, ticks=range(200)):
    """Each sender gives the fields of a tick, or None."""
    rows = ({"time": stamp(t)} | fields for t in ticks for sender in senders if (fields := sender(t)))
    return [json.dumps(row).encode() + b"\n" for row in rows]


def radio(number, level, when=lambda t: True, **more):
    return lambda t: when(t) and {"model": "TH", "id": number, "temperature_C": level + t % 2, **more}


def test_a_new_id_takes_the_place_of_one_that_has_stopped():
    found = stream(frames(radio(41, 4, lambda t: t < 120), radio(187, 4, lambda t: t >= 120)))
    assert found.sensors == ("temperature_C",)
    assert not np.isnan(found.ticks).any()
    assert "'TH 187' is taken to be 'TH 41' under a new id" in found.said


@pytest.mark.parametrize("order", [1, -1])
def test_a_neighbour_that_turns_up_is_a_sensor_of_its_own(order):
    found = stream(frames(*[radio(41, 4), radio(9, 30, lambda t: t >= 120)][::order]))
    assert found.sensors == ("temperature_C", "TH 9 temperature_C")
    assert np.count_nonzero(found.ticks[:, 0] > 5) <= 1
    assert (found.ticks[121:, 1] >= 30).all()


def test_after_a_restart_a_neighbour_does_not_take_a_sensors_place():
    first = stream(frames(radio(41, 4)))
    found = stream(frames(radio(9, 30), radio(41, 4), ticks=range(200, 300)), saved=first)
    assert (found.ticks[202:, found.sensors.index("temperature_C")] <= 5).all()


def test_keys_and_readings_may_start_late():
    def device(t):
        return {"a": t % 5, "b": None if t < 120 else 3} | ({"c": 4, "rssi": -70} if t >= 150 else {})

    found = stream(frames(device))
    assert found.sensors == ("a", "b", "c")
    assert np.isfinite(found.ticks).sum(axis=0).tolist() == [200, 80, 50]


def test_a_sensor_may_be_warming_up_throughout_the_first_lines():
    rows = (f"{stamp(t)},{t % 5},{'warming' if t < 120 else t % 3}\n".encode() for t in range(200))
    assert stream([b"time,a,b\n", *rows]).sensors == ("a", "b")


def test_a_sensor_that_climbs_through_the_first_lines_is_no_counter():
    rows = (f"{stamp(t)},{t % 5},{400 + min(t, 90)},{t}\n".encode() for t in range(200))
    assert stream([b"time,a,co2,record\n", *rows]).sensors == ("a", "co2")


def test_a_steady_column_is_left_out_only_on_long_evidence_and_named_if_it_changes(monkeypatch):
    rows = [f"{stamp(t)},{room},{t % 5},{t // 900}\n".encode() for t in range(999) for room in "ab"]
    assert stream([b"time,room,co2,leak\n", *rows]).sensors == ("a co2", "a leak", "b co2", "b leak")
    monkeypatch.setattr(_opening, "ENOUGH_BYTES", 40_000)
    found = stream([b"time,room,co2,leak\n", *rows])
    assert found.sensors == ("a", "b")
    assert "'leak' was left out as fixed" in found.said


@pytest.mark.parametrize("first_heard", [[], [10]])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", '{{"time": "{}", "device": "{}", "temp": {}}}'),
        ("", "{},{},{}"),
        ("time,where,value\n", "{},{},{}"),
        ("", "air,site={1} temp={2} {3}"),
    ],
)
def test_a_sender_that_the_first_lines_hardly_show_is_not_averaged(header, row, first_heard):
    heard = [
        (t, name)
        for t in range(200)
        for name in ("north", "south")
        if name == "north" or t > 130 or t in first_heard
    ]
    rows = (
        row.format(stamp(t), name, t % 2 + 30 * (name == "south"), 1_700_000_000 + 60 * t)
        for t, name in heard
    )
    found = stream(f"{line}\n".encode() for line in [header, *rows])
    assert len(found.sensors) == 2
    assert found.sensors[1].count("south") == 1
    assert found.ticks[:, 0].tolist() == [0, 1] * 100


def test_a_baseline_says_whose_each_name_is(tmp_path):
    (tmp_path / "quiet").write_bytes(b"".join(frames(radio(41, 4, channel=1))))
    live = Stream(ReadOptions(), ["temperature_C"], learnt_from(tmp_path / "quiet", ReadOptions()), print)
    opening = _opening.Opening(ReadOptions())
    opening.add(b"".join(frames(radio(9, 30, lambda t: t < 2, channel=3), radio(41, 4, channel=1))))
    live.start(opening.study(True), is_final=True)
    (readings,) = live.first()
    sensors = live.roll.sensors_of(readings.senders, readings.values)
    assert readings.values[sensors == live.roll.names.index("temperature_C")].max() == 5


@pytest.mark.parametrize(
    ("header", "rows", "names"),
    [
        ("time,sensor,ppm", ["north,1", "south,2"], ("north ppm", "south ppm")),
        ("time,sensor_id,P1,location", ["100,1,2"], ("100 P1", "100 location")),
        ("time,model,channel,id,t", ["TH,1,7,1", "TH,1,9,2"], ("TH 7 1 t", "TH 1 9 t")),
    ],
)
def test_names_that_an_earlier_release_stored_carry_over(header, rows, names):
    source, _ = new_source()
    grid = {"origin": 1_709_251_200 * 10**6, "step": 6e7, "row_step": 6e7, "style": "local"}
    source.resume({"kind": "stamps", "tick_seconds": 60.0} | grid, 5, names)
    lines = [header, *(f"{stamp(t)},{row}" for t in range(5, 40) for row in rows)]
    chunks = [chunk for line in lines for chunk in (f"{line}\n".encode(), None)]
    blocks = [block for chunk in chunks for block in source.take(chunk)]
    assert [block.numbers[0] for block in blocks[:3]] == [5, 6, 7]
    assert (tuple(blocks[-1].names), blocks[-1].rows.tolist()) == (names, [[1, 2]])


def test_the_header_and_the_units_are_remembered():
    first = stream("time,pump\n" + "".join(f"{stamp(t)},{600 + t % 7} W\n" for t in range(100)))
    found = stream("".join(f"{stamp(t)},2.5 kW\n" for t in range(100, 130)), saved=first)
    assert found.sensors == ("pump",)
    assert_array_equal(found.ticks[100:], 2500)


def test_after_a_restart_a_date_that_reads_two_ways_follows_on():
    first = stream("time,a\n" + "".join(f"01/31/2025 23:{t:02},{t % 7}\n" for t in range(60)))
    found = stream("time,a\n" + "".join(f"02/01/2025 00:{t:02},{t % 7}\n" for t in range(60)), saved=first)
    assert (len(found.ticks), found.source.clock.time_of(60)) == (120, "2025-02-01T00:00:00")


def test_lines_of_debugging_among_the_rows_do_not_stop_it():
    rows = (f"{stamp(t)},{t % 5}\nretry,3\n" for t in range(100))
    found = stream("time,a\n" + "".join(rows))
    assert (len(found.ticks), found.said.count("Dropped")) == (100, 1)


def test_a_wrong_column_is_refused_while_the_input_is_open():
    source, _ = new_source(time_column="nosuch")
    list(source.take(("time,a\n" + "".join(f"{stamp(t)},1\n" for t in range(6))).encode()))
    with pytest.raises(RecordingError, match="--time-column names 'nosuch'"):
        list(source.take(None))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a" * (4 << 20), "line 1 is longer than the limit"),
        (("1," * 10_000 + "1\n") * 3, "more than the limit of 10,000"),
        ('{"a":' * 17 + "1" + "}" * 17 + "\n", "16 levels"),
        ('{"0": 1}\n' + json.dumps(dict.fromkeys(map(str, range(1, 10_001)), 1)), "more keys"),
    ],
    ids=["line", "columns", "depth", "keys"],
)
def test_the_limits_are_those_of_a_file(text, cause):
    with pytest.raises(RecordingError, match=cause):
        stream(text.encode()[at : at + 65_536] for at in range(0, len(text), 65_536))
