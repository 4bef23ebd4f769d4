"""What training learns of a site: neighbours, the day, stray events and the height of its peaks."""

import re

import numpy as np
import pytest

import tecusum as tc

SENSORS, DAY = 8, 288


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def network(rng):
    """Sensors with their own gains and offsets, in weather that moves ten times as much as their noise."""
    weather = np.convolve(rng.normal(0, 3, 6000), 0.95 ** np.arange(200))[:6000, None]
    return rng.normal(100 * np.arange(SENSORS) + weather * np.linspace(0.7, 1.4, SENSORS))


def outline(events):
    return [(event.alarm_tick // 100, sorted(event.sensors)) for event in events]


def said(events):
    return " ".join(events.notes)


def test_a_plume_far_below_the_weather_is_found_on_its_own_sensors(network):
    network[4000:4030, 2:4] += 3
    events = tc.detect(network, train=3000, direction="both")
    assert outline(events) == [(40, ["2", "3"])]
    assert "Every sensor: compared with the others" in said(events)


def test_a_large_plume_does_not_drag_the_other_sensors_down(network):
    network[4000:4030, :3] += 200
    assert outline(tc.detect(network, train=3000, direction="both")) == [(40, ["0", "1", "2"])]


def test_missing_neighbours_shift_nothing(network):
    network[3500:4200, 5:], network[4500:5000, :4] = np.nan, np.nan
    assert tc.detect(network, train=3000, direction="both") == []


def test_an_event_on_every_sensor_at_once_is_found(network):
    network[4000:4030] += 80 * np.linspace(0.7, 1.4, SENSORS)
    (event,) = tc.detect(network, train=3000)
    assert (event.alarm_tick // 10, len(event.sensors)) == (400, SENSORS)


def test_details_name_only_the_sensors_that_rose_and_their_levels_before(network):
    before = network[3999].copy()
    network[4000:4040, :5] += 80
    (event,) = tc.detect(network, train=3000)
    assert sorted(event.sensors) == [*"01234"]
    for detail in event.details:
        assert detail["baseline"] == pytest.approx(before[int(detail["sensor"])], abs=30)


@pytest.mark.parametrize(("ticks", "value"), [(300, 9999), (slice(1800), np.nan)], ids=["glitch", "late"])
def test_a_flawed_training_keeps_a_sensor_in_its_group(network, ticks, value):
    network[ticks, 0] = value
    network[4000:4030, 0] += 4
    assert outline(tc.detect(network, train=3000)) == [(40, ["0"])]


def test_after_a_lasting_step_a_sensor_votes_with_the_others_again(network):
    network[3200:, 0] += 40
    network[5000:5200, 1] = np.nan
    assert outline(tc.detect(network[:, :3], train=3000, direction="both")) == [(32, ["0"])]


def test_independent_sensors_have_no_neighbours_and_no_day(rng):
    notes = said(tc.detect(rng.normal(size=(12 * DAY, SENSORS)), train=10 * DAY, tick="5m"))
    assert "compared" not in notes
    assert "daily" not in notes


def test_a_daily_rise_is_no_event_but_the_same_at_night_is(rng):
    readings = rng.normal(size=(16 * DAY, 1))
    readings[:, 0] += 12 * np.exp(-(((np.arange(len(readings)) % DAY - 150) / 20) ** 2))
    readings[13 * DAY + 20 :][:30] += 4
    events = tc.detect(readings, train="8d", tick="5m", false_alarm_every="1y")
    assert [event.alarm_tick // 10 for event in events] == [(13 * DAY + 24) // 10]
    assert "a daily pattern is allowed for" in said(events)


def test_a_daily_pattern_seen_three_times_keeps_the_promise(rng):
    pattern = 12 * np.exp(-(((np.arange(38 * DAY)[:, None] % DAY - 150) / 20) ** 2))
    recordings = (rng.normal(pattern, 1, (len(pattern), 2)) for _ in range(12))
    assert sum(len(tc.detect(one, train="3d", tick="5m", false_alarm_every="35d")) for one in recordings) < 20


def test_the_edges_of_a_daily_schedule_are_no_events(rng):
    is_on = np.sin(2 * np.pi * np.arange(20 * 1440) / 1440) > 0.3
    assert len(tc.detect(rng.normal(20 * is_on[:, None], 1, (len(is_on), 2)), train=5000, tick="1m")) <= 1


def test_a_dated_baseline_lends_its_daily_pattern(rng):
    pandas = pytest.importorskip("pandas")
    readings = rng.normal(20 * np.sin(2 * np.pi * np.arange(20 * DAY) / DAY))
    readings[4000:4012] += 4
    frame = pandas.DataFrame({"a": readings}, pandas.date_range("2024-01-01", periods=20 * DAY, freq="5min"))
    assert outline(tc.detect(frame[3100:], baseline=frame[:2500], false_alarm_every="1y")) == [(9, ["a"])]


def test_the_time_of_day_runs_on_through_a_break_that_takes_no_ticks(rng):
    readings = rng.normal(20 * np.sin(2 * np.pi * np.arange(9 * DAY)[:, None] / DAY))
    monitor = tc.Monitor(["a"], train="6d", tick="5m", direction="both", false_alarm_every="1y")
    monitor.run(readings[:2000])
    monitor._bridge_break(monitor.ticks, 100)
    assert monitor.run(readings[2100:]) == []


def test_noise_that_grows_with_the_level_is_no_event(rng):
    level = 50 + 45 * np.sin(np.arange(30_000) / 500)[:, None] * [1, -1]
    readings = level * rng.normal(1, 0.1, level.shape)
    readings[21_200:21_230, 0] += 3
    assert outline(tc.detect(readings, train=10_000)) == [(212, ["0"])]


@pytest.mark.parametrize(
    ("start", "length", "height"), [(0, 40, 60), (100, 10, 60), (150, 170, 60), (300, 100, 30), (200, 40, 4)]
)
def test_a_stray_event_in_training_is_named_and_dulls_nothing(rng, start, length, height):
    readings = rng.normal(size=(1000, 2))
    readings[start : start + length, 1] += height
    readings[700:730, 1] += 2.5
    events = tc.detect(readings, train=400)
    assert outline(events) == [(7, ["1"])]
    assert "1: what looks like an event" in said(events)


@pytest.mark.parametrize(("blip", "height"), [(0, 1), (1, 100), (20, 100)])
def test_a_sensor_that_rests_at_zero_is_watched_whatever_blip_training_had(blip, height):
    readings = np.zeros((2000, 1))
    readings[100 : 100 + blip], readings[1500:1530] = 20, height
    assert outline(tc.detect(readings, train=600)) == [(15, ["0"])]


def test_a_long_outage_in_an_event_does_not_turn_its_level_into_the_normal(rng):
    readings = rng.normal(size=(3000, 2))
    readings[1000:1800, 0] += 10
    readings[1100:1700, 0] = np.nan
    events = tc.detect(readings, train=800, direction="both")
    assert {detail["direction"] for event in events for detail in event.details} == {"up"}
    assert 1790 < events[-1].end_tick < 1805


def test_a_site_with_frequent_puffs_gets_a_threshold_of_its_own(rng):
    readings = rng.normal(size=(60_000, 3))
    for start in rng.integers(len(readings), size=200):
        readings[start : start + 3, rng.integers(3)] += rng.exponential(4)
    assert 2 <= len(tc.detect(readings, train=20_000, false_alarm_every=4000)) <= 20


def test_a_short_training_and_frequent_events_are_said(rng):
    readings = rng.normal(size=(5000, 2))
    assert "too short to vouch" in said(tc.detect(readings, train=1000, false_alarm_every=2000))
    notes = said(tc.detect(readings, train=2000, false_alarm_every=2000))
    assert "too short" not in notes
    assert "far more than" not in notes
    readings[2000:, 0] += 5 * (np.arange(3000) % 150 < 10)
    assert "far more than the false alarms" in said(tc.detect(readings, train=2000, false_alarm_every=2000))


def test_counts_that_move_together_are_watched_for_one_size_too(rng):
    weather = np.exp(np.convolve(rng.normal(0, 0.05, 3000), 0.95 ** np.arange(200))[:3000, None])
    counts = rng.poisson(weather * [200, 300, 400, 500]).astype(float)
    counts[2500:2530, 0] *= 2
    events = tc.detect(counts, train=2000, model="poisson", ratio=1.2)
    assert outline(events) == [(25, ["0"])]
    assert re.search(r"a rise of 2\.\d+ to 4\.\d+ sigma", said(events))
