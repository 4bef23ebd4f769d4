"""Turns what a wall clock showed into time that runs evenly, and back."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from tecusum._base.messages import Message
from tecusum.recordings.text.table import Rows
from tecusum.recordings.text.time_column import DAY, HOUR

_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_QUARTER_HOUR = HOUR // 4
_AUTUMN_MONTHS = (3, 4, 9, 10, 11)
_SUNDAY = 6


def to_datetime(micros: int) -> datetime:
    return _EPOCH + micros * _MICROSECOND


def iso_time(micros: int, zone: ZoneInfo | None, is_utc: bool) -> str:
    """With a `zone`, the time is in UTC and is shown in that zone."""
    if zone is not None:
        return to_datetime(micros).replace(tzinfo=UTC).astimezone(zone).isoformat()
    return to_datetime(micros).isoformat() + ("Z" if is_utc else "")


def setback_note(line: int) -> str:
    text = "The clock goes back an hour at line {}, which is read as the end of daylight saving; "
    return Message(text + "give {timezone} to be sure.", line)


class Clock:
    """Follows one pass over a file. `step` is the usual step between rows: negative if newest come first."""

    def __init__(self, dated: bool, zone: ZoneInfo | None, step: int) -> None:
        self._dated, self._zone, self._step = dated, zone, step
        self._direction = -1 if step < 0 else 1
        self._previous: int | None = None
        self._shift = 0
        self._passed: list[int] = []
        self.setbacks: list[tuple[int, int]] = []
        """The line and the even time of the first row past each unmarked end of daylight saving."""

    def even(self, rows: Rows) -> NDArray[np.int64]:
        if self._dated and rows.zoned.all():
            times = rows.times
        elif not self._dated:
            times = self._across_midnight(rows.times + self._shift)
        elif self._zone is None:
            times = self._across_setbacks(rows, rows.times + self._shift)
        else:
            times = from_zone(rows.times, rows.zoned, self._zone, self._step, self._previous)
        self._previous = int(times[-1])
        return times

    def restart(self, wall: int) -> None:
        """Another series starts at this time, and may pass the same midnights and clock changes."""
        self._previous, self._shift = None, 0
        self._passed = []
        for _, start in self.setbacks:
            if self._direction * (wall + self._shift - start) >= 0:
                self._shift += self._direction * HOUR
                self._passed.append(start)

    def shown(self, time: int, zoned: bool) -> str:
        if not self._dated:
            return to_datetime(time % DAY).time().isoformat()
        passed = sum(self._direction * (time - start) >= 0 for _, start in self.setbacks)
        return iso_time(time - self._direction * passed * HOUR, self._zone, zoned)

    def _steps(self, times: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.diff(times, prepend=times[0] - self._step if self._previous is None else self._previous)

    def _across_midnight(self, times: NDArray[np.int64]) -> NDArray[np.int64]:
        wraps = self._direction * self._steps(times) < -DAY // 2
        shifts = np.cumsum(wraps, dtype=np.int64) * (self._direction * DAY)
        self._shift += int(shifts[-1])
        return times + shifts

    def _across_setbacks(self, rows: Rows, times: NDArray[np.int64]) -> NDArray[np.int64]:
        """An hour repeated in the small hours of an autumn Sunday is the end of daylight saving."""
        step = abs(self._step)
        if not 0 < step <= HOUR:
            return times
        forward = self._direction * self._steps(times)
        for at in np.flatnonzero((forward <= 0) & (np.abs(forward + HOUR - step) <= step // 2 + HOUR // 60)):
            wall = to_datetime(int(rows.times[at]) + HOUR)  # some zones change at midnight
            repeated = any(abs(int(times[at]) - start) < DAY for start in self._passed)
            if wall.month in _AUTUMN_MONTHS and wall.weekday() == _SUNDAY and wall.hour < 5 and not repeated:
                times[at:] += self._direction * HOUR
                self._shift += self._direction * HOUR
                self._passed.append(int(times[at]))
                if all(abs(int(times[at]) - start) >= DAY for _, start in self.setbacks):
                    self.setbacks.append((int(rows.lines[at]), int(times[at])))
        return times


def from_zone(
    walls: NDArray[np.int64], zoned: NDArray[np.bool_] | bool, zone: ZoneInfo, step: int, previous: int | None
) -> NDArray[np.int64]:
    """In UTC, as `previous` and those that are `zoned` are already."""
    quarters, which = np.unique(walls // _QUARTER_HOUR, return_inverse=True)
    starts = [to_datetime(int(quarter) * _QUARTER_HOUR) for quarter in quarters]
    offsets = np.array(
        [[(zone.utcoffset(start.replace(fold=fold)) or timedelta()) // _MICROSECOND for start in starts]
         for fold in (0, 1)],
        dtype=np.int64,
    )  # fmt: skip
    times, later = np.where(zoned, walls, walls - offsets[:, which])
    # A repeated hour has two meanings. Take the one that follows on from the row before.
    for at in np.flatnonzero(later > times):
        if (before := int(times[at - 1]) if at else previous) is not None:
            expected = before + step
            times[at] = min(times[at], later[at], key=lambda time: abs(time - expected))
    return np.asarray(times)


def usual_step(times: NDArray[np.int64]) -> int:
    """The signed step between the first rows of a file."""
    steps = np.diff(times)
    steps = np.sort(steps[steps != 0])
    return int(steps[len(steps) // 2]) if len(steps) else 0
