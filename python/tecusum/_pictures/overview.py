"""A whole run, summarised in a fixed number of columns as it streams past."""

from collections.abc import Sequence

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._monitoring.events import Event
from tecusum._monitoring.observer import Observer
from tecusum._monitoring.training import Baseline

MOST_COLUMNS = 1000
"""Fewer than the picture has pixels for, so that each one shows."""
MOST_NUMBERED_EVENTS = 30
# Keeps sums and squares finite, whatever a broken sensor reports.
_LARGEST = 1e100


class Overview(Observer):
    """Keeps each column's extremes, so that no spike or alarm is lost. The run has `ticks` ticks."""

    wants_statistics = True

    def __init__(self, ticks: int, *, counts: bool) -> None:
        self.ticks, self._counts = ticks, counts
        self.ticks_per_column = -(-ticks // MOST_COLUMNS)
        self.edges = np.append(np.arange(0, ticks, self.ticks_per_column), ticks)
        """The first tick of each column, and the end of the last."""
        self.centres = (self.edges[:-1] + self.edges[1:]) / 2
        self.events = 0
        self.first_events: list[Event] = []

    def gathered(self, names: Sequence[str], quiet: Floats) -> Sequence[str]:
        self._quiet = dict(zip(names, quiet.T, strict=True))
        return names

    def trained(self, baseline: Baseline, first_tick: int) -> None:
        self.baseline, self.sensors, self.training_ticks = baseline, baseline.sensors, first_tick
        self._threshold = baseline.threshold
        self.lane_of = {name: lane for lane, name in enumerate(self.sensors)}
        columns = len(self.centres)
        shape = columns, len(self.sensors)
        self.lowest, self.highest = np.full(shape, np.nan), np.full(shape, np.nan)
        self.total, self.readings = np.zeros(shape), np.zeros(shape)
        self.statistic = np.full(columns, np.nan)
        """The highest in each column."""
        self.in_event, self.named = np.zeros(columns, bool), np.zeros(shape, bool)
        self.reached = {way: np.zeros(shape, bool) for way in ("up", "down")}
        """Where a sensor's part in an event began, by its direction."""
        self.first_alarm = np.zeros(columns, bool)
        quiet = self._usable(np.column_stack([self._quiet[name] for name in self.sensors]))
        self._quiet.clear()
        if first_tick:
            self._add_readings(0, quiet)
        for sensors, stray in baseline.strays:
            quiet[stray.start : stray.end, sensors] = np.nan
        self.levels, self.sigmas = np.transpose([_level_and_sigma(sensor) for sensor in quiet.T])

    def relearnt(self, baseline: Baseline) -> None:
        self._threshold = baseline.threshold

    def watched(self, first_tick: int, ticks: Floats, statistics: Floats) -> None:
        self._add_readings(first_tick, self._usable(ticks))
        columns, starts = self._columns(first_tick, len(ticks))
        peaks = np.fmax.reduceat(statistics, starts).clip(-_LARGEST, _LARGEST)
        # The picture has one line for the threshold, so a later one scales the statistic instead.
        peaks *= self.baseline.threshold / self._threshold
        self.statistic[columns] = np.fmax(self.statistic[columns], peaks)

    def _usable(self, ticks: Floats) -> Floats:
        values = ticks.copy(order="F")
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

    def changed(self, events: Sequence[Event]) -> None:
        for event in (event for event in events if event.state == "end"):
            columns, _ = self._columns(event.onset_tick, event.end_tick - event.onset_tick + 1)
            self.in_event[columns] = True
            for detail in event.details:
                lane, onset = self.lane_of[detail["sensor"]], detail["onset_tick"] // self.ticks_per_column
                self.named[onset : columns.stop, lane] = True
                if detail["direction"]:
                    self.reached[detail["direction"]][onset, lane] = True
            self.first_alarm[event.alarm_tick // self.ticks_per_column] = True
            self.events += 1
            if self.events <= MOST_NUMBERED_EVENTS:
                self.first_events.append(event)


def _level_and_sigma(readings: Floats) -> tuple[float, float]:
    readings = readings[~np.isnan(readings)]
    # A few spikes must not set the scale, unless they are all that varies.
    low, middle, high = np.percentile(readings, [10, 50, 90])
    reach = 2 * (high - low)
    tamed = readings.clip(middle - reach, middle + reach) if reach else readings
    return float(tamed.mean()), max(float(tamed.std()), 1 / _LARGEST) if np.ptp(tamed) else 1.0
