import copy
import pickle
from datetime import timedelta
from types import MappingProxyType

import numpy as np
import pytest

import tecusum as tc
from tecusum._monitoring import thresholds
from tests.support.monitors import NAMES, ended, monitor


def test_an_event_starts_and_ends_and_finish_ends_the_last(readings):
    one = monitor()
    assert (one.phase, one.threshold, one.statistic, one.notes) == ("training", None, None, [])
    start, end, last = one.run(readings)
    assert (start.state, end.state, last.state, one.phase, one.ticks) == (
        "start",
        "end",
        "start",
        "event",
        700,
    )
    assert (start.sensors, last.sensors) == (["b"], ["c"])
    assert (
        295 <= start.onset_tick <= start.alarm_tick == start.end_tick == end.alarm_tick < 312 < end.end_tick
    )
    assert [(event.state, event.alarm_tick) for event in one.finish()] == [("end", last.alarm_tick)]
    assert (one.finish(), one.phase, one.threshold) == ([], "watching", 14)


@pytest.mark.parametrize(
    "form",
    [
        np.array,
        tuple,
        lambda row: [None if value != value else value for value in row.tolist()],
        lambda row: {name: value for name, value in zip("cba", row[::-1], strict=True) if value == value},
        lambda row: MappingProxyType(dict(zip(NAMES, row, strict=True))),
    ],
)
@pytest.mark.parametrize("dead", [False, True], ids=["all watched", "one dropped"])
def test_update_is_run_tick_by_tick(readings, form, dead):
    if dead:
        readings[:200, 0] = np.nan
    one = monitor()
    changes = [event for row in readings for event in one.update(form(row))]
    assert changes == monitor().run(readings) != []
    assert ("Dropped a: no readings in training." in one.notes) == dead


@pytest.mark.parametrize("at", [0, 1, 120, 199, 200, 201, 320, 345, 700])
def test_it_can_be_saved_pickled_or_copied_at_any_moment(readings, tmp_path, at):
    options = {"tick": "1m", "missing": -200, "direction": "both", "drift": "3h"}
    readings[[50, 250, 500], 0] = -200
    whole, one = monitor(**options), monitor(**options)
    expected, before = whole.run(readings), one.run(readings[:at])
    one.save(tmp_path / "state")
    assert b"tecusum._" not in pickle.dumps((one, before))
    for twin in (tc.Monitor.load(tmp_path / "state"), pickle.loads(pickle.dumps(one)), copy.copy(one), one):
        assert before + twin.run(readings[at:]) == expected != []
        assert (twin.notes, twin.statistic, twin.ticks) == (whole.notes, whole.statistic, 700)


def test_a_missing_value_is_no_reading_on_every_path(readings):
    marked, one = np.nan_to_num(readings, nan=-200), monitor(missing=-200, direction="both")
    expected = monitor(direction="both").run(readings)
    assert monitor(missing=[-200], direction="both").run(marked) == expected
    assert [event for row in marked for event in one.update(row)] == expected


def test_a_baseline_trains_it_at_once(readings):
    one = tc.Monitor(NAMES, baseline=readings[:200], threshold=14)
    assert (one.phase, one.ticks) == ("watching", 0)
    assert [event.alarm_tick // 20 for event in ended(one.run(readings[200:]))] == [5]


def test_lengths_are_ticks_durations_or_timedeltas(readings):
    lengths = [200, np.int64(200), "200", "400s", timedelta(seconds=400), np.timedelta64(400, "s")]
    found = [monitor(train=length, tick=2).run(readings) for length in lengths]
    assert found == [monitor().run(readings)] * len(lengths)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"train": "2h"}, "train is a duration, but the tick is unknown; give `tick`"),
        ({"train": 5}, "train must be at least 10 ticks"),
        ({"train": "soon"}, "train: 'soon' is not a length"),
        ({"train": 10**15}, "train must be at most"),
        ({"train": 50, "resample": True}, "train must be at least 100 ticks"),
        ({"train": 20, "baseline": np.ones((20, 3))}, "give `train` or `baseline`, not both"),
        ({"false_alarm_every": 9, "threshold": 3}, "give `false_alarm_every` or `threshold`"),
        ({"false_alarm_every": 1e19}, "false_alarm_every must be at most"),
        ({"false_alarms_every": 9}, "did you mean 'false_alarm_every'"),
        ({"ratio": 2}, "ratio goes with model poisson"),
        ({"shift": 0}, "shift must"),
        ({"shift": [1, 2, 3]}, "shift must be a number"),
        ({"method": "best"}, "method must be 'fading', "),
        ({"method": "te", "alpha": 2}, "alpha must"),
        ({"direction": "left"}, "direction must be 'up', 'down' or 'both'"),
        ({"drift": 3}, "drift must be at least 20 ticks"),
        ({"drift": 30, "no_conditioning": True}, "`drift` does not go with `no_conditioning`"),
        ({"merge": "1m"}, "merge is a duration"),
        ({"spikes": "no"}, "spikes must be True or False"),
        ({"tick": 0}, "tick is 0.0 seconds"),
        ({"separator": ";"}, "takes only `missing`, `tick` and `timezone`"),
    ],
)
def test_a_bad_keyword_is_named_before_any_training(options, words):
    with pytest.raises((ValueError, TypeError)) as refusal:
        tc.Monitor(NAMES, **options)
    assert words in str(refusal.value)
    assert "--" not in str(refusal.value)


@pytest.mark.parametrize("sensors", ["abc", 3, [], ["a", "a"]])
def test_sensors_are_different_names(sensors):
    with pytest.raises((ValueError, TypeError), match="sensors must be"):
        tc.Monitor(sensors)


@pytest.mark.parametrize("at", [50, 250])
@pytest.mark.parametrize(
    ("tick", "words"),
    [({"a": 1, "z": 2}, "'z'"), ([1, 2], "shape"), ([[1, 2, 3]], "use run"), ({"a": "high"}, "real numbers")],
)
def test_a_bad_tick_is_refused_and_changes_nothing(readings, at, tick, words):
    one = monitor()
    one.run(readings[:at])
    with pytest.raises((ValueError, TypeError), match=words):
        one.update(tick)
    assert one.run(readings[at:]) == monitor().run(readings)


def test_training_without_readings_says_so_and_starts_again(readings):
    one = monitor()
    with pytest.raises(ValueError, match=r"no sensor can be trained.*`train`"):
        one.run(np.full((200, 3), np.nan))
    assert [event.alarm_tick - 200 for event in one.run(readings)] == [
        event.alarm_tick for event in monitor().run(readings)
    ]


def test_an_interrupted_calibration_loses_no_training(readings, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    one = monitor(threshold=None, false_alarm_every=5000)
    with monkeypatch.context() as patch:
        patch.setattr(thresholds, "on_clean_noise", interrupt)
        with pytest.raises(KeyboardInterrupt):
            one.run(readings)
    twin = pickle.loads(pickle.dumps(one))
    assert twin.run(readings[one.ticks :]) == monitor(threshold=None, false_alarm_every=5000).run(readings)


def test_notes_name_keywords_and_nothing_is_printed(capfd):
    one = monitor(threshold=None, false_alarm_every=5000)
    one.run(np.random.default_rng(0).poisson(3, (200, 3)))
    assert any('`model="poisson"` will do better' in note for note in one.notes)
    assert capfd.readouterr() == ("", "")


def test_each_kind_of_file_says_what_opens_it(readings, tmp_path):
    one, path = monitor(), tmp_path / "state"
    one.save(path)
    with pytest.raises(ValueError, match="still training"):
        tc.Detector.load(path)
    one.run(readings)
    one.save(path)
    tc.Detector.load(path).save(path)
    with pytest.raises(ValueError, match="not saved by a Monitor"):
        tc.Monitor.load(path)
