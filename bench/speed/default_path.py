"""A trained `Monitor` with default options, beside plain TE-CUSUM's `Detector`."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ._field import FLAT, WANDERING, Kind, by_tick, fresh_job, trained
from ._tables import Data, table
from ._timing import Turns, nanoseconds, ratio, take_turns
from ._workload import IN_CACHE, TE, WIDTHS, Floats, detector

_TURNS, _UPDATES, _UPDATE_WIDTH, _ROUGH_WIDTH = 101, 1000, 10, 100
_ROUGH = {
    "no wander: independent sensors": FLAT,
    "a shared wander, heavy tails": replace(WANDERING, has_heavy_tails=True),
    "a shared wander, 1% wild readings": replace(WANDERING, wild=0.01),
}
BY_NAME, PLAIN = "`Monitor`, a dict by name", "plain TE-CUSUM, an array"


def _run(sensors: int, kind: Kind) -> Turns:
    (monitor, field), ticks = trained(sensors, kind), IN_CACHE // sensors
    jobs = {
        "default": fresh_job(monitor.run, field, ticks),
        "plain": fresh_job(detector(TE, sensors).run, field.flattened(), ticks),
    }
    return take_turns({name: job._replace(units=ticks * sensors) for name, job in jobs.items()}, _TURNS)


def _dicts(names: tuple[str, ...], readings: Floats) -> list[dict[str, float]]:
    return [
        {name: reading for name, reading in zip(names, row, strict=True) if not math.isnan(reading)}
        for row in readings.tolist()
    ]


def _update() -> Turns:
    monitor, field = trained(_UPDATE_WIDTH)
    in_order = {"an array": list, "a list": np.ndarray.tolist}
    jobs = {}
    for name, form in (in_order | {"a dict by name": partial(_dicts, monitor.sensors)}).items():
        own, its_field = trained(_UPDATE_WIDTH)
        jobs[f"`Monitor`, {name}"] = fresh_job(by_tick(own.update), its_field, _UPDATES, form)
    for name, form in in_order.items():
        plain = by_tick(detector(TE, _UPDATE_WIDTH).update)
        jobs[f"plain TE-CUSUM, {name}"] = fresh_job(plain, field.flattened(), _UPDATES, form)
    return take_turns(jobs, _TURNS)


def measure() -> Data:
    return {
        "run": {str(sensors): _run(sensors, WANDERING) for sensors in WIDTHS},
        "rough": {name: _run(_ROUGH_WIDTH, kind) for name, kind in _ROUGH.items()},
        "update": _update(),
    }


def tables(data: Data) -> dict[str, str]:
    def cells(turns: Turns) -> list[object]:
        default, plain = turns["default"], turns["plain"]
        return [nanoseconds(default), nanoseconds(plain), ratio(default, plain)]

    columns = ["`Monitor.run`, ns a reading", "plain TE-CUSUM's `run`", "ratio"]
    kinds = {"a shared wander, as above": data["run"][str(_ROUGH_WIDTH)]} | data["rough"]
    updates = [
        [name, nanoseconds(seconds), "" if name == PLAIN else ratio(seconds, data["update"][PLAIN])]
        for name, seconds in data["update"].items()
    ]
    return {
        "default-run": table(["L", *columns], ([f"{int(n):,}", *cells(at)] for n, at in data["run"].items())),
        "default-rough": table(
            [f"input, L={_ROUGH_WIDTH}", *columns], ([name, *cells(at)] for name, at in kinds.items())
        ),
        "default-update": table([f"`update`, L={_UPDATE_WIDTH}", "ns a tick", f"÷ {PLAIN}"], updates),
    }
