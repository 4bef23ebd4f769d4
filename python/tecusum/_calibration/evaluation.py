"""The planning question: what share of such events would be detected, and how soon?"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tecusum._base.arrays import Floats
from tecusum._base.checks import describe, finite_above, whole
from tecusum._calibration.fit_error import as_stated
from tecusum._calibration.limits import require_a_visible_change, set_up_to_simulate
from tecusum._calibration.progress import Progress
from tecusum._calibration.simulation import from_truth, simulation
from tecusum._calibration.threshold import calibrate
from tecusum._detection.conditioning.model import Conditioned
from tecusum._detection.methods import Method
from tecusum._detection.models.base import BuiltInModel
from tecusum._detection.setup import set_up

_MOST_TICKS = 10**9
_MOST_READINGS = 1e12


@dataclass(frozen=True)
class Evaluation:
    """How a method fared against simulated events."""

    __module__ = "tecusum"

    threshold: float
    detected: float
    """The share of events with an alarm by the end of the last exposure."""
    interval: tuple[float, float]
    """95% bounds on `detected`."""
    delay: float
    """The median delay of those, or NaN if there is none."""
    delays: Floats = field(repr=False, compare=False)
    """Each run's ticks from the event's arrival up to and including the first alarm, or infinity."""


def evaluate(
    model: BuiltInModel | Conditioned,
    method: Method,
    sensors: int | None = None,
    *,
    length: int,
    affected: int,
    lag: int = 0,
    size: ArrayLike | None = None,
    arl: float | None = None,
    threshold: float | None = None,
    after: int = 1500,
    horizon: int = 0,
    runs: int = 4000,
    seed: int = 0,
    threads: int | None = None,
) -> Evaluation:
    """Simulate an event that exposes the first `affected` sensors for `length` ticks each, `lag` ticks apart.

    `size` is its true shift or ratio; by default the model's, unless that is "any". Give the detector's
    `threshold`, or an `arl` to calibrate it for. The event comes `after` so many quiet ticks, with a restart
    after any false alarm in them. `delays` are followed to the end of the last exposure, or for `horizon`
    ticks if that is longer.

    >>> from tecusum import Gaussian, MaxCusum
    >>> found = evaluate(Gaussian(shift=0.4), MaxCusum(), 10, threshold=9.6, length=100, affected=3, lag=50)
    >>> round(found.detected, 1)
    0.9
    """
    setup = set_up_to_simulate(model, method, sensors)
    if (clean := setup.clean) is None:
        raise TypeError(
            f"model must be Gaussian, Poisson or Conditioned to be evaluated, got {describe(model)}"
        )
    # The simulated readings are clean, so only the price of conditioning is left of what was learnt.
    setup = set_up(setup.model._idealised(), method, setup.sensors)
    clean = setup.clean or clean
    if (arl is None) == (threshold is None):
        raise ValueError("give either arl or threshold")
    require_a_visible_change(setup, 0.0 if arl is None else finite_above("arl", arl, 1))
    if size is None and (clean._is_any_size or len(setup.members) > 1):
        raise ValueError("give size, the event's true shift or ratio, since the model looks for any size")
    affected, runs = whole("affected", affected, 1, setup.sensors), whole("runs", runs, 1, 10**7)
    length, lag = whole("length", length, 1, _MOST_TICKS), whole("lag", lag, 0, _MOST_TICKS)
    after, exposure = whole("after", after, 0, _MOST_TICKS), (affected - 1) * lag + length
    horizon = max(exposure, whole("horizon", horizon, 0, _MOST_TICKS))
    if runs * (after + horizon) * setup.sensors * len(setup.members) > _MOST_READINGS:
        raise ValueError(f"{runs:,} runs of {after + horizon:,} ticks would take too long; give fewer runs")
    exposed = clean._source(
        *(np.full(setup.sensors, moment) for moment in clean._moments_in_event(size, setup.sensors))
    )
    if arl is not None:
        threshold = calibrate(model, method, sensors, arl=arl, seed=seed, threads=threads).threshold
    threshold = finite_above("threshold", threshold, 0)

    quiet = from_truth(clean, as_stated(clean, setup.sensors))
    with Progress("Simulating events") as progress:
        simulated = simulation(setup.alone(0), quiet, progress.report, seed=seed, threads=threads)
        members = [(one.model._channels(setup.sensors), one.method._build()) for one in setup.members]
        stages = setup.model._conditioning()
        bank = members, stages.native() if stages else None
        passage = affected, length, lag, after, horizon
        delays = np.array(simulated.delays(bank, threshold, exposed, passage, runs))
    in_time = delays[delays <= exposure]
    median = float(np.median(in_time)) if len(in_time) else math.nan
    return Evaluation(threshold, len(in_time) / runs, _wilson(len(in_time), runs), median, delays)


def _wilson(successes: int, trials: int) -> tuple[float, float]:
    z = 1.96
    centre, spread = successes + z * z / 2, z * math.sqrt(successes * (1 - successes / trials) + z * z / 4)
    return max(0.0, (centre - spread) / (trials + z * z)), min(1.0, (centre + spread) / (trials + z * z))
