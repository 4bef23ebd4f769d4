"""Fading against TE-CUSUM at calibrated thresholds, where the fusion runs as often as it does in use."""

from functools import partial

import numpy as np

import tecusum as tc

from ._tables import Data, table
from ._timing import Job, Turns, nanoseconds, ratio, take_turns
from ._workload import IN_CACHE, TE, WIDTHS, detector, noise

_TURNS, _BATCHES_A_TURN = 11, 20


def _times(sensors: int) -> Turns:
    detectors = {"fading": detector(tc.FadingTECusum(), sensors), "TE-CUSUM": detector(TE, sensors)}
    rng, readings = np.random.default_rng(0), noise(IN_CACHE // sensors, sensors)
    blanks = readings * 0  # NaN where a reading is missing
    seconds: Turns = {name: [] for name in detectors}
    for _ in range(_TURNS * _BATCHES_A_TURN):
        # Fresh noise each time: on a batch that repeats, the statistics never wander near the threshold.
        np.add(rng.standard_normal(out=readings), blanks, out=readings)
        jobs = {
            name: Job(partial(d.run, readings), len(readings), readings.max) for name, d in detectors.items()
        }
        detectors = dict(reversed(detectors.items()))
        for name, times in take_turns(jobs, turns=1, warm_up=0).items():
            seconds[name] += times
    return {name: np.reshape(times, (_TURNS, -1)).mean(axis=1).tolist() for name, times in seconds.items()}


def measure() -> Data:
    return {str(sensors): _times(sensors) for sensors in WIDTHS}


def tables(data: Data) -> dict[str, str]:
    rows = [
        [f"{int(n):,}", *map(nanoseconds, turns.values()), ratio(*turns.values())]
        for n, turns in data.items()
    ]
    return {"fading": table(["L", "fading, ns a tick", "TE-CUSUM, ns a tick", "ratio"], rows)}
