"""TE-CUSUM against NumPy, numba, gridcp and river, called from Python a tick and a batch at a time."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from . import _numpy_te
from ._machine import has
from ._tables import Data, table
from ._timing import Job, Turns, nanoseconds, ratio, repeated, take_turns
from ._workload import (
    ALPHA,
    IN_CACHE,
    INTERCEPT,
    SHIFT,
    SLOPE,
    TE,
    WIDTHS,
    Floats,
    detector,
    noise,
    threshold,
)

Feed = Callable[[Sequence[Any]], object]


def _same_algorithm() -> dict[str, ModuleType]:
    numba = {"numba": import_module("._numba_te", __package__)} if has("numba") else {}
    return numba | {"NumPy": _numpy_te}


def _state(sensors: int) -> tuple[Floats, Floats, float, float, float, float]:
    return np.zeros(sensors), np.zeros(sensors), SLOPE, INTERCEPT, ALPHA, threshold(TE, sensors)


def _check_agreement(sensors: int) -> None:
    readings = noise(3000, sensors) + SHIFT / 2
    alarms = [alarm.tick for alarm in detector(TE, sensors).run(readings)]
    for name, module in _same_algorithm().items():
        state = _state(sensors)
        by_tick = [tick for tick, x in enumerate(readings) if module.tick(x, *state)]
        if not alarms or by_tick != alarms or module.run(readings, *_state(sensors)) != len(alarms):
            raise SystemExit(f"{name} and tecusum raise different alarms at L={sensors}")


def _tecusum(sensors: int) -> Feed:
    ours = detector(TE, sensors)

    def feed(rows: Sequence[Any]) -> None:
        for x in rows:
            ours.update(x)

    return feed


def _function(tick: Callable[..., bool], sensors: int) -> Feed:
    w, g, slope, intercept, alpha, limit = _state(sensors)

    def feed(rows: Sequence[Floats]) -> None:
        for x in rows:
            tick(x, w, g, slope, intercept, alpha, limit)

    return feed


def gridcp_feed(sensors: int) -> Feed:
    from gridcp import GridDetector
    from gridcp.scores import CUSUM

    grid = GridDetector(CUSUM(n_features=sensors, aggregation="max", enable_penalty=False), threshold=30.0)
    state = grid.init_state()

    def feed(rows: Sequence[Floats]) -> None:
        nonlocal state
        for x in rows:
            state, output = grid.update(state, x)
            if output["alarm"]:
                state = grid.init_state()

    return feed


def _river(sensors: int) -> Feed:
    from river.drift import PageHinkley

    tests = [PageHinkley(delta=SHIFT / 2, mode="up") for _ in range(sensors)]

    def feed(rows: Sequence[list[float]]) -> int:
        alarms = 0
        for x in rows:
            for test, reading in zip(tests, x, strict=True):
                test.update(reading)
                alarms += test.drift_detected
        return alarms

    return feed


def _by_tick(sensors: int) -> Turns:
    rows = list(noise(min(10_000, IN_CACHE // sensors), sensors))
    complete = noise(200, sensors, missing=0)  # gridcp and river have no missing readings
    feeds: dict[str, tuple[Feed, Sequence[Any]]] = {
        "tecusum": (_tecusum(sensors), rows),
        "tecusum, lists": (_tecusum(sensors), [row.tolist() for row in rows[:1000]]),
    }
    for name, module in _same_algorithm().items():
        feeds[name] = _function(module.tick, sensors), rows if name == "numba" else rows[:1000]
    if has("gridcp"):
        feeds["gridcp"] = gridcp_feed(sensors), list(complete)
    if has("river"):
        feeds["river"] = _river(sensors), complete[: 20_000 // sensors].tolist()
    jobs = {name: partial(feed, ticks) for name, (feed, ticks) in feeds.items()}
    return take_turns({name: Job(job, len(feeds[name][1]), job) for name, job in jobs.items()}, turns=11)


def _by_batch(sensors: int, count: int) -> Turns:
    readings = noise(count // sensors, sensors)
    runs = {"tecusum": partial(detector(TE, sensors).run, readings)}
    for name, module in _same_algorithm().items():
        if name == "numba" or count == IN_CACHE:
            runs[name] = partial(module.run, readings, *_state(sensors))
    times = max(1, 1_000_000 // count)
    return take_turns({name: Job(repeated(run, times), times * len(readings)) for name, run in runs.items()})


def measure() -> Data:
    for sensors in WIDTHS:
        _check_agreement(sensors)
    return {
        "tick": {str(sensors): _by_tick(sensors) for sensors in WIDTHS},
        "batch of 0.8 MB": {str(sensors): _by_batch(sensors, IN_CACHE) for sensors in WIDTHS},
        "batch of 64 MB": {str(sensors): _by_batch(sensors, 80 * IN_CACHE) for sensors in WIDTHS},
    }


def tables(data: Data) -> dict[str, str]:
    def cell(turns: Turns, name: str) -> str:
        against = "" if name == "tecusum" else f" = {ratio(turns[name], turns['tecusum'])} times"
        return nanoseconds(turns[name]) + against

    rows = [
        [call, name, *(cell(turns, name) for turns in widths.values())]
        for call, widths in data.items()
        for name in widths["10"]
    ]
    return {
        "peers": table(["call", "ns a tick, and as a multiple of ours", *(f"L={n:,}" for n in WIDTHS)], rows),
        "peers-plot": "![Time for a tick from Python, for tecusum and its peers](../figures/speed-peers.png)",
    }
