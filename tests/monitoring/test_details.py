import json
import pickle
import sys
from math import inf, nan

import numpy as np
import pytest

import tecusum as tc
from tecusum._base import state_file
from tecusum._monitoring.details import Evidence
from tecusum._monitoring.events import Merger
from tests.support import piped


def evidence(sensor, onset=5, direction="up", baseline=nan, extreme=nan, weight=20.0):
    return Evidence(sensor, weight, onset, direction, baseline, extreme)


def merged(*alarms):
    """The event at its start and at its end."""
    merger = Merger(30)
    changes = [event for tick, kept in enumerate(alarms, 10) for event in merger.add(tick, 20.0, kept)]
    return [*changes, *merger.close()]


def outline(event):
    return [tuple(detail.values()) for detail in event.details]


def test_sensors_come_in_the_order_reached_and_never_before_the_event():
    _, event = merged(
        [evidence("b", 7), evidence("a", 5), evidence("faint", 1, weight=1.0)],
        [evidence("c", 2, weight=99.0), evidence("d", 11), evidence("a", 11)],
    )
    assert event.onset_tick == 5
    assert event.sensors[0] == "c"
    assert [one[:2] for one in outline(event)] == [("a", 5), ("c", 5), ("b", 7), ("d", 11)]


@pytest.mark.parametrize(("way", "other", "sign"), [("up", "down", 1), ("down", "up", -1)])
def test_a_sensor_keeps_its_first_direction_and_baseline_and_its_furthest_extreme(way, other, sign):
    alarms = [(way, 1, 4), (way, 2, 6), (other, 9, 8), (way, 3, 5), (way, nan, nan)]
    start, end = merged(*([evidence("a", 5, one, sign * a, sign * b)] for one, a, b in alarms))
    assert outline(start) == [("a", 5, way, sign * 1, sign * 4)]
    assert outline(end) == [("a", 5, way, sign * 1, sign * 6)]


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ((20.0123456789, 24.3234912345), (20.01235, 24.32349)),
        ((101325.0123456789, 101325.5123456789), (101325.012346, 101325.512346)),
        ((20.0123456789, 1e9 / 3), (20.0123, 333333000.0)),
        ((0.0, 1e-9 / 3), (0.0, 3.33333e-10)),
        ((2.0, 2.0), (2.0, 2.0)),
        ((-1e308, sys.float_info.max), (-1e308, 1.79769e308)),
        ((nan, 1 / 3), (None, 0.333333)),
        ((nan, inf), (None, None)),
    ],
)
def test_readings_are_rounded_and_fit_for_json(given, shown):
    _, event = merged([evidence("a", 5, "up", *given)])
    assert outline(event)[0][3:] == shown
    assert json.loads(json.dumps(event.details, allow_nan=False)) == event.details
    assert "a up" in str(event)


def test_the_words_stay_short_and_plain():
    kept = [evidence(f"s{at}\x1b", 60 - at, "up", 20.12, 24.31, weight=99.0 - at) for at in range(60)]
    _, event = merged(kept)
    assert str(event).partition("): ")[2] == (
        r"s5\x1b up, s4\x1b up, s3\x1b up, s2\x1b up 20.1 to 24.3, s1\x1b up 20.1 to 24.3, "
        r"s0\x1b up 20.1 to 24.3 and 54 more"
    )


def test_events_stay_hashable_and_need_no_details():
    _, event = merged([evidence("a")])
    assert len({event, pickle.loads(pickle.dumps(event))}) == 1
    old = tc.Event(7, 9, 20, None, None, None, ["a"], 31.0, "end")
    del vars(old)["details"]
    assert pickle.loads(pickle.dumps(old)).details == []


def rise_and_drop():
    readings = piped.readings(events=())
    readings[400:460, 2] -= 4
    readings[420:460, 0] += 4
    return readings


@pytest.mark.parametrize("conditioning", [True, False])
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [("0", "up")]),
        ({"direction": "down"}, [("2", "down")]),
        ({"shift": -1}, [("2", "down")]),
        ({"direction": "both"}, [("2", "down"), ("0", "up")]),
        ({"shift": -1, "direction": "both"}, [("2", "down"), ("0", "up")]),
    ],
)
def test_the_direction_is_the_way_the_sensor_went(options, expected, conditioning):
    (event,) = tc.detect(rise_and_drop(), train=300, threshold=14, conditioning=conditioning, **options)
    assert [(one["sensor"], one["direction"]) for one in event.details] == expected


def test_every_route_gives_the_same_details(detect, tmp_path):
    lines, path = piped.csv_lines(rise_and_drop()), tmp_path / "readings.csv"
    path.write_text("\n".join([*lines, ""]))
    options = ["--train", 300, "--threshold", 14, "--direction", "both"]
    (event,) = detect(path, *options)
    assert list(event["details"][0]) == ["sensor", "onset_tick", "direction", "baseline", "extreme"]
    assert piped.events(piped.watch(lines, *options, "--json")) == [event]
    pytest.importorskip("pandas")
    frame = tc.detect(path, train=300, threshold=14, direction="both").to_frame()
    assert frame.details.tolist() == [event["details"]]


def in_an_event(direction):
    monitor = tc.Monitor(["a", "b", "c"], train=300, threshold=14, direction=direction)
    monitor.run(rise_and_drop()[:440])
    return monitor


def test_an_open_event_keeps_its_details_when_stored():
    monitor = in_an_event("both")
    assert pickle.loads(pickle.dumps(monitor)).finish() == monitor.finish() != []


@pytest.mark.parametrize(
    ("direction", "more_ticks", "expected"),
    [("down", 0, {"c": "down"}), ("both", 0, {"c": None, "a": None}), ("both", 20, {"c": "down", "a": "up"})],
)
def test_an_open_event_stored_without_details_gets_them(tmp_path, direction, more_ticks, expected):
    tree = state_file.decode(in_an_event(direction)._encoded())
    del tree["monitor"]["watching"]["event"]["details"]
    (tmp_path / "state").write_bytes(state_file.encode(tree, version=2))
    monitor = tc.Monitor.load(tmp_path / "state")
    monitor.run(rise_and_drop()[440:][:more_ticks])
    (event,) = monitor.finish()
    assert {one["sensor"]: one["direction"] for one in event.details} == expected
    assert {one["onset_tick"] for one in event.details} == {event.onset_tick}


def test_an_alarm_names_someone_when_only_sensors_without_evidence_seem_to_have_moved():
    rng = np.random.default_rng(32)
    readings = rng.normal(size=(1600, 3)) + 3 * rng.normal(size=(1600, 1))
    readings[1000:1200, :2] += 3
    monitor = tc.Monitor([*"abc"], train=800, threshold=15, shift="any", method="sum", direction="both")
    events = monitor.run(readings)
    assert any(1000 <= event.alarm_tick < 1200 for event in events)
    assert all(event.sensors for event in events)
