import numpy as np
import pytest

from tecusum.recordings import RecordingError, SensorSummary, plain


def table(**columns):
    rows = zip(range(40), *columns.values(), strict=True)
    return f"second,{','.join(columns)}\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


COUNTS = np.random.default_rng(0).poisson(0.3, 40).clip(0, 1)


def test_only_sensors_are_kept(read):
    others = {
        "n": (range(100, 140), "a counter"),
        "deviceId": ([7] * 40, "an id"),
        "lat": (52 + COUNTS / 100, "a coordinate"),
        "remark": (["ok"] * 40, "text"),
        "anomaly": (COUNTS, "a flag"),
        "dead": ([""] * 40, "no readings"),
    }
    sensors = {"det1": COUNTS, "det2": [0] * 40, "NO": COUNTS, "UV index": COUNTS, "PID": COUNTS}
    recording, _ = read(table(**sensors, **{name: cells for name, (cells, _) in others.items()}))
    assert recording.sensors == tuple(sensors)
    assert recording.ignored == {name: reason for name, (_, reason) in others.items()}


@pytest.mark.parametrize("columns", [("lat", "pm1", "pm2"), ("LAT,pm*",), ("4", "2,3")])
def test_columns_decide(read, columns):
    recording, _ = read(table(pm1=COUNTS, pm2=COUNTS, lat=COUNTS, rh=COUNTS), columns=columns)
    assert (recording.sensors, recording.ignored) == (("lat", "pm1", "pm2"), {"rh": "not in --columns"})


@pytest.mark.parametrize(("name", "cause"), [("b", "columns are 'second', 'a', 'note'"), ("note", "text")])
def test_columns_that_cannot_be_sensors_are_refused(read, name, cause):
    with pytest.raises(RecordingError, match=cause):
        read(table(a=COUNTS, note=["ok"] * 40), columns=(name,))


def test_a_sentinel_is_suggested_but_never_assumed(read):
    text = table(a=[2, 4, "-200.0", 3] * 10)
    recording, _ = read(text)
    assert recording.summaries["a"].min == -200
    assert "--missing=-200" in recording.notes[0]
    recording, _ = read(text, missing=("-200",))
    assert (recording.summaries["a"], recording.notes) == (SensorSummary(30, 3, 2, 4), [])


def test_rows_from_different_sensors_are_not_averaged(read):
    rows = (f"{second},{name},{second % 3}\n" for second in range(20) for name in "ab")
    recording, ticks = read("second,what,value\n" + "".join(rows))
    assert (recording.sensors, ticks.shape) == (("a", "b"), (20, 2))


def test_names_cannot_control_the_terminal(read):
    recording, _ = read(table(**{"a\x1b[2J\u202eb": ["x", *COUNTS[1:]]}))
    assert plain(recording.sensors[0]) == r"a\x1b[2J\u202eb"
    assert recording.notes[0].isprintable()
