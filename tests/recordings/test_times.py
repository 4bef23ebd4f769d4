from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tecusum.recordings import RecordingError

START = datetime(2024, 2, 12, 22)


def table(stamps, header="time"):
    return f"{header},a\n" + "".join(f"{stamp},{row / 4}\n" for row, stamp in enumerate(stamps))


def every(minutes, rows, start=START):
    return [start + timedelta(minutes=minutes * row) for row in range(rows)]


def ramp(rows):
    return np.arange(rows)[:, None] / 4


def epoch(time):
    return int(time.replace(tzinfo=UTC).timestamp())


@pytest.mark.parametrize(
    ("header", "write", "suffix"),
    [
        ("time", lambda t: t.isoformat(), ""),
        ("time", lambda t: f"{t + timedelta(hours=5.5):%Y-%m-%dT%H:%M}+05:30", "Z"),
        ("time", lambda t: f"{t:%d/%m/%Y %H:%M}", ""),
        ("time", lambda t: f"{t:%m/%d/%y %I:%M:%S %p}", ""),
        ("time", lambda t: f"{t:%d-%b-%Y %H:%M}", ""),
        ("time", lambda t: f"{t:%Y%m%d%H%M%S}", ""),
        ("date,time", lambda t: f"{t:%d.%m.%Y,%H.%M.%S}", ""),
        ("time,date", lambda t: f"{t:%H:%M,%Y-%m-%d}", ""),
        ("date,time", lambda t: f"{t:%Y%m%d,%H:%M}", ""),
        ("year,month,day,hour,minute", lambda t: f"{t.year},{t.month},{t.day},{t.hour},{t.minute}", ""),
        ("date,time", lambda t: f"{t:%Y-%m-%d 00:00:00,%H:%M:%S}", ""),
        ("ts", epoch, "Z"),
        ("when", lambda t: epoch(t) * 1000, "Z"),
        ("time", lambda t: epoch(t) * 10**9, "Z"),
        ("time", lambda t: f"{epoch(t) / 86400 + 25569:.6f}", ""),
    ],
)
def test_time_forms(read, header, write, suffix):
    recording, ticks = read(table(map(write, every(10, 30)), header))
    assert (recording.tick_seconds, recording.time_of(13)) == (600, "2024-02-13T00:10:00" + suffix)
    assert_array_equal(ticks, ramp(30))


def test_clock_times_run_on_past_midnight(read):
    recording, ticks = read(table(f"{time:%H:%M:%S}" for time in every(10, 30)))
    assert recording.time_of(13) == "00:10:00"
    assert_array_equal(ticks, ramp(30))


@pytest.mark.parametrize(
    ("header", "seconds"), [("second", 0.5), ("Time (ms)", 0.0005), ("t", None), ("x", None)]
)
def test_plain_numbers_have_a_unit_only_if_named(read, header, seconds):
    recording, ticks = read(table(np.arange(30) / 2, header))
    assert (recording.tick_seconds, recording.time_of(3)) == (seconds, 1.5)
    assert_array_equal(ticks, ramp(30))


def test_without_times_each_row_is_a_tick(read):
    recording, _ = read("T,S\n20.5,3\n20.25,1\n20.75,4\n", tick_seconds=5)
    assert (recording.sensors, recording.ticks, recording.tick_seconds) == (("T", "S"), 3, 5)
    assert (recording.time_of(1), recording.first_time) == (None, None)


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_one_late_row_settles_the_date_order(read, form):
    recording, _ = read(table(f"{time:{form}}" for time in every(1, 17_281, datetime(2024, 2, 1))))
    assert (recording.first_time, recording.ticks, recording.notes) == ("2024-02-01T00:00:00", 17_281, [])


def test_an_open_date_order_is_reported_and_can_be_chosen(read):
    text = table(["03/01/2024", "03/02/2024", "03/03/2024"])
    recording, _ = read(text)
    assert recording.first_time == "2024-03-01T00:00:00"
    assert "--date-order day-first" in recording.notes[0]
    recording, _ = read(text, date_order="day-first")
    assert (recording.first_time, recording.ticks) == ("2024-01-03T00:00:00", 3)


def test_mixed_date_orders_are_refused(read):
    with pytest.raises(RecordingError, match=r"line 4.*month-first"):
        read(table(["13/01/2024", "14/01/2024", "01/15/2024", "16/01/2024"]))


@pytest.mark.parametrize("timezone", [None, "Europe/Paris"])
@pytest.mark.parametrize("minutes", [10, 60])
@pytest.mark.parametrize("direction", [1, -1])
def test_the_repeated_hour_of_autumn_is_not_merged(read, timezone, minutes, direction):
    instants = every(minutes, 40, datetime(2024, 10, 26, 22, tzinfo=UTC))
    local = [time.astimezone(ZoneInfo("Europe/Paris")) for time in instants]
    header, *rows = table(f"{time:%Y-%m-%d %H:%M}" for time in local).splitlines(keepends=True)
    recording, ticks = read(header + "".join(rows[::direction]), timezone=timezone)
    assert_array_equal(ticks, ramp(40))
    shown = [(time if timezone else time.replace(tzinfo=None)).isoformat() for time in local]
    assert [recording.time_of(tick) for tick in range(40)] == shown


def test_a_zone_closes_the_skipped_hour_of_spring(read):
    text = table(["2024-03-31 01:00", "2024-03-31 01:30", "2024-03-31 03:00", "2024-03-31 03:30"])
    assert (read(text)[0].ticks, read(text, timezone="Europe/Paris")[0].ticks) == (6, 4)


def test_jitter_neither_merges_nor_skips_ticks(read):
    times = 1.7e9 + np.arange(50_000) * 1.003 + np.random.default_rng(0).uniform(-0.1, 0.1, 50_000)
    assert_array_equal(read(table(f"{time:.3f}" for time in times))[1], ramp(50_000))


def test_a_first_row_off_the_beat_does_not_set_it(read):
    recording, _ = read(table([START - timedelta(minutes=14), *every(10, 30)]))
    assert recording.time_of(1) == START.isoformat()


def test_sensors_that_write_moments_apart_share_a_tick(read):
    rows = (f"{60 * row}.00,{row / 4},,\n{60 * row}.01,,7,\n{60 * row}.02,,,8\n" for row in range(20))
    recording, ticks = read("seconds,a,b,c\n" + "".join(rows))
    assert recording.tick_seconds == 60
    assert_array_equal(ticks, [[row / 4, 7, 8] for row in range(20)])


@pytest.mark.slow
@pytest.mark.parametrize("order", ["oldest first", "newest first", "shuffled"])
@pytest.mark.parametrize("tick", [None, 7])
def test_ticks_are_the_means_of_their_readings(read, order, tick):
    rng = np.random.default_rng(1)
    seconds = np.cumsum(rng.choice([0, 1, 9], 60_000, p=[0.2, 0.78, 0.02]))
    values = np.where(rng.random((60_000, 2)) < 0.1, np.nan, rng.normal(size=(60_000, 2)).round(4))
    rows = [f"{1_700_000_000 + s},{a},{b}\n" for s, (a, b) in zip(seconds, values.tolist(), strict=True)]
    if order == "shuffled":
        rng.shuffle(rows)
    _, ticks = read("time,a,b\n" + "".join(rows[:: -1 if order == "newest first" else 1]), tick_seconds=tick)
    bins = (seconds - seconds[0]) // (tick or 1)
    for found, column in zip(ticks.T, values.T, strict=True):
        with np.errstate(invalid="ignore"):
            means = np.bincount(bins, np.nan_to_num(column)) / np.bincount(bins, ~np.isnan(column))
        assert_allclose(found, means, atol=1e-12)


@pytest.mark.parametrize("stray", ["1970-01-01 00:00:07", "2099-01-01 00:00:00"])
@pytest.mark.parametrize("row", [0, 10, 29])
def test_a_stray_date_is_left_out(read, stray, row):
    stamps = every(60, 30)
    stamps[row] = stray
    recording, _ = read(table(stamps))
    assert (recording.rows, recording.ticks) == (29, 30 if row == 10 else 29)
    assert any(stray[:10] in note and f"line {row + 2}" in note for note in recording.notes)


def test_a_vast_gap_is_refused(read):
    with pytest.raises(RecordingError, match=r"line 5.*--tick"):
        read(table([0, 1, 2, 10**8, 10**8 + 1], "second"))


def test_a_clock_that_starts_again_is_refused(read):
    text = table([*range(50), *range(30)], "seconds")
    with pytest.raises(RecordingError, match="starts again at line 52"):
        read(text)
    assert_array_equal(read(text, time_column="none")[1], ramp(80))


def test_spreadsheet_dates_some_hours_apart(read):
    recording, _ = read("time,a\n" + "".join(f"{45361 + step / 6:.6f},1.5\n" for step in range(30)))
    assert (recording.first_time, recording.tick_seconds) == ("2024-03-10T00:00:00", 4 * 3600)
