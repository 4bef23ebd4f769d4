import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

import tecusum as tc
from tecusum._monitoring.quantities import Quantities, Total
from tecusum._monitoring.replay import as_watched
from tecusum._monitoring.settings import Settings
from tecusum.recordings import check_health, open_recording
from tests.support.monitors import ended

TICKS = np.arange(400)
OPTIONS = {"train": 400, "threshold": 14, "direction": "both"}


def kind(name, column, **options):
    found = Quantities.learn([name], np.asarray(column, float)[:, None], Settings(**options), {})[0]
    return found[name].KIND if found else "level"


def total(ticks=1200, event=slice(0), seed=0):
    rates = np.full(ticks, 20)
    rates[event] = 40
    return 5000.0 + np.random.default_rng(seed).poisson(rates).cumsum()


def wind(ticks=1200, spread=8, turn=0):
    return (np.random.default_rng(1).normal(355, spread, ticks) + turn * (np.arange(ticks) >= 800)) % 360


def events(name, column, **options):
    monitor = tc.Monitor([name], **OPTIONS | options)
    return ended(monitor.run(column[:, None]) + monitor.finish())


def stepped(values, quantum):
    return np.round(values / quantum) * quantum


def table(columns, start=0, stop=None):
    rows = list(enumerate(zip(*columns.values(), strict=True)))[start:stop]
    lines = (",".join(map(str, [1_700_000_000 + 60 * tick, *row])) for tick, row in rows)
    return "\n".join([",".join(["time", *columns]), *lines, ""])


@pytest.mark.parametrize("seed", range(5))
def test_a_level_that_climbs_is_no_total(seed):
    rng = np.random.default_rng(seed)
    warming = 20 + 30 * -np.expm1(-TICKS / 150)
    for level in (
        warming,
        stepped(warming, 0.1),
        stepped(warming, 0.0625).round(2),
        stepped(warming + rng.normal(0, 0.005, 400), 0.01),
        TICKS + rng.normal(0, 0.15, 400),
        np.repeat(TICKS[::5] + rng.normal(0, 0.5, 80), 5),
        stepped(10 - 8 * np.cos(TICKS / 160) + rng.normal(0, 0.01, 400), 0.1),
        rng.poisson(0.05, 400),
    ):
        assert kind("x", level) == kind("meter_temperature", level) == kind("total_power", level) == "level"


def test_an_unnamed_total_needs_rough_steps_and_a_named_one_a_few_rises():
    rain = 0.2 * (TICKS // 90)
    metered = np.random.default_rng(0).gamma(4, 0.05, 400).cumsum().round(3)
    assert kind("x", total(400)) == kind("x", total(400) % 1024) == kind("x", metered) == "total"
    assert (kind("x", rain), kind("garden/rain/state", rain)) == ("level", "total")
    assert kind("rain", np.diff(rain)) == kind("message_counter", TICKS) == "level"


def test_the_setting_adds_totals_and_stops_the_guessing():
    assert kind("yard/Gauge", np.zeros(400), totals=("ga*",)) == "total"
    assert kind("kwh", total(400), totals=("none",)) == "level"
    assert kind("kwh", total(400), totals=("none", "kwh")) == "total"
    monitor = tc.Monitor(["gas"], totals="water", **OPTIONS)
    monitor.run(total(400)[:, None])
    assert "`totals` 'water' matches no sensor." in monitor.notes
    assert any(note.startswith("gas: a running total") and "totals=" in note for note in monitor.notes)


def test_rates_through_a_gap_a_reset_and_a_glitch():
    nan = np.nan
    rates = [*Total().convert([100, 102, nan, 108, 1, 4, 50_000, 8, 9, 0, 11, np.inf, 15])]
    assert np.array_equal(rates, [nan, 2, nan, 3, nan, 3, nan, nan, 1, nan, nan, nan, 2], equal_nan=True)


@pytest.mark.parametrize(
    "options", [{}, {"model": "poisson"}, {"spikes": True}, {"conditioning": False}], ids=str
)
def test_only_a_change_of_rate_is_an_event(options):
    meter = total(event=slice(1000, 1030)) % 8192
    meter[700:] = (meter[700:] - meter[699]) % 8192
    meter[[100, 500]], meter[550:590], meter[[200, 201, 800]], meter[850:900] = 0, 0, np.nan, np.nan
    monitor = tc.Monitor(["x"], **OPTIONS | options)
    (event,) = ended(monitor.run(meter[:, None]))
    assert 1000 <= event.alarm_tick < 1010
    assert event.details[0]["baseline"] == pytest.approx(20, abs=2)
    assert not any("not all whole" in note for note in monitor.notes)


@pytest.mark.parametrize("usual", [0, 0.03])
def test_a_downpour_is_found_on_a_gauge_that_seldom_tips(usual):
    rates = np.full(1200, float(usual))
    rates[800:840] = 1
    (event,) = events("gauge", 0.2 * np.random.default_rng(0).poisson(rates).cumsum(), totals="gauge")
    assert 800 <= event.alarm_tick < 820
    assert 0 <= event.details[0]["baseline"] < 0.03


def test_a_meter_that_holds_its_value_is_read_at_each_update():
    (event,) = events("kwh", np.repeat(total(event=slice(800, 860))[::5], 5))
    assert 800 <= event.alarm_tick < 820


def test_crossing_north_and_wild_readings_are_no_events():
    angles = (wind() + np.linspace(-30, 30, 1200)) % 360
    angles[[500, 600, 700]], angles[900:905] = [175, 185, 90], -9999
    assert not events("wind_dir", angles)


@pytest.mark.parametrize("turn", [40, -40, 150, 180])
@pytest.mark.parametrize("lowest", [0, -180])
def test_a_turn_is_found_and_shown_in_the_sensors_own_range(turn, lowest):
    (event,) = events("roof/heading", (wind(turn=turn) - lowest) % 360 + lowest)
    (detail,) = event.details
    # Straight behind, readings fall on both sides until the reference has moved.
    assert 800 <= event.alarm_tick < (850 if turn == 180 else 810)
    assert detail["baseline"] == pytest.approx(-5 if lowest else 355, abs=3)
    assert lowest <= detail["extreme"] < lowest + 360


def test_a_variable_wind_keeps_the_promise_and_its_turn_is_found():
    rng = np.random.default_rng(0)
    meander = np.convolve(rng.normal(0, 30, 10_000), 0.9 ** np.arange(100), "valid")
    assert not events("wd", rng.uniform(0, 360, 10_000))
    assert not events("wd", meander % 360)
    assert 800 <= events("wd", wind(spread=50, turn=90))[0].alarm_tick < 850


def test_a_direction_needs_its_name_and_degrees():
    assert kind("WD", wind()) == "direction"
    assert kind("bearing", wind() + 1000) == kind("bearing_temp", wind()) == "level"


def test_blocks_and_saving_change_nothing():
    readings = np.column_stack([total(event=slice(600, 630)) % 4096, wind(turn=60), wind(), total() // 200])
    readings[np.random.default_rng(0).random(readings.shape) < 0.05] = np.nan
    names = ["gas", "wd", "level", "rain"]
    whole, parts, found = tc.Monitor(names, **OPTIONS), tc.Monitor(names, **OPTIONS), []
    for block in np.split(readings, [7, 399, 401, 610, 611, 805]):
        parts = pickle.loads(pickle.dumps(parts))
        found += [event for tick in block[:3] for event in parts.update(tick)] + parts.run(block[3:])
    assert found == whole.run(readings) != []
    assert parts._encoded() == whole._encoded()


def test_levels_keep_the_fast_paths():
    monitor = tc.Monitor(["level"], **OPTIONS)
    monitor.run(wind(400)[:, None])
    monitor.update([1.0])
    assert monitor._direct
    assert monitor._shortcut


def test_a_baseline_lends_its_reference_and_not_its_last_total():
    quiet = np.column_stack([total(400, seed=1), wind(400)])
    monitor = tc.Monitor(["gas", "wd"], baseline=quiet, threshold=14, direction="both", spikes=True)
    assert not monitor.run(np.column_stack([total(300) + 1e6, wind(300)]))


def test_adapting_learns_from_the_rates():
    monitor = tc.Monitor(["gas"], train=200, adapt=True)
    (event,) = ended(monitor.run(total(event=slice(900, 930))[:, None]))
    assert 900 <= event.alarm_tick < 910
    assert np.nanmax(monitor._watcher.history.readings) < 100


def test_inspect_says_what_is_watched(tmp_path):
    (tmp_path / "a.csv").write_text(table({"total_counts": total(), "wd": wind().round()}))
    with open_recording(tmp_path / "a.csv") as recording:
        healths = as_watched(check_health(recording), recording, 240)
    assert [[*health.findings] for health in healths.values()] == [["total"], ["direction"]]


def test_a_restart_of_the_service_is_no_event(tmp_path):
    columns = {"gas": total(event=slice(1000, 1030)), "wd": wind()}
    command = [sys.executable, "-m", "tecusum", "watch", "-", "--json", "--spikes", "--clock=rows"]
    command += ["--train=400", "--threshold=14", "--totals", "gas", "--state", tmp_path / "state"]
    first, second = (
        subprocess.run(command, input=table(columns, *rows), capture_output=True, text=True, check=True)
        for rows in [(0, 600), (700,)]
    )
    assert not first.stdout
    assert "gas: a running total" in second.stderr
    assert {json.loads(line)["alarm_tick"] // 10 for line in second.stdout.splitlines()} == {90}


@pytest.mark.parametrize("name", ["disk_usage", "ph_meter", "battery_energy_kwh"])
def test_what_is_held_is_a_level_though_it_climbs(name):
    assert kind(name, 40 + np.arange(300) // 50 / 10) == "level"
    assert kind("water_usage", 40 + np.arange(300) // 50 / 10) == "total"


def test_a_total_that_keeps_falling_is_doubted():
    rises = np.random.default_rng(0).poisson(3, 400) * np.where(np.arange(400) < 300, 1, -1)
    notes = tc.detect(rises.cumsum()[:, None], train=200, threshold=14, totals="0").notes
    assert any("keeps falling" in note for note in notes)
