"""Thresholds and run lengths, by Monte Carlo on the detector's own kernel."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

import tecusum._native as _native
from tecusum._base.checks import finite_above
from tecusum._calibration import fit_error, limits
from tecusum._calibration.bank import BankSimulation
from tecusum._calibration.progress import Progress
from tecusum._calibration.simulation import Quiet, from_model, from_recording, simulation
from tecusum._detection.methods import Method
from tecusum._detection.models.base import CoreModel
from tecusum._detection.setup import AnyModel, Setup

LONGEST_RUN_LENGTH = 1e15
# The lowest threshold that a simulation tries.
_LOWEST_THRESHOLD = 2.0**-10


@dataclass(frozen=True)
class Calibration:
    """A threshold and its run length: the mean number of ticks between false alarms."""

    __module__ = "tecusum"

    threshold: float
    arl: float
    """The run length reached. With low counts it moves in steps, and can be well above the one asked for."""
    interval: tuple[float, float]
    """95% bounds on `arl`."""
    advice: str | None = None
    """What would make the detector more sensitive, if anything would by much."""


def calibrate(
    model: AnyModel,
    method: Method,
    sensors: int | None = None,
    *,
    arl: float,
    quiet: ArrayLike | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Calibration:
    """Find the lowest threshold that gives at most one false alarm in `arl` ticks, on average.

    For a fitted model it allows for the error of the fit. Given a `quiet` recording, it resamples blocks of
    that in place of the model's noise. It uses all cores unless `threads` says otherwise. The answer
    depends on `seed`, not on `threads`.

    >>> from tecusum import Gaussian, MaxCusum
    >>> round(calibrate(Gaussian(shift=1.0), MaxCusum(), sensors=1, arl=335).threshold, 1)
    4.0
    """
    return calibrate_with(model, method, sensors, arl=arl, recording=quiet, seed=seed, threads=threads)


def calibrate_with(
    model: AnyModel | CoreModel,
    method: Method,
    sensors: int | None = None,
    *,
    arl: float,
    recording: ArrayLike | None = None,
    seed: int = 0,
    threads: int | None = None,
    effort: float = 1.0,
    shows_progress: bool = True,
) -> Calibration:
    """With less `effort` it answers sooner, with a wider interval."""
    target = finite_above("arl", arl, 1)
    if target > LONGEST_RUN_LENGTH:
        raise ValueError(f"arl must be at most {LONGEST_RUN_LENGTH:g} ticks, got {target:g}")
    setup = limits.set_up_to_simulate(model, method, sensors)
    quiets, left = _quiets(setup, recording, seed, target), _share_left(setup, recording)
    # The smallest size is the first to suffer from a short training, or to be out of reach.
    smallest, quiet = setup.alone(0), quiets[0]
    advice = fit_error.advice(smallest.clean, quiet.truth, target) if smallest.clean and quiet.truth else None
    with Progress("Calibrating", is_wanted=shows_progress) as progress:
        found = _simulation(setup, quiets, progress.report, seed, threads, effort).calibrate(
            max(target * left, 1.001)
        )
    if found is None:
        obstacle = _obstacle(smallest, quiet, recording is not None)
        raise ValueError(f"a run length (arl) of {target:g} ticks is out of reach: {obstacle}")
    threshold, reached, margin = found[0], found[1] / left, found[2]
    if threshold <= _LOWEST_THRESHOLD:
        advice = (
            "Even the lowest threshold gives fewer false alarms than asked for. Look for a smaller change."
        )
    if reached == math.inf:
        return Calibration(threshold, reached, (target, reached), advice)
    return Calibration(threshold, reached, _interval(reached, margin), advice)


def average_run_length(
    model: AnyModel,
    method: Method,
    threshold: float,
    sensors: int | None = None,
    *,
    quiet: ArrayLike | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Calibration:
    """Find the mean number of ticks between false alarms at `threshold`. See `calibrate`."""
    threshold = finite_above("threshold", threshold, 0)
    setup = limits.set_up_to_simulate(model, method, sensors)
    quiets = _quiets(setup, quiet, seed)
    with Progress("Simulating") as progress:
        found = _simulation(setup, quiets, progress.report, seed, threads, effort=1.0).run_length(threshold)
    if found is None:
        raise ValueError(
            f"the run length at threshold {threshold:g} is too long to simulate; "
            "give a lower threshold, or use calibrate to find one"
        )
    arl, margin = found[1] / _share_left(setup, quiet), found[2]
    return Calibration(threshold, arl, _interval(arl, margin))


def _share_left(setup: Setup, recording: ArrayLike | None) -> float:
    """A recording has been through the conditioning already."""
    return setup.model._false_alarms_left if recording is None else 1.0


def _quiets(setup: Setup, recording: ArrayLike | None, seed: int, arl: float = 0.0) -> list[Quiet]:
    limits.require_a_visible_change(setup, arl)
    sizes = map(setup.alone, range(len(setup.members)))
    quiets = [from_model(one, seed) if recording is None else from_recording(one, recording) for one in sizes]
    if setup.clean is None:
        limits.require_a_telling_plug_in(quiets[0], arl)
    return quiets


def _simulation(
    setup: Setup,
    quiets: list[Quiet],
    report: Callable[[float], None],
    seed: int,
    threads: int | None,
    effort: float,
) -> _native.Simulation | BankSimulation:
    if len(quiets) > 1:
        return BankSimulation(setup, quiets, report, seed=seed, threads=threads, effort=effort)
    return simulation(setup.alone(0), quiets[0], report, seed=seed, threads=threads, effort=effort)


def _interval(arl: float, margin: float) -> tuple[float, float]:
    return arl * math.exp(-margin), arl * math.exp(margin) if margin < 700 else math.inf


def _obstacle(setup: Setup, quiet: Quiet, is_resampled: bool) -> str:
    if is_resampled:
        if (quiet.ratio_mean >= 0).any():
            return "the quiet recording looks like the change on some sensor; fit the model to it"
    elif setup.clean is None:
        if (quiet.ratio_mean >= 0).any():
            return "the model's llr must be negative on average for the quiet readings of its sample"
    elif setup.clean.fitted_on is not None:
        exact = fit_error.as_stated(setup.clean, setup.sensors)
        if (quiet.ratio_mean > exact.ratio_mean / 2).any():
            return (
                "the training is too short to tell a change of this size from the error in the baseline; "
                "train on more readings, look for a larger change, or accept more false alarms"
            )
    return (
        "simulating it would take too long; look for a larger change, "
        "or use a longer tick, fewer sensors or a shorter memory"
    )
