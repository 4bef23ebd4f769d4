from datetime import datetime, timedelta

import numpy as np
import pytest


def when(second):
    return (datetime(2025, 3, 3) + timedelta(seconds=int(second))).isoformat()


def wide(seconds):
    return "time,a\n" + "".join(f"{when(second)},{row % 3}\n" for row, second in enumerate(seconds))


def long(offsets, since=0):
    rows = ((second, *clock) for second in range(300) for clock in offsets.items())
    lines = (f"{when(at + offset * (at >= since))},{name},{at % 7}\n" for at, name, offset in rows)
    return "time,sensor,value\n" + "".join(lines)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("step", [1, 60])
@pytest.mark.parametrize("offset", [-86400, -3600, 3600, 86400])
@pytest.mark.parametrize("row", [0, 1, 100, 198, 199])
def test_one_wrong_time_is_left_out(read, row, offset, step, order):
    seconds = np.arange(200)[::order] * step
    seconds[row] += offset
    recording, _ = read(wide(seconds))
    assert (recording.rows, recording.ticks) == (199, 200 - (row in (0, 199)))
    assert f"line {row + 2} is" in recording.notes[0]


def test_rows_that_share_a_wrong_time_are_left_out(read):
    recording, ticks = read(long(dict.fromkeys("abc", 0)).replace(when(100), when(90_000)))
    assert (recording.rows, len(ticks)) == (897, 300)


def right_times():
    even, random = np.arange(200) * 60, np.random.default_rng(0)
    yield from (np.roll(even, 1), np.roll(even, -1), np.r_[np.delete(even, 50), even[50]])
    yield np.r_[even[:50], even[150], even[51:150], even[50], even[151:]]
    yield np.r_[even, 50_000, 90_000 + even]
    yield np.r_[even, 80_000 + even, 180_000]
    for rows in (12, 30, 200) * 5:
        sparse = np.cumsum(1 + random.lognormal(4, 1, rows).astype(int))
        yield from (sparse, random.permutation(sparse), random.permutation(even[:rows]))


def test_gaps_and_disorder_lose_no_row(read):
    for seconds in right_times():
        assert read(wide(seconds))[0].rows == len(seconds)


@pytest.mark.parametrize("since", [0, 100])
@pytest.mark.parametrize("offset", [-86400, 120, 86400])
@pytest.mark.parametrize("wrong", ["a", "de"])
def test_a_wrong_clock_moves_no_other_series(read, wrong, offset, since):
    recording, ticks = read(long({name: offset * (name in wrong) for name in "abcdef"}, since))
    np.testing.assert_array_equal(ticks[:, 1], np.arange(300) % 7)
    assert [note.split("'")[1] for note in recording.notes if "The clock of" in note] == list(wrong)


@pytest.mark.parametrize("offset", [-3600, 3600])
def test_of_two_clocks_the_one_that_jumps_is_wrong(read, offset):
    recording, ticks = read(long({"a": 0, "b": offset}, since=100))
    assert len(ticks) == 300
    assert any("The clock of 'b'" in note for note in recording.notes)


def test_shuffled_series_have_no_wrong_clock(read):
    header, *lines = long(dict.fromkeys("abcd", 0)).splitlines(keepends=True)[:241]
    for seed in range(10):
        recording, _ = read(header + "".join(np.random.default_rng(seed).permutation(lines)))
        assert not any("around it" in note for note in recording.notes)


def test_a_series_that_comes_a_little_late_keeps_its_times(read):
    recording, ticks = read(long({"a": 0, "b": 0, "c": -25}))
    assert len(ticks) == 325
    assert any("'c' is about" in note and "as written" in note for note in recording.notes)
