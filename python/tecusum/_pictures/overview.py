"""A whole run, summarised in a fixed number of columns as it streams past."""

from collections.abc import Sequence

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._monitoring.events import Change, Event
from tecusum._monitoring.monitor import Monitor

MOST_COLUMNS = 1000
"""Fewer than the picture has pixels for, so that each one shows."""
MOST_NUMBERED_EVENTS = 30
# Keeps sums and squares finite, whatever a broken sensor reports.
_LARGEST = 1e100


class Overview:
    """Passes ticks on to `monitor`, and keeps each column's extremes, so that no spike or alarm is lost.

    The recording has `ticks` ticks of the sensors `names`. `quiet` is what the monitor was trained on, if
    that is known; it is the recording's start unless the monitor begins at tick 0.
    """

    def __init__(
        self, monitor: Monitor, names: Sequence[str], ticks: int, quiet: Floats | None, *, counts: bool
    ) -> None:
        self._monitor, self._counts = monitor, counts
        self.baseline, self.ticks, self.training_ticks = monitor.baseline, ticks, monitor.next_tick
        self.sensors = self.baseline.sensors
        position = {name: index for index, name in enumerate(names)}
        self._watched = [position[name] for name in self.sensors]
        self.lane_of = {name: lane for lane, name in enumerate(self.sensors)}

        self.ticks_per_column = -(-ticks // MOST_COLUMNS)
        self.edges = np.append(np.arange(0, ticks, self.ticks_per_column), ticks)
        """The first tick of each column, and the end of the last."""
        self.centres = (self.edges[:-1] + self.edges[1:]) / 2
        columns = len(self.centres)
        shape = columns, len(self.sensors)
        self.lowest, self.highest = np.full(shape, np.nan), np.full(shape, np.nan)
        self.total, self.readings = np.zeros(shape), np.zeros(shape)
        self.statistic = np.full(columns, np.nan)
        """The highest in each column."""
        self.in_event, self.named = np.zeros(columns, bool), np.zeros(shape, bool)
        self.first_alarm = np.zeros(columns, bool)
        self.events = 0
        self.first_events: list[Event] = []

        self._trained = np.full((len(self.sensors), 2), np.nan)
        if quiet is not None:
            usable = self._usable(quiet)
            self._trained = np.array([_level_and_sigma(sensor) for sensor in usable.T])
            if self.training_ticks:
                self._add_readings(0, usable)

    def feed(self, ticks: Floats) -> list[Change]:
        first, statistics = self._monitor.next_tick, np.empty(len(ticks))
        changes = self._monitor.feed(ticks, statistics)
        if len(ticks):
            self._add_readings(first, self._usable(ticks))
            columns, starts = self._columns(first, len(ticks))
            peaks = np.fmax.reduceat(statistics, starts).clip(-_LARGEST, _LARGEST)
            self.statistic[columns] = np.fmax(self.statistic[columns], peaks)
        return self._add_events(changes)

    def finish(self) -> list[Change]:
        return self._add_events(self._monitor.finish())

    def levels_and_sigmas(self) -> tuple[Floats, Floats]:
        """From training or, without its readings, from the recording itself."""
        found = self._trained.copy()
        for lane in np.flatnonzero(np.isnan(found[:, 0])):
            seen = self.readings[:, lane] > 0
            counts = self.readings[seen, lane]
            level, sigma = _level_and_sigma(self.total[seen, lane] / counts)
            # A mean of n readings varies less than one of them does.
            found[lane] = level, sigma * np.sqrt(np.median(counts) if len(counts) else 1)
        return found[:, 0], found[:, 1]

    def _usable(self, ticks: Floats) -> Floats:
        values = ticks[:, self._watched]
        values[np.isinf(values) | (self._counts & (values < 0))] = np.nan
        return values.clip(-_LARGEST, _LARGEST, out=values)

    def _columns(self, first: int, count: int) -> tuple[slice, list[int]]:
        """The columns that `count` ticks from `first` fall in, and where among them each column starts."""
        columns = slice(first // self.ticks_per_column, (first + count - 1) // self.ticks_per_column + 1)
        return columns, np.maximum(self.edges[columns] - first, 0).tolist()

    def _add_readings(self, first: int, values: Floats) -> None:
        columns, starts = self._columns(first, len(values))
        seen = ~np.isnan(values)
        self.lowest[columns] = np.fmin(self.lowest[columns], np.fmin.reduceat(values, starts))
        self.highest[columns] = np.fmax(self.highest[columns], np.fmax.reduceat(values, starts))
        self.total[columns] += np.add.reduceat(np.where(seen, values, 0), starts)
        self.readings[columns] += np.add.reduceat(seen, starts, dtype=float)

    def _add_events(self, changes: list[Change]) -> list[Change]:
        for event in (change.event for change in changes if not change.is_start):
            columns, _ = self._columns(event.onset_tick, event.end_tick - event.onset_tick + 1)
            self.in_event[columns] = True
            self.named[columns, [self.lane_of[name] for name in event.sensors]] = True
            self.first_alarm[event.alarm_tick // self.ticks_per_column] = True
            self.events += 1
            if self.events <= MOST_NUMBERED_EVENTS:
                self.first_events.append(event)
        return changes


def _level_and_sigma(readings: Floats) -> tuple[float, float]:
    readings = readings[~np.isnan(readings)]
    if len(readings) == 0:
        return np.nan, np.nan
    # A few spikes must not set the scale, unless they are all that varies.
    low, middle, high = np.percentile(readings, [10, 50, 90])
    reach = 2 * (high - low)
    tamed = readings.clip(middle - reach, middle + reach) if reach else readings
    return float(tamed.mean()), max(float(tamed.std()), 1 / _LARGEST) if np.ptp(tamed) else 1.0
