"""Describes a detector and its quiet readings to the Monte Carlo engine."""

import os
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tecusum import _native
from tecusum._base.arrays import Floats, as_ticks
from tecusum._base.checks import whole
from tecusum._calibration.fit_error import Truth, as_stated
from tecusum._detection.conditioning.model import Conditioned
from tecusum._detection.models import BuiltInModel, Gaussian
from tecusum._detection.models import plug_in as _plugins
from tecusum._detection.setup import Setup

_LONGEST_RELAXATION = 1e15
_FEWEST_RESAMPLED = 100


class Quiet(NamedTuple):
    """Where quiet readings come from, and how each sensor's ratio behaves on them."""

    source: Callable[[], _native.Source]
    ratio_mean: Floats
    ratio_variance: Floats
    alike: bool


class Plan(NamedTuple):
    """The extension reads these attributes. rust/simulate/src/setup.rs explains `rise` to `effort`."""

    model: _native.Model
    method: _native.Method
    sensors: int
    rise: str
    relaxation: float
    drift: float
    memory: float
    alike: bool
    effort: float
    source: Callable[[], _native.Source]
    report: Callable[[float], None]
    seed: int
    threads: int


def check_seed(seed: int) -> int:
    return whole("seed", seed, 0, 2**64 - 1)


def from_truth(model: BuiltInModel, truth: Truth) -> Quiet:
    source = model._source(truth.mean, truth.sigma)
    alike = all(np.allclose(values, values[0], rtol=1e-9, atol=0) for values in truth[2:4])
    alike &= model.direction != "both" or (isinstance(model, Gaussian) and model.fitted_on is None)
    return Quiet(lambda: source, truth.ratio_mean, truth.ratio_variance, alike)


def from_conditioned(model: Conditioned, seed: int) -> Quiet:
    quiet, mixing = from_truth(model._clean, as_stated(model._clean, model._sensors)), model._mixing
    if mixing is None:
        return quiet
    rng, shape = np.random.default_rng(check_seed(seed)), (2**19 // model._sensors, model._sensors)
    return quiet._replace(source=lambda: _native.Source.resampled(rng.standard_normal(shape) @ mixing.T, 1))


def from_plug_in(model: Any, sensors: int, seed: int) -> Quiet:
    """Calling Python for every tick would take most of the time, so each round resamples a fresh sample."""
    rng = np.random.default_rng(check_seed(seed))
    shape = (min(100_000, 2**22 // sensors + 1), sensors)
    ratios = _plugins.quiet_ratios(model, rng, shape)
    return _from_ratios(lambda: _native.Source.resampled(_plugins.quiet_ratios(model, rng, shape), 1), ratios)


def from_recording(model: Any, setup: Setup, quiet: ArrayLike) -> Quiet:
    """Blocks of ticks keep the correlation in time and between sensors, and the true shape of the noise."""
    readings = as_ticks("quiet", quiet, setup.sensors)
    if len(readings) < _FEWEST_RESAMPLED:
        raise ValueError(
            f"quiet must have {_FEWEST_RESAMPLED} ticks or more to be resampled, got {len(readings)}"
        )
    if isinstance(model, Conditioned):
        readings = model._as_clean(readings)
        ratios = model._clean.llr(readings)
    elif setup.built_in:
        ratios = model.llr(readings)
    else:
        readings = ratios = _plugins.ratios(model, readings)
    source = _native.Source.resampled(readings, round(2 * len(readings) ** (1 / 3)))
    return _from_ratios(lambda: source, ratios)


def _from_ratios(source: Callable[[], _native.Source], ratios: Floats) -> Quiet:
    # A few huge ratios say nothing about how fast W forgets.
    ratios = np.clip(np.nan_to_num(ratios), -100, 100)
    return Quiet(source, ratios.mean(axis=0), ratios.var(axis=0), alike=False)


def simulation(
    setup: Setup,
    quiet: Quiet,
    report: Callable[[float], None],
    seed: int,
    threads: int | None,
    effort: float = 1.0,
) -> _native.Simulation:
    moves = (quiet.ratio_variance > 0) | (quiet.ratio_mean > 0)
    with np.errstate(all="ignore"):
        relaxations = 2 * quiet.ratio_variance / np.minimum(quiet.ratio_mean, 0) ** 2
    relaxations = np.where(moves, np.nan_to_num(relaxations, nan=np.inf), 0)
    slowest = np.argmax(relaxations)
    plan = Plan(
        setup.built_in._stand_in() if isinstance(setup.built_in, Conditioned) else setup.lines,
        setup.method._build(),
        setup.sensors,
        setup.method._rise(setup.channels),
        float(np.clip(relaxations[slowest], 1, _LONGEST_RELAXATION)),
        float(quiet.ratio_mean[slowest]),
        setup.method._memory(),
        bool(quiet.alike),
        effort,
        quiet.source,
        report,
        check_seed(seed),
        _cores() if threads is None else whole("threads", threads, 1, 1024),
    )
    return _native.Simulation(plan)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
