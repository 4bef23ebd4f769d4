import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tecusum.recordings import RecordingError

VALUES = np.random.default_rng(0).normal(size=(60, 3)).round(3)
INTERLEAVED = [(tick, at) for tick in range(60) for at in range(3)]
ORDERS = {
    "interleaved": INTERLEAVED,
    "one after another": sorted(INTERLEAVED, key=lambda pair: pair[1]),
    "newest first": sorted(INTERLEAVED, key=lambda pair: -pair[0]),
}


def table(header, pairs, lag=0):
    rows = (f"{1_700_000_000 + 60 * tick + lag * at},{'abc'[at]},{VALUES[tick, at]}" for tick, at in pairs)
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize("lag", [0, 7])
@pytest.mark.parametrize("header", ["time,sensor,value", "time,wo,wert"])
@pytest.mark.parametrize("order", ORDERS)
def test_series_go_side_by_side(read, order, header, lag):
    recording, ticks = read(table(header, ORDERS[order], lag))
    assert (recording.sensors, recording.tick_seconds) == (("a", "b", "c"), 60)
    assert_array_equal(ticks, VALUES)


def test_series_may_start_late_and_columns_choose_among_them(read):
    text = table("time,sensor,value", [(tick, at) for tick, at in INTERLEAVED if tick >= 20 * at])
    recording, ticks = read(text, columns=("c", "a"))
    assert (recording.sensors, recording.ignored) == (("c", "a"), {"b": "not in --columns"})
    assert_array_equal(ticks[:, 0], [np.nan] * 40 + list(VALUES[40:, 2]))
    with pytest.raises(RecordingError, match="the sensors are 'a', 'b', 'c'"):
        read(text, columns=("d",))


def test_only_columns_that_tell_series_apart_name_them(read):
    rows = (
        f"{tick},hub,{'xxy'[at]},{'121'[at]},{'no'[tick % 7 > 0]},{VALUES[tick, at]},{at + tick % 5}\n"
        for tick, at in INTERLEAVED
    )
    text = "second,host,room,sensor_id,remark,temp,rh\n" + "".join(rows)
    recording, ticks = read(text)
    assert recording.sensors == ("x 1 temp", "x 1 rh", "x 2 temp", "x 2 rh", "y 1 temp", "y 1 rh")
    assert_array_equal(ticks[:, ::2], VALUES)
    assert read(text, name_columns=("room",), value_columns=("rh",))[0].sensors == ("x", "y")
    assert read(text, name_columns=("none",))[0].sensors == ("temp", "rh")


def test_remarks_and_run_numbers_leave_a_table_wide(read):
    winds = np.random.default_rng(0).choice(["N", "NE", "E", "SE", "S", "SW", "W"], 60)
    rows = (f"{tick // 2},{tick // 20},{winds[tick]},{VALUES[tick, 0]}\n" for tick in range(60))
    assert read("second,run_id,wind,a\n" + "".join(rows))[0].sensors == ("a",)


def test_without_times_each_series_counts_its_own_ticks(read):
    rows = (f"{'abc'[at]},{VALUES[tick, at]}\n" for tick, at in ORDERS["one after another"])
    assert_array_equal(read("sensor,value\n" + "".join(rows))[1], VALUES)


def test_each_series_passes_the_end_of_daylight_saving(read):
    times = pd.date_range("2023-10-28 20:00", periods=60, freq="15min", tz="Europe/Paris")
    rows = (f"{times[t]:%F %T},{'abc'[at]},{VALUES[t, at]}\n" for t, at in ORDERS["one after another"])
    assert_array_equal(read("time,sensor,value\n" + "".join(rows))[1], VALUES)


def test_a_file_of_many_batches(read):
    values = np.random.default_rng(0).integers(0, 999, (700, 300))
    rows = (f"{tick},s{at},{value}\n" for (tick, at), value in np.ndenumerate(values))
    assert_array_equal(read("second,sensor,value\n" + "".join(rows))[1], values)


def test_too_many_sensors_are_refused(read):
    rows = (f"{1_700_000_000 + tick},s{at},1.5\n" for tick in range(2) for at in range(10_001))
    with pytest.raises(RecordingError, match="limit of 10,000"):
        read("time,sensor,value\n" + "".join(rows))


def test_a_rare_device_is_kept_apart_but_a_damaged_name_is_no_device(read):
    def with_strangers(*ticks):
        rows = (f"{tick},{'b' if tick in ticks else 'a'},{VALUES[tick % 60, 0]}\n" for tick in range(900))
        return read("second,device,temp\n" + "".join(rows))[0].sensors

    assert (with_strangers(300, 600), with_strangers(300)) == (("a", "b"), ("temp",))


@pytest.mark.parametrize("header", ["device", "wo"])
def test_a_second_series_far_down_the_file(read, header):
    rows = (f"{tick},{name},{VALUES[tick % 60, 0]}\n" for name in "ab" for tick in range(900))
    assert read(f"second,{header},temp\n" + "".join(rows))[0].sensors == ("a", "b")


@pytest.mark.slow
def test_too_many_series_are_refused_however_few_their_times(read):
    rows = (f"{1_700_000_000 + time},s{series},1\n" for time in range(2) for series in range(60_000))
    with pytest.raises(RecordingError, match="limit of 10,000"):
        read("time,sensor,value\n" + "".join(rows))
