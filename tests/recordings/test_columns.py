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


@pytest.mark.parametrize("has_times", [True, False])
def test_multiples_of_a_unit_are_one_quantity(read, has_times):
    cells = ["950 W", "900 W", "1.1 kW", "800 mW"] * 200 + ["0.002 MW", "5 min"]
    rows = (f"{at if has_times else '1 V'},{cell}\n" for at, cell in enumerate(cells))
    _, ticks = read(("second" if has_times else "supply") + ",pump\n" + "".join(rows))
    np.testing.assert_array_equal(ticks[-6:, -1], [950, 900, 1100, 0.8, 2000, np.nan])


NOISE = np.random.default_rng(0).normal(size=400)
ROOM = (20 + NOISE).round(1)


def with_runs(readings, *values, length=8):
    return np.r_[readings, np.repeat(values, length)]


@pytest.mark.parametrize(
    ("readings", "hints"),
    [
        (with_runs(ROOM, 85), ("85",)),
        (with_runs(ROOM, 0, 655.35), ("0", "655.35")),
        (with_runs(ROOM, 85, 127.5, -127), ("-127", "85", "127.5")),
        (np.r_[with_runs(ROOM, 85), 300], ("85",)),
        (with_runs(ROOM, 85, length=1), ()),
        (with_runs(ROOM, 84.9, 85, 85.1), ()),
        (with_runs(1500 + NOISE.round(), 0, length=100), ()),
        (with_runs(np.zeros(400), 0.2, 5), ()),
        (with_runs(np.zeros(400), 1), ()),
        (np.random.default_rng(0).poisson(0.3, 400), ()),
        ((500 * np.sin(np.arange(400) / 20)).clip(0).round(), ()),
    ],
)
@pytest.mark.parametrize("row", ["{},{}\n", "{},probe,{}\n"])
def test_a_recurring_impossible_value_is_suggested(read, row, readings, hints):
    header = "second,sensor,value\n" if "probe" in row else "second,probe\n"
    recording, _ = read(header + "".join(row.format(*cells) for cells in enumerate(readings)))
    assert recording.sentinels == hints


@pytest.mark.parametrize("names", [("hall", "HALL"), ("pm 1", "pm1"), ("caf\u00e9", "cafe\u0301")])
def test_two_spellings_of_a_name_get_a_note(read, names):
    recording, _ = read(table(**dict.fromkeys([*names, "T", "t"], COUNTS)))
    assert [note.split(" differ")[0] for note in recording.notes] == ["'{}', '{}'".format(*names)]
