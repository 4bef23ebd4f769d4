"""The slowest ticks, and memory over a billion readings."""

from collections.abc import Callable
from time import perf_counter_ns

import numpy as np

import tecusum as tc

from ._machine import resident_bytes
from ._tables import Data, rounded, table
from ._workload import IN_CACHE, TE, Floats, detector, noise

_SENSORS, _TURNS, _TICKS_A_TURN, _READINGS = 10, 20, 25_000, 10**9
_PERCENTILES = {"median": 50, "99th percentile": 99, "99.9th": 99.9, "slowest": 100}


def _latencies(update: Callable[[Floats], object], rows: list[Floats]) -> Floats:
    spans = np.empty(len(rows))
    for tick, x in enumerate(rows):
        start = perf_counter_ns()
        update(x)
        spans[tick] = perf_counter_ns() - start
    return spans


def _latency() -> Data:
    readings = noise(_TURNS * _TICKS_A_TURN, _SENSORS)
    conditioned = tc.Detector(
        tc.Conditioned.fit(readings[-1000:], "any"), tc.FadingTECusum(), 12.0, timing=True
    )
    updates: dict[str, Callable[[Floats], object]] = {
        "the clock and an empty call": id,
        "TE-CUSUM": detector(TE, _SENSORS).update,
        "fading": detector(tc.FadingTECusum(), _SENSORS).update,
        "FMA 200": detector(tc.FMA(200), _SENSORS).update,
        "the default chain": conditioned.update,
    }
    turns = [
        {name: _latencies(update, list(part.copy())) for name, update in updates.items()}
        for part in np.split(readings, _TURNS)
    ]
    percentiles = list(_PERCENTILES.values())
    return {name: np.percentile([turn[name] for turn in turns], percentiles).tolist() for name in updates}


def _memory() -> Data:
    readings, ours = noise(IN_CACHE // _SENSORS, _SENSORS), detector(TE, _SENSORS)
    readings[-100:, 0] += 1  # so that alarms are made and dropped too
    resident, alarms = {}, 0
    for goal in (_READINGS // 100, _READINGS // 10, _READINGS):
        while ours.ticks * _SENSORS < goal:
            alarms += len(ours.run(readings))
            ours.update(readings[0])
        resident[str(goal)] = {"bytes": resident_bytes(), "alarms": alarms}
    return resident


def measure() -> Data:
    return {"latency": _latency(), "memory": _memory()}


def tables(data: Data) -> dict[str, str]:
    latency = [[name, *map(rounded, spans)] for name, spans in data["latency"].items()]
    first = next(iter(data["memory"].values()))["bytes"]
    memory = [
        [f"{int(n):,}", f"{at['alarms']:,}", f"{at['bytes'] - first:,}"] for n, at in data["memory"].items()
    ]
    return {
        "latency": table(["ns for one `update`, L=10", *_PERCENTILES], latency),
        "memory": table(["readings so far", "alarms so far", "growth of resident memory, bytes"], memory),
    }
