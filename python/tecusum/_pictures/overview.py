"""A whole run, summarised in a bounded number of columns and lanes as it streams past."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tecusum._base.arrays import Floats
from tecusum._monitoring.events import Event
from tecusum._monitoring.observer import Observer
from tecusum._monitoring.training import Baseline

MOST_COLUMNS = 1000
"""Fewer than the picture has pixels for, so that each one shows."""
MOST_LANES = 120
"""Thinner ones would have no room for a line. Beyond this many sensors, neighbours share a lane."""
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
        self.sensors_per_lane = -(-len(self.sensors) // MOST_LANES)
        """At most. Some lanes have one fewer: a last one with only a few would look noisier than the rest."""
        count = -(-len(self.sensors) // self.sensors_per_lane)
        self._lane_edges = np.arange(count + 1) * len(self.sensors) // count
        self.lanes = [self.sensors[first] for first in self._lane_edges[:-1]]
        """The first sensor of each."""
        lanes = np.repeat(np.arange(count), np.diff(self._lane_edges)).tolist()
        self.lane_of: dict[str, int] = dict(zip(self.sensors, lanes, strict=True))
        columns = len(self.centres)
        shape = columns, len(self.lanes)
        self.lowest, self.highest = np.full(shape, np.nan), np.full(shape, np.nan)
        """Like `total`, in sigmas from each sensor's level."""
        self.total, self.readings = np.zeros(shape), np.zeros(shape)
        self.statistic = np.full(columns, np.nan)
        """The highest in each column."""
        self.in_event, self.named = np.zeros(columns, bool), np.zeros(shape, bool)
        self.reached = {way: np.zeros(shape, bool) for way in ("up", "down")}
        """Where a sensor's part in an event began, by its direction."""
        self.first_alarm = np.zeros(columns, bool)
        self.levels, self.sigmas = np.empty((2, len(self.sensors)))
        self._learn_scales()
        self._quiet.clear()

    def _learn_scales(self) -> None:
        """A lane at a time, since a copy of the whole training can be larger than the picture."""
        strays: list[list[slice]] = [[] for _ in self.sensors]
        for which, stray in self.baseline.strays:
            for sensor in which:
                strays[sensor].append(slice(stray.start, stray.end))
        for lane in range(len(self.lanes)):
            sensors = slice(*self._lane_edges[lane : lane + 2])
            quiet = self._usable(np.column_stack([self._quiet[name] for name in self.sensors[sensors]]))
            for sensor, readings in enumerate(quiet.T.copy(), sensors.start):
                for ticks in strays[sensor]:
                    readings[ticks] = np.nan
                self.levels[sensor], self.sigmas[sensor] = _level_and_sigma(readings)
            if self.training_ticks:
                self._add_readings(0, quiet, slice(lane, lane + 1))

    def relearnt(self, baseline: Baseline) -> None:
        self._threshold = baseline.threshold

    def watched(self, first_tick: int, ticks: Floats, statistics: Floats) -> None:
        self._add_readings(first_tick, self._usable(ticks), slice(0, len(self.lanes)))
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

    def _add_readings(self, first: int, values: Floats, lanes: slice) -> None:
        """`values`, which it uses up, are of the sensors in these `lanes`."""
        columns, starts = self._columns(first, len(values))
        sensors = slice(self._lane_edges[lanes.start], self._lane_edges[lanes.stop])
        lane_starts = self._lane_edges[lanes] - sensors.start

        def gather(cells: Floats, combine: np.ufunc, parts: NDArray[Any]) -> None:
            by_sensor = combine.reduceat(parts, starts, dtype=float)
            by_lane = combine.reduceat(by_sensor, lane_starts, axis=1)
            cells[columns, lanes] = combine(cells[columns, lanes], by_lane)

        values -= self.levels[sensors]
        values /= self.sigmas[sensors]
        seen = ~np.isnan(values)
        gather(self.lowest, np.fmin, values)
        gather(self.highest, np.fmax, values)
        gather(self.total, np.add, np.where(seen, values, 0))
        gather(self.readings, np.add, seen)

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
