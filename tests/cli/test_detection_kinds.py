"""Habits of real sensors and loggers that can hide an event or invent one, with the default detector."""

import datetime
import json

import numpy as np
import pytest

from tests.support import piped

DAY = 1440


def when(minute):
    return piped.stamp(float(minute))


def minute_of(event, moment="alarm"):
    time = datetime.datetime.fromisoformat(event[f"{moment}_time"]).replace(tzinfo=None)
    return (time - piped.START) / datetime.timedelta(minutes=1)


def wide(minutes, **sensors):
    rows = zip(map(when, minutes), *(values.round(2) for values in sensors.values()), strict=True)
    return [",".join(["time", *sensors]), *(",".join(map(str, row)) for row in rows)]


def messages(reports):
    """From (minute, device, field, value)."""
    return [
        json.dumps({"time": when(minute), "device": device, field: round(float(value), 2)})
        for minute, device, field, value in sorted(reports)
    ]


def score(events, truth):
    """How many of the (sensor, first minute, last minute) started no event, and the other events."""

    def matches(event, sensor, first, last):
        return first <= minute_of(event) <= last and any(sensor in name for name in event["sensors"])

    missed = sum(not any(matches(event, *one) for event in events) for one in truth)
    return missed, sum(not any(matches(event, *one) for one in truth) for event in events)


def watch(lines, *options):
    return piped.events(piped.watch(lines, *options, "--json"))


@pytest.fixture
def detect_in(detect, tmp_path):
    def run(lines):
        path = tmp_path / "readings.csv"
        path.write_text("\n".join([*lines, ""]))
        return detect(path)

    return run


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def test_a_daily_pattern_that_training_saw_is_no_event(detect_in, rng):
    minutes = np.arange(11 * DAY)
    sun = np.maximum(0, np.sin(2 * np.pi * (minutes - 400) / DAY))
    watts = (350 * sun * rng.normal(1, 0.03, len(minutes))).round()
    assert len(detect_in(wide(minutes, panel=watts))) <= 1


def leak_with_an_outage(rng, outage):
    """Two of four sensors are 6 sigma up from minute 25 to minute 30, at one reading a second."""
    readings = rng.normal(55, 0.5, (2200, 4))
    readings[1500:1800, 1:3] += 3
    heard = np.delete(np.arange(len(readings)), outage)
    return wide(heard / 60, **dict(zip(["north", "east", "south", "west"], readings[heard].T, strict=True)))


def test_an_event_just_after_an_outage_is_not_learnt_as_the_level(detect_in, rng):
    events = detect_in(leak_with_an_outage(rng, outage=slice(1405, 1496)))
    assert score(events, [("east", 25, 25.25)]) == (0, 0)


def test_an_outage_does_not_end_an_event(rng):
    events = watch(leak_with_an_outage(rng, outage=slice(1540, 1630)))
    missed, others = score(events, [("east", 25, 25.25)])
    assert missed == 0
    assert others <= 1
    assert any(minute_of(event) <= 25.25 and minute_of(event, "end") >= 29.8 for event in events)


def test_an_event_in_training_does_not_blind_the_sensor(detect_in, rng):
    minutes = np.arange(0, 8 * DAY, 10)
    voc = rng.normal(120, 4, len(minutes))
    for start, height in [(700, 500), (3 * DAY, 180), (6 * DAY + 300, 220)]:
        filling, airing = np.clip(minutes - start, 0, 400), np.maximum(minutes - start - 400, 0)
        voc += height * -np.expm1(-filling / 70) * np.exp(-airing / 90)
    truth = [("voc", start, start + 120) for start in (3 * DAY, 6 * DAY + 300)]
    missed, others = score(detect_in(wide(minutes, voc=voc)), truth)
    assert missed == 0
    assert others <= 1


def test_a_lasting_step_is_one_event_and_hides_no_others(rng):
    starts = range(3 * DAY + 500, 16 * DAY, 2 * DAY)
    reports = [
        (minute, "lab", "dust", rng.normal(30, 2) + 150 * any(0 <= minute - start < 50 for start in starts))
        for minute in range(0, 16 * DAY, 5)
    ]
    reports += [(minute, "silo", "mass", 910 + 75 * (minute > 2 * DAY)) for minute in range(0, 16 * DAY, 45)]
    events = watch(messages(reports), "--tick", "5m", "--train", "1d")
    missed, others = score(events, [("dust", start, start + 20) for start in starts])
    assert missed == 0
    assert others <= 3


def test_a_sensor_that_is_logged_only_when_it_leaves_zero_is_watched(detect_in, rng):
    humidity = rng.normal(61, 0.4, 800).round(1)
    rows = [f"sensor.cellar_humidity,{value},{when(minute)}Z" for minute, value in enumerate(humidity)]
    gas = (70 * np.hanning(62)[1:] + rng.uniform(0, 2, 61)).round()
    gas[-1] = 0
    changes = [(0, 0), *((520 + at, gas[at]) for at in np.flatnonzero(np.diff(gas, prepend=0)))]
    rows += [f"sensor.cellar_gas,{value:g},{when(minute)}Z" for minute, value in changes]
    events = detect_in(["entity_id,state,last_changed", *rows])
    assert score(events, [("cellar_gas", 520, 540)]) == (0, 0)


def on_change(values, step, heartbeat):
    """The minutes at which such a sensor reports."""
    sent = [0]
    for minute, value in enumerate(values):
        if abs(value - values[sent[-1]]) >= step or minute - sent[-1] >= heartbeat:
            sent.append(minute)
    return sent


def test_sensors_that_report_on_change_are_not_blind(rng):
    minutes, names = np.arange(14 * DAY), ["bath", "porch", "loft"]
    starts = {day * DAY + int(rng.integers(800)): names[day % 3] for day in range(2, 14, 2)}
    starts |= {day * DAY + int(rng.integers(800)): names[day % 3] for day in (5, 9)}
    reports = []
    for name in names:
        wander = np.convolve(rng.normal(0, 0.06, len(minutes)), 0.96 ** np.arange(200))[: len(minutes)]
        values = 48 + 2.5 * np.cos(2 * np.pi * minutes / DAY) + wander + rng.normal(0, 0.05, len(minutes))
        for start in (start for start, wet in starts.items() if wet == name):
            values[start : start + 45] += np.minimum(1.5 * np.arange(45), 12)
        reports += [(minute, name, "humidity", values[minute]) for minute in on_change(values, 0.5, 50)]
    events = watch(messages(reports), "--direction", "both", "--tick", "5m", "--train", "1d")
    missed, others = score(events, [(name, start - 5, start + 30) for start, name in starts.items()])
    assert missed <= 1
    assert others <= 2


def test_one_late_row_does_not_put_the_rest_in_training(detect_in, rng):
    minutes = np.append(np.arange(450), 20 * DAY)
    flow = rng.normal(12, 0.3, len(minutes))
    flow[310:340] += 1.5
    assert score(detect_in(wide(minutes, flow=flow)), [("flow", 310, 318)]) == (0, 0)
