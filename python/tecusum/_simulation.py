"""Describes a detector and its quiet readings to the Monte Carlo engine."""

import os
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tecusum import _native, _plugins
from tecusum._arrays import Floats
from tecusum._checks import whole
from tecusum._fit_error import Truth
from tecusum._models import BuiltInModel, Model
from tecusum._setup import Setup

_LONGEST_RELAXATION = 1e15


class Quiet(NamedTuple):
    """Where quiet readings come from, and how each sensor's ratio behaves on them."""

    source: Callable[[], _native.Source]
    ratio_mean: Floats
    ratio_variance: Floats
    alike: bool


class Plan(NamedTuple):
    """The extension reads these attributes. `Dynamics` in rust/simulate explains `rise` to `alike`."""

    model: _native.Model
    method: _native.Method
    sensors: int
    rise: str
    relaxation: float
    drift: float
    memory: float
    alike: bool
    source: Callable[[], _native.Source]
    report: Callable[[float], None]
    seed: int
    threads: int


def check_seed(seed: int) -> int:
    return whole("seed", seed, 0, 2**64 - 1)


def from_truth(model: BuiltInModel, truth: Truth) -> Quiet:
    source = model._source(truth.mean, truth.sigma)
    alike = all(np.allclose(values, values[0], rtol=1e-9, atol=0) for values in truth[2:])
    return Quiet(lambda: source, truth.ratio_mean, truth.ratio_variance, alike)


def from_plug_in(model: Model, sensors: int, seed: int) -> Quiet:
    """Calling Python for every tick would take most of the time, so each round resamples a fresh sample."""
    rng = np.random.default_rng(check_seed(seed))
    shape = (min(100_000, 2**22 // sensors + 1), sensors)
    # A few huge ratios say nothing about how fast W forgets.
    ratios = np.clip(np.nan_to_num(_plugins.quiet_ratios(model, rng, shape)), -100, 100)
    return Quiet(
        lambda: _native.Source.resampled(_plugins.quiet_ratios(model, rng, shape), 1),
        ratios.mean(axis=0),
        ratios.var(axis=0),
        alike=False,
    )


def simulation(
    setup: Setup, quiet: Quiet, report: Callable[[float], None], seed: int, threads: int | None
) -> _native.Simulation:
    moves = (quiet.ratio_variance > 0) | (quiet.ratio_mean > 0)
    with np.errstate(all="ignore"):
        relaxations = 2 * quiet.ratio_variance / np.minimum(quiet.ratio_mean, 0) ** 2
    relaxations = np.where(moves, np.nan_to_num(relaxations, nan=np.inf), 0)
    slowest = np.argmax(relaxations)
    plan = Plan(
        setup.lines,
        setup.method._build(),
        setup.sensors,
        setup.method._rise(setup.sensors),
        float(np.clip(relaxations[slowest], 1, _LONGEST_RELAXATION)),
        float(quiet.ratio_mean[slowest]),
        setup.method._memory(),
        quiet.alike,
        quiet.source,
        report,
        check_seed(seed),
        _cores() if threads is None else whole("threads", threads, 1, 1024),
    )
    return _native.Simulation(plan)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
