"""Events detected by tecusum, gridcp and FOCuS, on the same readings and at the same run length."""

from importlib import import_module

import numpy as np

import tecusum as tc

from ..paper._estimates import Estimate, average, percent
from ..paper._validation import QUIET_TICKS, SENSORS, Cell
from ._contenders import Contender, default_chain, peer, told_the_size
from ._machine import has
from ._tables import Data, rounded, table
from ._workload import MODEL, SHIFT, TE, noise

_CELLS = [
    # From the paper.
    Cell(0.4, 100, affected=3, lag=0),
    Cell(0.4, 100, affected=3, lag=150),
    Cell(0.2, 200, affected=7, lag=0),
    Cell(0.2, 200, affected=7, lag=100),
    # Not the change that the last three contenders are told to expect.
    Cell(3.0, 3, affected=3, lag=0),
    Cell(0.1, 1500, affected=7, lag=0),
    Cell(-0.4, 100, affected=7, lag=0),
]
_EVENTS = 500
_PEERS = {"gridcp": ("gridcp", "._gridcp_twin"), "FOCuS": ("focus_cpt", "._focus_twin")}
DEFAULT = "the default chain"
_TOLD = {
    DEFAULT: "direction",
    "gridcp, max": "sigma",
    "gridcp, sum": "sigma",
    "FOCuS, max": "sigma, mean, direction",
    "FOCuS, sum": "sigma, mean, direction",
    "TE-CUSUM": "sigma, mean, direction, size",
    "fading": "sigma, mean, direction, size",
    "fading, both directions": "sigma, mean, size",
}


def _peers() -> dict[str, Contender]:
    found = {}
    for name, (package, module) in _PEERS.items():
        if has(package) and has("numba"):
            twin = import_module(module, __package__)
            twin.check(noise(5000, SENSORS, missing=0))
            found |= {f"{name}, max": peer(twin, is_sum=False), f"{name}, sum": peer(twin, is_sum=True)}
    return found


def _detected(cell: Cell, contenders: dict[str, Contender]) -> Data:
    rng = np.random.default_rng(cell.seed)
    hits: dict[str, list[bool]] = {name: [] for name in contenders}
    for _ in range(_EVENTS):
        readings = rng.standard_normal((QUIET_TICKS + cell.exposure, SENSORS))
        for sensor in range(cell.affected):
            readings[QUIET_TICKS + sensor * cell.lag :, sensor][: cell.length] += cell.amplitude
        for name, contender in contenders.items():
            hits[name].append(contender.detects(readings))
    return {name: vars(percent(np.array(found))) for name, found in hits.items()}


def measure() -> Data:
    if not (peers := _peers()):
        return {}
    both_ways = tc.Gaussian(shift=SHIFT, direction="both")
    contenders = {
        DEFAULT: default_chain(),
        **peers,
        "TE-CUSUM": told_the_size(MODEL, TE),
        "fading": told_the_size(MODEL, tc.FadingTECusum()),
        "fading, both directions": told_the_size(both_ways, tc.FadingTECusum()),
    }
    return {
        "run_lengths": {name: vars(contender.run_length) for name, contender in contenders.items()},
        "cells": [vars(cell) | {"detected": _detected(cell, contenders)} for cell in _CELLS],
    }


def mean_of_rises(data: Data) -> dict[str, Estimate]:
    rises = [cell["detected"] for cell in data["cells"] if cell["amplitude"] > 0]
    return {name: average(Estimate(**rise[name]) for rise in rises) for name in data["run_lengths"]}


def _row(title: str, detected: dict[str, Estimate]) -> list[str]:
    unsized = {name: round(found.value) for name, found in detected.items() if "size" not in _TOLD[name]}
    best = max(unsized.values())
    shown = [
        (f"**{best}**" if unsized.get(name) == best else f"{found.value:.0f}") + f" ± {found.margin:.0f}"
        for name, found in detected.items()
    ]
    return [title, *shown]


def tables(data: Data) -> dict[str, str]:
    def event(cell: Data) -> list[str]:
        title = "{amplitude:+g} for {length:,} ticks, {affected} sensors, lag {lag}".format(**cell)
        return _row(title, {name: Estimate(**found) for name, found in cell["detected"].items()})

    lengths = data["run_lengths"]
    measured = [f"{rounded(each['value'])} ± {rounded(each['margin'], 2)}" for each in lengths.values()]
    rows = [
        ["is told", *(_TOLD[name] for name in lengths)],
        *map(event, data["cells"]),
        _row("mean of the rises", mean_of_rises(data)),
        ["measured run length", *measured],
    ]
    return {"detection": table(["% detected", *lengths], rows)}
