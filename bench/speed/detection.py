"""Events detected by tecusum and by gridcp, on the same readings and at the same run length."""

from collections.abc import Callable
from functools import partial

import numpy as np

import tecusum as tc

from ..paper._estimates import mean, percent
from ..paper._validation import QUIET_TICKS, SENSORS, Cell
from ._machine import has
from ._tables import Data, rounded, table
from ._workload import MODEL, RUN_LENGTH, SHIFT, TE, Floats, noise

Alarms = Callable[[Floats], list[int]]

_CELLS = [
    # From the paper.
    Cell(0.4, 100, affected=3, lag=0),
    Cell(0.4, 100, affected=3, lag=150),
    Cell(0.2, 200, affected=7, lag=0),
    Cell(0.2, 200, affected=7, lag=100),
    # Not the change that tecusum was told to expect.
    Cell(3.0, 3, affected=3, lag=0),
    Cell(0.1, 1500, affected=7, lag=0),
    Cell(-0.4, 100, affected=7, lag=0),
]
_EVENTS, _PILOT_RUNS, _QUIET_RUNS, _BLOCK = 500, 60, 400, 2000


def _ours(model: tc.Gaussian, method: tc.Method) -> tuple[Alarms, Data]:
    threshold = tc.calibrate(model, method, SENSORS, arl=RUN_LENGTH).threshold
    measured = tc.average_run_length(model, method, threshold, SENSORS, seed=1)
    detector = tc.Detector(model, method, threshold, SENSORS)

    def alarms(readings: Floats) -> list[int]:
        detector.reset()
        return [alarm.tick for alarm in detector.run(readings)]

    return alarms, {"value": measured.arl, "margin": (measured.interval[1] - measured.interval[0]) / 2}


def _gridcp(aggregation: str) -> tuple[Alarms, Data]:
    from . import _gridcp_twin as twin

    rng, is_sum = np.random.default_rng(1), aggregation == "sum"

    def highest_score() -> float:
        readings = rng.standard_normal((RUN_LENGTH, SENSORS))
        return float(twin.scores(twin.new_state(SENSORS), readings, is_sum).max())

    # gridcp's own recipe gives a first guess. Run lengths are then measured at thresholds around it.
    guess = np.quantile([highest_score() for _ in range(_PILOT_RUNS)], 1 / np.e)
    levels = guess + np.linspace(-3, 2, 501)

    def ticks_to_each_level() -> Floats:
        state, ticks, highest = twin.new_state(SENSORS), np.ones(len(levels)), -np.inf
        while highest <= levels[-1]:
            found = twin.scores(state, rng.standard_normal((_BLOCK, SENSORS)), is_sum)
            records = np.maximum(np.maximum.accumulate(found), highest)
            ticks, highest = ticks + np.searchsorted(records, levels, side="right"), records[-1]
        return ticks

    runs = np.array([ticks_to_each_level() for _ in range(_QUIET_RUNS)])
    level = int(np.searchsorted(runs.mean(axis=0), RUN_LENGTH))
    if not 0 < level < len(levels):
        raise SystemExit("gridcp's threshold lies outside the levels tried")
    return partial(twin.alarms, aggregation=aggregation, threshold=levels[level]), vars(mean(runs[:, level]))


def _detected(cell: Cell, contenders: dict[str, Alarms]) -> Data:
    rng = np.random.default_rng(cell.seed)
    hits: dict[str, list[bool]] = {name: [] for name in contenders}
    for _ in range(_EVENTS):
        readings = rng.standard_normal((QUIET_TICKS + cell.exposure, SENSORS))
        for sensor in range(cell.affected):
            readings[QUIET_TICKS + sensor * cell.lag :, sensor][: cell.length] += cell.amplitude
        for name, alarms in contenders.items():
            hits[name].append(any(tick >= QUIET_TICKS for tick in alarms(readings)))
    return {name: vars(percent(np.array(found))) for name, found in hits.items()}


def measure() -> Data:
    if not has("gridcp"):
        return {}
    from . import _gridcp_twin as twin

    twin.check_against_gridcp(noise(5000, SENSORS, missing=0))
    calibrated = {
        "TE-CUSUM": _ours(MODEL, TE),
        "fading": _ours(MODEL, tc.FadingTECusum()),
        "fading, both directions": _ours(tc.Gaussian(shift=SHIFT, direction="both"), tc.FadingTECusum()),
        **{f"gridcp, {aggregation}": _gridcp(aggregation) for aggregation in twin.AGGREGATIONS},
    }
    contenders = {name: alarms for name, (alarms, _) in calibrated.items()}
    return {
        "run_lengths": {name: run_length for name, (_, run_length) in calibrated.items()},
        "cells": [vars(cell) | {"detected": _detected(cell, contenders)} for cell in _CELLS],
    }


def tables(data: Data) -> dict[str, str]:
    def row(cell: Data) -> list[str]:
        best = max(found["value"] for found in cell["detected"].values())
        shown = [
            ("**{value:.0f}**" if found["value"] == best else "{value:.0f}").format(**found)
            + f" ± {found['margin']:.0f}"
            for found in cell["detected"].values()
        ]
        return ["{amplitude:+g} for {length:,} ticks, {affected} sensors, lag {lag}".format(**cell), *shown]

    lengths = [
        f"{rounded(each['value'])} ± {rounded(each['margin'], 2)}" for each in data["run_lengths"].values()
    ]
    rows = [*map(row, data["cells"]), ["measured run length", *lengths]]
    return {"detection": table(["% detected", *data["run_lengths"]], rows)}
