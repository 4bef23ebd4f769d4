import json
import shlex

import numpy as np
import pytest

EXPORTS = [
    "campbell_toa5.dat",
    "geigerlog_gmc300_cps.log",
    "hobo_hoboware.csv",
    "hobo_mx.csv",
    "home_assistant_history.csv",
    "influxdb_annotated.csv",
    "purpleair_sd.csv",
    "sensor_community_sds011.csv",
    "skab_semicolon.csv",
    "uci_airquality_semicolon.csv",
]


@pytest.fixture
def inspect(tecusum):
    def run(*arguments):
        result = tecusum("inspect", *arguments, "--json")
        assert result.status == 0, result.err
        return json.loads(result.out)

    return run


def write(path, **columns):
    np.savetxt(path, np.column_stack(list(columns.values())), "%.8g", ",", header=",".join(columns))
    return path


@pytest.mark.parametrize("name", EXPORTS)
def test_logger_exports(real_data, inspect, tecusum, name):
    expected = json.loads((real_data / "exports" / "expected.json").read_bytes())[name]
    found = inspect(real_data / "exports" / name, *(["--missing=-200"] if name.startswith("uci") else []))
    for fact in ("layout", "rows", "first_time", "last_time", "time_columns"):
        assert found[fact] == expected[fact]
    assert found["distinct_times"] == expected["ticks"]
    if expected["layout"] == "long":
        assert found["name_columns"] == expected["name_columns"]
        assert found["value_columns"] == [expected["value_column"]]
    for sensor, facts in expected["sensors"].items():
        assert found["sensors"][sensor]["count"] == facts["count"]
        assert found["sensors"][sensor]["mean"] == pytest.approx(facts["mean"], rel=1e-5)
    result = tecusum(*shlex.split(found["command"])[1:], "--threshold", 20)
    assert result.status == 0, result.err


def test_each_ailment_is_named(inspect, tmp_path):
    rng = np.random.default_rng(0)
    noise, ticks = rng.normal(size=2000), np.arange(2000)
    columns = {
        "healthy": (noise, set()),
        "patchy": (np.where(ticks % 4, noise, np.nan), {"missing"}),
        "stuck": (ticks * 0 + 3.5, {"constant"}),
        "cached": (np.repeat(noise[:200], 10), {"held"}),
        "coarse": (20 + noise.round() / 2, {"quantised"}),
        "smooth": (np.convolve(noise, np.ones(5), "same"), {"correlated"}),
        "ramp": (noise + ticks / 600, {"drifting"}),
        "glitchy": (noise + 50 * (ticks % 500 == 9), {"spikes"}),
        "tube": (rng.poisson(4, 2000), {"counts"}),
        "rare": (rng.poisson(0.1, 2000), {"counts"}),
        "bursty": (rng.negative_binomial(3, 0.2, 2000), {"overdispersed"}),
        "cpm": (np.convolve(rng.poisson(3, 2011), np.ones(12), "valid"), {"moving_average"}),
    }
    found = inspect(write(tmp_path / "a.csv", **{name: cells for name, (cells, _) in columns.items()}))
    assert {name: set(sensor["health"]) for name, sensor in found["sensors"].items()} == {
        name: findings for name, (_, findings) in columns.items()
    }
    assert found["sensors"]["patchy"]["missing_share"] == 0.25
    assert "--model" not in found["command"]


def test_the_suggested_line_runs(tecusum, tmp_path):
    counts = np.random.default_rng(0).poisson(5, (3, 500))
    counts[0, ::50] = -999
    path = write(tmp_path / "it's $here.csv", **dict(zip(["tube a", "tube b", "other"], counts, strict=True)))
    report = tecusum("inspect", path, "--columns", "tube *", "--tick", "2s").out
    assert "Left out other: not in --columns." in report
    words = shlex.split(report.splitlines()[-1])
    options = [
        "--columns",
        "tube *",
        "--missing=-999",
        "--tick",
        "2s",
        "--model",
        "poisson",
        "--train",
        "100",
    ]
    assert words == ["tecusum", "detect", str(path), *options]
    assert tecusum(*words[1:], "--threshold", 20).status == 0


def test_nothing_is_suggested_for_a_file_too_short_to_search(inspect, tmp_path):
    assert inspect(write(tmp_path / "a.csv", a=[1.5, 0.2, 1.1]))["command"] is None


def test_the_smallest_change_is_the_one_that_the_suggested_search_states(tecusum, tmp_path):
    path = tmp_path / "readings.csv"
    readings = np.random.default_rng(0).normal(50, [0.1, 10], (2000, 2))
    np.savetxt(path, readings, "%.3f", ",", header="fine,coarse", comments="")
    found = json.loads(tecusum("inspect", path, "--json").out)
    fine, coarse = (sensor["smallest_change"] for sensor in found["sensors"].values())
    assert (fine, coarse) == pytest.approx((0.1, 10), rel=0.3)
    assert f": fine {fine:.2g}, coarse {coarse:.2g}." in tecusum(*shlex.split(found["command"])[1:]).err
