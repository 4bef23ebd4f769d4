"""Thresholds and run lengths, by Monte Carlo on the detector's own kernel."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tecusum import _native, _plugins
from tecusum._checks import finite_above, whole
from tecusum._methods import Method
from tecusum._models import Gaussian, Model, Poisson
from tecusum._setup import Setup, set_up


@dataclass(frozen=True)
class Calibration:
    """A threshold and its run length: the mean number of ticks between false alarms."""

    threshold: float
    arl: float
    interval: tuple[float, float]
    """95% bounds on `arl`."""


def calibrate(
    model: Model,
    method: Method,
    sensors: int | None = None,
    *,
    arl: float,
    seed: int = 0,
    threads: int | None = None,
) -> Calibration:
    """Find the threshold that gives one false alarm in `arl` ticks, on average.

    It uses all cores unless `threads` says otherwise. The answer depends on `seed`, not on `threads`.

    >>> from tecusum import Gaussian, MaxCusum
    >>> round(calibrate(Gaussian(shift=1.0), MaxCusum(), sensors=1, arl=335).threshold, 1)
    4.0
    """
    target = finite_above("arl", arl, 1)
    return _result(_simulation(model, method, sensors, seed, threads).calibrate(target))


def average_run_length(
    model: Model,
    method: Method,
    threshold: float,
    sensors: int | None = None,
    *,
    seed: int = 0,
    threads: int | None = None,
) -> Calibration:
    """Find the mean number of ticks between false alarms at `threshold`. See `calibrate`."""
    threshold = finite_above("threshold", threshold, 0)
    return _result(_simulation(model, method, sensors, seed, threads).run_length(threshold))


class Plan(NamedTuple):
    model: _native.Model
    method: _native.Method
    sensors: int
    source: Callable[[], _native.Source]
    report: Callable[[float], None]
    seed: int
    threads: int


def _simulation(
    model: Model, method: Method, sensors: int | None, seed: int, threads: int | None
) -> _native.Simulation:
    setup = set_up(model, method, sensors)
    seed = whole("seed", seed, 0, 2**64 - 1)
    threads = _cores() if threads is None else whole("threads", threads, 1, 1024)
    source = _source(model, setup, seed)
    return _native.Simulation(
        Plan(setup.lines, setup.method, setup.sensors, source, lambda _: None, seed, threads)
    )


def _source(model: Model, setup: Setup, seed: int) -> Callable[[], _native.Source]:
    def each(value: object) -> list[float]:
        return list(np.full(setup.sensors, value))

    if isinstance(setup.built_in, Gaussian):
        source = _native.Source.gaussian(each(setup.built_in.mean), each(setup.built_in.sigma))
    elif isinstance(setup.built_in, Poisson):
        source = _native.Source.poisson(each(setup.built_in.rate))
    else:
        # Calling Python for every tick would take most of the time, so each round resamples a fresh sample.
        rng = np.random.default_rng(seed)
        shape = (min(200_000, 2**22 // setup.sensors + 1), setup.sensors)
        return lambda: _native.Source.resampled(_plugins.quiet_ratios(model, rng, shape), 1)
    return lambda: source


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _result(found: tuple[float, float, float] | None) -> Calibration:
    if found is None:
        raise ValueError("the run length is too long to simulate")
    threshold, arl, margin = found
    return Calibration(threshold, arl, (arl * math.exp(-margin), arl * math.exp(margin)))
