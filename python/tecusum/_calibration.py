"""Thresholds and run lengths, by Monte Carlo on the detector's own kernel."""

import math
from dataclasses import dataclass

from tecusum import _fit_error
from tecusum._checks import finite_above
from tecusum._fit_error import Truth
from tecusum._methods import Method
from tecusum._models import Model
from tecusum._progress import Progress
from tecusum._setup import Setup, set_up
from tecusum._simulation import Quiet, from_plug_in, from_truth, simulation

_LONGEST_RUN_LENGTH = 1e15
# The lowest threshold that a simulation tries.
_LOWEST_THRESHOLD = 2.0**-10


@dataclass(frozen=True)
class Calibration:
    """A threshold and its run length: the mean number of ticks between false alarms."""

    threshold: float
    arl: float
    """The run length reached. With low counts it moves in steps, and can be well above the one asked for."""
    interval: tuple[float, float]
    """95% bounds on `arl`."""
    advice: str | None = None
    """What would make the detector more sensitive, if anything would by much."""


def calibrate(
    model: Model,
    method: Method,
    sensors: int | None = None,
    *,
    arl: float,
    seed: int = 0,
    threads: int | None = None,
) -> Calibration:
    """Find the lowest threshold that gives at most one false alarm in `arl` ticks, on average.

    For a fitted model it allows for the error of the fit. It uses all cores unless `threads` says otherwise.
    The answer depends on `seed`, not on `threads`.

    >>> from tecusum import Gaussian, MaxCusum
    >>> round(calibrate(Gaussian(shift=1.0), MaxCusum(), sensors=1, arl=335).threshold, 1)
    4.0
    """
    target = finite_above("arl", arl, 1)
    if target > _LONGEST_RUN_LENGTH:
        raise ValueError(f"arl must be at most {_LONGEST_RUN_LENGTH:g} ticks, got {target:g}")
    setup = set_up(model, method, sensors)
    quiet, truth = _quiet(model, setup, seed)
    advice = _fit_error.advice(setup.built_in, truth, target) if setup.built_in and truth else None
    with Progress("Calibrating") as progress:
        found = simulation(setup, quiet, progress.report, seed, threads).calibrate(target)
    if found is None:
        raise ValueError(f"a run length (arl) of {target:g} ticks is out of reach: {_obstacle(setup, quiet)}")
    threshold, reached, margin = found
    if threshold <= _LOWEST_THRESHOLD:
        advice = (
            "Even the lowest threshold gives fewer false alarms than asked for. Look for a smaller change."
        )
    if reached == math.inf:
        return Calibration(threshold, reached, (target, reached), advice)
    return Calibration(threshold, reached, _interval(reached, margin), advice)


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
    setup = set_up(model, method, sensors)
    quiet, _ = _quiet(model, setup, seed)
    with Progress("Simulating") as progress:
        found = simulation(setup, quiet, progress.report, seed, threads).run_length(threshold)
    if found is None:
        raise ValueError(
            f"the run length at threshold {threshold:g} is too long to simulate; "
            "give a lower threshold, or use calibrate to find one"
        )
    _, arl, margin = found
    return Calibration(threshold, arl, _interval(arl, margin))


def _quiet(model: Model, setup: Setup, seed: int) -> tuple[Quiet, Truth | None]:
    if setup.built_in is None:
        return from_plug_in(model, setup.sensors, seed), None
    truth = _fit_error.typical(setup.built_in, setup.sensors)
    return from_truth(setup.built_in, truth), truth


def _interval(arl: float, margin: float) -> tuple[float, float]:
    return arl * math.exp(-margin), arl * math.exp(margin) if margin < 700 else math.inf


def _obstacle(setup: Setup, quiet: Quiet) -> str:
    if setup.built_in is None:
        if (quiet.ratio_mean >= 0).any():
            return "the model's llr must be negative on average for the quiet readings of its sample"
    elif setup.built_in._fitted_on is not None:
        exact = _fit_error.as_stated(setup.built_in, setup.sensors)
        if (quiet.ratio_mean > exact.ratio_mean / 2).any():
            return (
                "the training is too short to tell a change of this size from the error in the baseline; "
                "train on more readings, look for a larger change, or accept more false alarms"
            )
    return (
        "simulating it would take too long; look for a larger change, "
        "or use a longer tick, fewer sensors or a shorter memory"
    )
