"""One false-alarm promise for several sizes of change.

Their time scales are too far apart for one rare-event simulation, so each size is simulated alone and their
rates of false alarms are added. That counts an excursion twice if it trips two sizes, and takes each run
length to be exponential. So wherever brute force on the whole bank is affordable, it has the last word.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

import tecusum._native as _native
from tecusum._calibration.simulation import Quiet, simulation
from tecusum._detection.setup import Setup

Estimate = tuple[float, float, float]
"""A threshold, its run length, and the 95% margin on the run length's logarithm."""

# Each size is calibrated for the target and for this many times that, between which its share mostly lies.
_SPAN = 10
# Brute force, in readings times sizes at full effort, and in runs. Each run is cut at a few run lengths.
_BUDGET, _FEWEST_RUNS, _MOST_RUNS, _HORIZON = 1e9, 150, 3000, 3


class _Curve(NamedTuple):
    """One size's run length against the bank's threshold: log-linear through two estimates."""

    low: Estimate
    high: Estimate

    def rate(self, threshold: float) -> float:
        (low, shorter, _), (high, longer, _) = self
        if high <= low or not shorter < longer < math.inf:
            return 1 / (longer if threshold >= high else shorter)
        return float((shorter / longer) ** ((threshold - low) / (high - low)) / shorter)


class BankSimulation:
    """Answers as `_native.Simulation` does. `quiets` has each member's readings."""

    def __init__(
        self,
        setup: Setup,
        quiets: Sequence[Quiet],
        report: Callable[[float], None],
        *,
        seed: int,
        threads: int | None,
        effort: float = 1.0,
    ) -> None:
        self._setup, self._quiets, self._report = setup, quiets, report
        self._seed, self._threads, self._effort = seed, threads, effort
        self._stages_begun, self._stages = 0, 1

    def calibrate(self, target: float) -> Estimate | None:
        self._stages = 2 * len(self._quiets) + 1
        curves = []
        for index in range(len(self._quiets)):
            if (low := self._stage(index).calibrate(target)) is None:
                return None
            stage = self._stage(index)
            # A size that hardly ever alarms takes no share worth a second simulation.
            high = low if low[1] >= _SPAN**2 * target else stage.calibrate(_SPAN * target) or low
            curves.append(_Curve(low, high))

        def summed(threshold: float) -> Estimate:
            return _sum(threshold, [(one.rate(threshold), max(one.low[2], one.high[2])) for one in curves])

        # No size may alarm too often by itself.
        lowest = max(curve.low[0] for curve in curves)
        found = summed(_lowest_reaching(summed, target, lowest))
        if (measured := self._brute_force(found)) is None:
            return found
        factor = measured[1] / found[1]
        threshold, arl, _ = summed(_lowest_reaching(summed, target / factor, lowest))
        return threshold, arl * factor, measured[2]

    def run_length(self, threshold: float) -> Estimate | None:
        self._stages = len(self._quiets) + 1
        estimates = [self._stage(index).run_length(threshold) for index in range(len(self._quiets))]
        # A size whose false alarms are too rare to simulate adds nothing to those of the others.
        if not (rates := [(1 / arl, margin) for _, arl, margin in filter(None, estimates)]):
            return None
        found = _sum(threshold, rates)
        return self._brute_force(found) or found

    def _brute_force(self, rough: Estimate) -> Estimate | None:
        threshold, arl, _ = rough
        work_a_run = arl * self._setup.channels * len(self._quiets)
        runs = min(int(_BUDGET * self._effort / work_a_run), _MOST_RUNS)
        # Conditioning leaves each size its own version of a recording.
        if runs < _FEWEST_RUNS or self._quiets[0].truth is None:
            return None
        horizon = math.ceil(_HORIZON * arl)
        no_event = 0, 1, 0, 0, horizon
        # The smallest size suffers most from an error in the baseline, so its readings serve for all.
        source, signals = self._quiets[0].source(), self._setup.signals
        members = [(one.model._stand_in(signals), one.method._build()) for one in self._setup.members]
        ticks = np.array(self._stage(0).delays((members, None), threshold, source, no_event, runs))
        if (alarms := int(np.isfinite(ticks).sum())) < runs / 2:
            return None
        return threshold, float(np.minimum(ticks, horizon).sum()) / alarms, 1.96 / math.sqrt(alarms)

    def _stage(self, member: int) -> _native.Simulation:
        before, self._stages_begun = self._stages_begun, self._stages_begun + 1
        return simulation(
            self._setup.alone(member),
            self._quiets[member],
            lambda done: self._report((before + done) / self._stages),
            seed=self._seed,
            threads=self._threads,
            effort=self._effort / len(self._quiets),
        )


def _sum(threshold: float, rates_and_margins: list[tuple[float, float]]) -> Estimate:
    if not (total := sum(rate for rate, _ in rates_and_margins)):
        return threshold, math.inf, math.inf
    return threshold, 1 / total, sum(rate * margin for rate, margin in rates_and_margins if rate) / total


def _lowest_reaching(estimate: Callable[[float], Estimate], arl: float, low: float) -> float:
    """Or `low` if no threshold does, which only sizes whose run lengths are all flat can cause."""
    high = 4 * low + 10
    if not estimate(low)[1] < arl <= estimate(high)[1]:
        return low
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if estimate(middle)[1] < arl else (low, middle)
    return high
