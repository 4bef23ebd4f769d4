import pickle

import numpy as np
import pytest

import tecusum as tc
from tests.support.monitors import NAMES, ended, monitor


def in_pieces(one, frame, rows):
    changes = []
    for start in range(0, len(frame), rows):
        changes += one.run(frame.iloc[start : start + rows])
        one = pickle.loads(pickle.dumps(one))
    return ended(changes + one.finish()), one


def test_a_frame_goes_by_name_and_its_index_gives_times_and_gaps(frame, tmp_path):
    frame = frame.drop(frame.index[240:260]).assign(site="yard")[["c", "site", "a", "b"]]
    options = {"train": 200, "false_alarm_every": 5000}
    one, changes = tc.Monitor(NAMES, **options), []
    for start in range(0, len(frame), 80):
        changes += one.run(frame.iloc[start : start + 80])
        one.save(tmp_path / "state")
        one = tc.Monitor.load(tmp_path / "state")
    assert ended(changes + one.finish()) == tc.detect(frame[NAMES], **options)
    assert changes[0].alarm_time.startswith("2024-03-01T05:0")


def test_rows_that_share_a_longer_tick_are_averaged_as_in_detect(frame):
    one = monitor(tick="2m", train=100)
    assert ended(one.run(frame) + one.finish()) == tc.detect(frame, tick="2m", train=100, threshold=14) != []


def test_a_row_of_a_frame_is_a_tick_by_name(frame, readings):
    one = monitor()
    changes = [event for _, row in frame[["c", "a", "b"]].iterrows() for event in one.update(row)]
    assert changes == monitor().run(readings)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda rest: rest.rename(columns={"a": "A"}), "has 'A'"),
        (lambda rest: rest[["a", "a", "b", "c"]], "more than one column named 'a'"),
        (lambda rest: rest.shift(-2, freq="min"), "has been taken"),
        (lambda rest: rest.shift(36500, freq="D"), "nearly all empty"),
        (lambda rest: rest.tz_localize("UTC"), "time zone"),
        (lambda rest: rest.set_axis(rest.index.where(rest.a > 9)), "no time"),
    ],
)
def test_a_bad_frame_is_refused_and_changes_nothing(frame, spoil, words):
    one = monitor()
    one.run(frame[:250])
    with pytest.raises(ValueError, match=words):
        one.run(spoil(frame[250:]))
    assert one.run(frame[250:]) == monitor().run(frame)


@pytest.mark.parametrize("rows", [2, 7, 33])
def test_a_longer_tick_may_straddle_two_frames(frame, rows):
    frame, options = frame.drop(frame.index[401:418])[:-2], {"tick": "3m", "train": 60}
    events, one = in_pieces(monitor(**options), frame, rows)
    assert events == tc.detect(frame, threshold=14, **options) != []
    assert one.ticks == 233


@pytest.mark.parametrize("rows", [1, 10])
@pytest.mark.parametrize("seconds", [59.5, 60.5])
def test_a_clock_that_wanders_is_followed(frame, rows, seconds):
    frame.index = frame.index[0] + (frame.index - frame.index[0]) * (seconds / 60)
    events, one = in_pieces(monitor(tick="1m"), frame, rows)
    assert [event.sensors for event in events] == [["b"], ["c"]]
    assert one.ticks == round(699 * seconds / 60) + 1


def test_a_late_row_goes_to_the_next_tick(frame):
    frame.iloc[250] = 14.0
    late = frame[250:251].shift(-50, freq="s") + 2
    one, averaged = monitor(no_conditioning=True), frame.copy()
    averaged.iloc[250] += 1
    one.run(frame[:250])
    assert (one.run(late), one.finish(), one.ticks) == ([], [], 250)
    one.run(frame[250:251])
    twin = monitor(no_conditioning=True)
    twin.run(averaged[:251])
    assert one.statistic == pytest.approx(twin.statistic)
    assert one.statistic > 0


@pytest.mark.parametrize(
    ("reshape", "is_noted"),
    [
        (lambda frame: frame.rename(index=str), True),
        (lambda frame: frame.reset_index(), True),
        (lambda frame: frame.rename(index=str).rename_axis("time").reset_index(), True),
        (lambda frame: frame.reset_index(drop=True).assign(site="yard"), False),
    ],
)
def test_times_that_are_not_an_index_of_dates_are_not_ignored_in_silence(frame, reshape, is_noted):
    _, one = in_pieces(monitor(), reshape(frame), 300)
    assert sum("pandas.to_datetime" in note for note in one.notes) == is_noted


@pytest.mark.parametrize("rows", [25, 700])
def test_local_times_pass_the_end_of_daylight_saving(frame, rows):
    frame.index += np.datetime64("2024-10-26T20:00") - frame.index[0]
    frame = frame.tz_localize("UTC").tz_convert("Europe/Paris").tz_localize(None)
    events, one = in_pieces(monitor(timezone="Europe/Paris"), frame, rows)
    assert events == tc.detect(frame, train=200, threshold=14, timezone="Europe/Paris")
    assert (one.ticks, events[1].alarm_time[-6:]) == (700, "+01:00")


def test_a_baseline_of_another_tick_is_refused_unless_a_tick_is_given(frame):
    options = {"baseline": frame[:200:2], "train": None}
    with pytest.raises(ValueError, match="give a `tick` that suits both"):
        in_pieces(pickle.loads(pickle.dumps(monitor(**options))), frame, 700)
    assert monitor(**options, tick="2m").run(frame) != []


def test_spaces_around_a_name_do_not_count(frame):
    spaced = frame.add_prefix(" ")
    one = tc.Monitor(spaced.columns, baseline=spaced[:200], threshold=14)
    assert one.run(spaced) == monitor(baseline=frame[:200], train=None).run(frame) != []


def test_after_a_failed_training_the_rest_of_the_frame_can_be_given(frame):
    frame[:50], one = np.nan, monitor(train=50)
    with pytest.raises(ValueError, match="no sensor can be trained") as failure:
        one.run(frame)
    assert "from tick 50. No later tick has been taken" in failure.value.__notes__[0]
    found = [event.alarm_time for event in one.run(frame[one.ticks :])]
    assert found == [event.alarm_time for event in monitor(train=50).run(frame[50:])] != []
