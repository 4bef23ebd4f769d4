"""Finds the series of a long table whose clocks their place in the file shows to be wrong."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from tecusum.recordings.text.table import Rows


class WrongClock(NamedTuple):
    series: int
    offset: float
    is_mended: bool
    """Whether it would stretch the file. A lesser offset may be a delay, with the times right."""


def find_wrong_clocks(read: Callable[[], Iterable[Rows]], count: int) -> list[WrongClock]:
    """Of `count` interleaved series, those that are steadily ahead of the rows around them, or behind."""
    # Where as many are ahead as behind, those ahead are wrong, unless the others go back in time.
    found = _measured_from(0.4, read(), count)
    return (_measured_from(0.6, read(), count) or []) if found is None else found


def _measured_from(share: float, batches: Iterable[Rows], count: int) -> list[WrongClock] | None:
    """The right time is that quantile of each few turns' times. None if it goes back."""
    width = max(20, 5 * count)
    turns, votes, offsets = np.zeros((3, count))
    span = far = outliers = 0.0
    rest = np.empty((0, 2), np.int64)
    for rows in batches:
        # One row of each turn, so that a talkative series does not set the time.
        firsts = np.column_stack([rows.times, rows.codes[:, 0]])[np.diff(rows.codes[:, 0], prepend=-1) != 0]
        rest = np.concatenate([rest, firsts])
        if len(rest) < 4 * width:
            continue
        whole, rest = np.split(rest, [len(rest) // width * width])
        times, series = whole[:, 0].reshape(-1, width), whole[:, 1].astype(np.intp)
        usual = np.sort(times, axis=1)[:, int(width * share)]
        steps = np.diff(usual)
        far = 2 * float(np.sort(steps)[len(steps) // 2])
        if far <= 0:
            return []
        if steps.min() < -far or np.mean(steps < 0) > 0.1:
            return None
        span += far / 2 * len(usual)
        apart = (times - usual[:, None]).ravel().astype(float)
        apart[np.abs(apart) < far] = 0
        outliers += np.count_nonzero(apart)
        turns += np.bincount(series, minlength=count)
        votes += np.bincount(series, np.sign(apart), count)
        offsets += np.bincount(series, apart, count)
    wrong = np.flatnonzero(np.abs(votes) > np.maximum(10, turns / 20)).tolist()
    # In a file that is merely unsorted, any series may be far off, and either way.
    if len(wrong) > count / 2 or np.abs(votes[wrong]).sum() < 0.8 * outliers:
        return []
    means = {at: float(offsets[at] / abs(votes[at])) for at in wrong}
    # Either is half of the usual training, which such a series could otherwise have to itself.
    harmful = min(span / 10, 250 * far)
    return [WrongClock(at, offset, abs(offset) > harmful) for at, offset in means.items()]


class ClockMender:
    """Gives each row of a wrong clock the time of the last row of a right one."""

    def __init__(self, clocks: Iterable[WrongClock]) -> None:
        self._clocks = [clock for clock in clocks if clock.is_mended]
        self._time: int | None = None

    def mend(self, rows: Rows) -> Rows:
        if not self._clocks:
            return rows
        is_right = ~np.isin(rows.codes[:, 0], [clock.series for clock in self._clocks])
        right = rows.times[is_right]
        if self._time is None and not len(right):
            return rows.where(is_right)
        known = np.concatenate([right[:1] if self._time is None else [self._time], right])
        nearby, self._time = known[np.cumsum(is_right)], int(known[-1])
        is_off = np.abs(rows.times - nearby) > min(abs(clock.offset) for clock in self._clocks) / 2
        return rows._replace(times=np.where(is_off, nearby, rows.times))
