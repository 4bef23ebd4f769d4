"""One wrong time, one sender's wrong clock, and a step of every clock."""

import time
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tecusum.recordings.streams import opening as _opening
from tests.support.streamed import new_source, pieces, stream

TICKS = 200


@pytest.fixture(autouse=True)
def short_opening(monkeypatch):
    monkeypatch.setattr(_opening, "ENOUGH_BYTES", 1500)


def when(second):
    return (datetime(2025, 3, 3) + timedelta(seconds=second)).isoformat()


def long_table(error, senders="abcd"):
    """Each reading is its true tick. `error` gives how far a sender's time is out."""
    rows = (f"{when(t + error(name, t))},{name},{t}\n" for t in range(TICKS) for name in senders)
    return ("time,sensor,value\n" + "".join(rows)).encode()


def wide_table(error):
    return ("time,a\n" + "".join(f"{when(t + error(t))},{t * 7 % 11}\n" for t in range(TICKS))).encode()


def however_split(data):
    whole = stream([data])
    for seed in range(3):
        assert_array_equal(stream(pieces(data, np.random.default_rng(seed))).ticks, whole.ticks)
    return whole


@pytest.mark.parametrize("error", [5, 120, 86_400, 10**8, -5, -120, -(10**9)])
@pytest.mark.parametrize("start", [0, 100])
@pytest.mark.parametrize("wrong", "abd")
def test_one_senders_clock_moves_no_other_sensor_and_is_named(error, start, wrong):
    found = however_split(long_table(lambda name, t: error * (name == wrong and t >= start)))
    assert len(found.ticks) == TICKS
    assert found.source.clock.time_of(150) == when(150)
    for name, column in zip(found.sensors, found.ticks.T, strict=True):
        if name == wrong:
            assert np.nanmax(np.abs(column - np.arange(TICKS))) <= 1
            assert np.isnan(column).sum() <= 2
        else:
            assert_array_equal(column, np.arange(TICKS))
    assert f"The clock of '{wrong}' is about" in found.said
    assert ("ahead" if error > 0 else "behind") in found.said
    assert found.said.count("The clock of") == 1


@pytest.mark.parametrize("start", [0, 100])
def test_a_device_with_several_series_cannot_move_the_clock(start):
    found = however_split(long_table(lambda name, t: 3600 * (name in "cd" and t >= start), "abcdef"))
    assert_array_equal(found.ticks, np.arange(TICKS)[:, None].repeat(6, axis=1))
    assert found.said.count("is about 1 hour ahead") == 2


def test_a_replayed_jump_forward_is_a_gap_and_is_said():
    found = however_split(wide_table(lambda t: 3600 * (t >= 20)))
    assert len(found.ticks) == TICKS + 3600
    assert "The time jumps forward by 1 hour at line 22" in found.said


@pytest.mark.parametrize("error", [40, 86_400, -40, -(10**9)])
def test_one_wrong_time_costs_a_wide_table_that_row_alone(error):
    found = however_split(wide_table(lambda t: error * (t == 120)))
    expected = stream([wide_table(lambda t: 0)]).ticks
    expected[120] = np.nan
    assert_array_equal(found.ticks, expected)
    assert found.said == "Dropped line 122, whose time is out of order with those around it.\n"


def test_one_wrong_time_in_a_long_table_is_said_to_be_that():
    found = however_split(long_table(lambda name, t: 3600 * ((name, t) == ("b", 120))))
    assert_array_equal(found.ticks, np.arange(TICKS)[:, None].repeat(4, axis=1))
    assert "One time of 'b' is out of order, on line 483" in found.said
    assert "The clock of" not in found.said


@pytest.mark.parametrize("step", [-60, -86_400, 10**7])
@pytest.mark.parametrize("senders", ["a", "ab", "abcd"])
def test_a_clock_that_is_set_loses_no_tick(step, senders):
    found = however_split(long_table(lambda _, t: step * (t >= 120), senders))
    assert_array_equal(found.ticks, np.arange(TICKS)[:, None].repeat(len(senders), axis=1))
    assert [found.source.clock.time_of(tick) for tick in (119, 120)] == [when(119), when(120 + step)]
    assert "the clock seems to have been set" in found.said


@pytest.mark.parametrize(("really_passed", "gap"), [(1, 0), (3601, 3600)])
def test_the_real_time_tells_a_step_forward_from_an_outage(monkeypatch, really_passed, gap):
    source, log = new_source()
    now, blocks = 0.0, []
    monkeypatch.setattr(time, "monotonic", lambda: now)
    for tick, line in enumerate(wide_table(lambda t: 3600 * (t >= 120)).splitlines(keepends=True), -1):
        now += (really_passed if tick == 120 else 1) - 0.25
        blocks += source.take(line)
        now += 0.25
        blocks += source.take(None)
        if tick > 121 or (tick > 30 and gap):
            assert blocks[-1].numbers[-1] == tick + gap * (tick >= 120), "a tick had to wait for the next row"
    assert ("seems to have been set" in log.text) == (not gap)


def test_rows_that_are_out_of_order_are_said_to_be():
    lines = wide_table(lambda t: 0).splitlines(keepends=True)
    lines[150], lines[151] = lines[151], lines[150]
    assert "order" in stream(lines).said
    late = long_table(lambda name, t: -1 * (name == "c" and t == 150))
    assert "not in time order" in stream([late]).said


@pytest.mark.parametrize("reorder", [reversed, lambda rows: sorted(rows, key=lambda row: row.split(b",")[1])])
def test_a_recording_that_is_out_of_order_is_sorted(reorder, monkeypatch):
    monkeypatch.setattr(_opening, "ENOUGH_BYTES", 10_000)
    header, *rows = long_table(lambda *_: 0).splitlines(keepends=True)
    found = stream([header, *reorder(rows)])
    assert_array_equal(found.ticks, np.arange(TICKS)[:, None].repeat(4, axis=1))


def test_the_end_of_daylight_saving_is_shown_as_written_and_resumed():
    walls = [datetime(2024, 10, 27) + timedelta(minutes=t - 60 * (t >= 180)) for t in range(300)]
    lines = [f"{wall.isoformat()},{t % 7}\n".encode() for t, wall in enumerate(walls)]
    first = stream([b"time,a\n", *lines[:250]])
    assert [first.source.clock.time_of(t) for t in (179, 180)] == [
        walls[179].isoformat(),
        walls[180].isoformat(),
    ]
    rest = stream([b"time,a\n", *lines[250:]], saved=first)
    assert (len(rest.ticks), rest.source.clock.time_of(299), rest.said) == (300, walls[299].isoformat(), "")
