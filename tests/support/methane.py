"""Scores a detector on the METEC week, by the rules that come with the data."""

import numpy as np
import pandas as pd

import tecusum as tc

TRAINING, MERGE = 130, 30
PLUMES = {
    "sharp": lambda rng: np.ones(30),
    "smooth": lambda rng: np.hanning(30),
    "puffs": lambda rng: rng.exponential(0.5, 30),
}


class Week:
    def __init__(self, data):
        self.path = data / "metec_methane" / "readings.csv"
        table = pd.read_csv(self.path, index_col=0, parse_dates=True)
        releases = pd.read_csv(data / "metec_methane" / "events.csv", parse_dates=["start", "end"])
        self.readings, times = table.to_numpy(), table.index
        ends = releases.end + pd.Timedelta(minutes=30)
        self.windows = [(times >= a) & (times <= b) for a, b in zip(releases.start, ends, strict=True)]
        unlogged = (times >= "2022-05-11 00:00Z") & (times <= "2022-05-11 18:31Z")
        self.quiet = ~np.any(self.windows, axis=0) & ~unlogged & (np.arange(len(times)) >= TRAINING)

    def score(self, events):
        """Releases found, false events and quiet minutes inside events, from first and last alarms."""
        inside = np.zeros(len(self.quiet), bool)
        for first, last in events:
            inside[first : last + 1] = True
        found = sum(bool((inside & window).any()) for window in self.windows)
        return found, sum(bool(self.quiet[first]) for first, _ in events), int((inside & self.quiet).sum())

    def score_alarms(self, ticks):
        runs = np.split(ticks, np.flatnonzero(np.diff(ticks) > MERGE) + 1)
        return self.score([(run[0], run[-1]) for run in runs if len(run)])

    def limit(self, sigmas):
        """Alarms whenever any sensor is this far above its training mean."""
        training = self.readings[:TRAINING]
        levels = np.nanmean(training, axis=0) + sigmas * np.nanstd(training, axis=0)
        return lambda readings: TRAINING + np.flatnonzero((readings[TRAINING:] > levels).any(axis=1))

    def tecusum(self):
        """The ticks inside the events of the default options."""

        def inside(readings):
            events = tc.detect(readings, train=TRAINING, tick="1m")
            return np.array([at for one in events for at in range(one.alarm_tick, one.end_tick + 1)], int)

        return inside

    def lowest_limit_with(self, false_events):
        """The lowest limit with no more false events than this that is not simply always in alarm."""
        for sigmas in np.arange(5, 100, 0.5):
            _, false, quiet_minutes = self.score_alarms(self.limit(sigmas)(self.readings))
            if false <= false_events and quiet_minutes < 400:
                return sigmas
        raise AssertionError("no limit is that quiet")

    def plumes_found(self, detectors, shape, height, trials):
        """The share that each finds of plumes across three sensors, added where none had alarmed."""
        is_free = self.quiet.copy()
        for detector in detectors:
            is_free[detector(self.readings)] = False
        starts = [tick for tick in range(200, len(is_free) - 70) if is_free[tick - MERGE : tick + 70].all()]
        rng, found = np.random.default_rng(0), np.zeros(len(detectors))
        for start in rng.choice(starts, trials):
            readings = self.readings[: start + 70].copy()
            for order, sensor in enumerate(rng.choice(8, 3, replace=False)):
                readings[start + 10 * order :, sensor][:30] += height * PLUMES[shape](rng)
            found += [np.any(detector(readings) >= start) for detector in detectors]
        return found / trials
