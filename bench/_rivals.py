"""Two detectors that a user might choose instead of tecusum.

Each takes (ticks, sensors) readings, learns from the first `train` ticks, and aims at one false alarm in
`interval` ticks. It looks for rises, and returns each event's first and last alarm.
"""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Spans = list[tuple[int, int]]

# The shortest default of tecusum's --merge.
MERGE_TICKS = 30
TAIL_PEAKS, DRIFT_READINGS = 12, 100


def limit_alarm(readings: Floats, train: int, interval: int) -> Spans:
    """Alarms when any sensor is too many of its own sigmas above its training mean."""
    quiet = readings[:train]
    sigmas = (readings - np.nanmean(quiet, axis=0)) / np.nanstd(quiet, axis=0)
    highest = np.fmax.reduce(sigmas, axis=1, initial=0)
    # Real noise is far from Gaussian, so the limit comes from an exponential tail through its peaks.
    *tail, foot = _highest_peaks(highest[:train], TAIL_PEAKS + 1)
    limit = foot + (np.mean(tail) - foot) * math.log(len(tail) * interval / train)
    return _merged(highest > limit, train)


def dspot(readings: Floats, train: int, interval: int) -> Spans:
    """Siffer et al. 2017: libspot on each sensor, less the mean of its latest readings."""
    import libspot

    alarms = np.zeros(len(readings), bool)
    for sensor in readings.T:
        present = pd.Series(sensor).dropna()
        rest = (present - present.rolling(DRIFT_READINGS).mean().shift()).dropna()
        quiet, watched = rest[rest.index < train], rest[rest.index >= train]
        spot = libspot.Spot(q=1 / (interval * readings.shape[1]))
        spot.fit(quiet.tolist())
        alarms[watched.index] |= np.array([spot.step(value) for value in watched.tolist()]) == libspot.ANOMALY
    return _merged(alarms, train)


def _highest_peaks(values: Floats, most: int) -> list[float]:
    """Highest first, and far enough apart to be separate events."""
    ticks: list[int] = []
    for tick in np.argsort(-values, kind="stable"):
        if all(abs(tick - other) > 2 * MERGE_TICKS for other in ticks):
            ticks.append(tick)
            if len(ticks) == most:
                break
    return values[ticks].tolist()


def _merged(alarms: NDArray[np.bool_], train: int) -> Spans:
    ticks = train + np.flatnonzero(alarms[train:])
    events = np.split(ticks, np.flatnonzero(np.diff(ticks) > MERGE_TICKS) + 1)
    return [(int(event[0]), int(event[-1])) for event in events if len(event)]
