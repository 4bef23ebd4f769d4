"""Describes a detector and its quiet readings to the Monte Carlo engine."""

import os
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import tecusum._native as _native
from tecusum._base.arrays import Floats, as_ticks
from tecusum._base.checks import whole
from tecusum._calibration.fit_error import Truth, typical
from tecusum._detection.models.base import BuiltInModel
from tecusum._detection.setup import Setup

_LONGEST_RELAXATION = 1e15
FEWEST_RESAMPLED = 100
_FEWEST_WITH_READINGS = 10


class Quiet(NamedTuple):
    """Where quiet readings come from, and how each sensor's ratio behaves on them."""

    source: Callable[[], _native.Source]
    ratio_mean: Floats
    ratio_variance: Floats
    alike: bool
    truth: Truth | None = None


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
    alike &= model.direction != "both" or (model._IS_SYMMETRIC and model.fitted_on is None)
    return Quiet(lambda: source, truth.ratio_mean, truth.ratio_variance, alike, truth)


def from_model(setup: Setup, seed: int) -> Quiet:
    draw = setup.model._quiet_sampler(check_seed(seed))

    def source() -> _native.Source:
        """Each round of a simulation resamples a fresh draw."""
        assert draw is not None
        return _native.Source.resampled(draw(), 1)

    if setup.clean is None:
        assert draw is not None
        return _from_ratios(source, draw())
    quiet = from_truth(setup.clean, typical(setup.clean, setup.signals))
    return quiet._replace(source=source) if draw else quiet


def from_recording(setup: Setup, quiet: ArrayLike) -> Quiet:
    """Blocks of ticks keep the correlation in time and between sensors, and the true shape of the noise."""
    readings = as_ticks("quiet", quiet, setup.sensors)
    if len(readings) < FEWEST_RESAMPLED:
        raise ValueError(
            f"quiet must have {FEWEST_RESAMPLED} ticks or more to be resampled, got {len(readings)}"
        )
    is_present = setup.clean._is_possible(readings) if setup.clean else np.isfinite(readings)
    if (filled := int(is_present.any(axis=1).sum())) < _FEWEST_WITH_READINGS:
        raise ValueError(f"quiet must have readings on {_FEWEST_WITH_READINGS} ticks or more, got {filled}")
    readings = setup.model._for_stand_in(readings)
    ratios = setup.clean.llr(readings) if setup.clean else readings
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
    *,
    seed: int,
    threads: int | None,
    effort: float = 1.0,
) -> _native.Simulation:
    """For a setup of one size."""
    ((model, method, _),) = setup.members
    moves = (quiet.ratio_variance > 0) | (quiet.ratio_mean > 0)
    with np.errstate(all="ignore"):
        relaxations = 2 * quiet.ratio_variance / np.minimum(quiet.ratio_mean, 0) ** 2
    relaxations = np.where(moves, np.nan_to_num(relaxations, nan=np.inf), 0)
    slowest = np.argmax(relaxations)
    plan = Plan(
        model._stand_in(setup.signals),
        method._build(),
        setup.signals,
        method._rise(setup.channels),
        float(np.clip(relaxations[slowest], 1, _LONGEST_RELAXATION)),
        float(quiet.ratio_mean[slowest]),
        method._memory(),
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
