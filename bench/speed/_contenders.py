"""The detectors whose detection is compared, each set to the same run length."""

import copy
import itertools
from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import numpy as np

import tecusum as tc

from .. import any_size
from ..paper._estimates import Estimate, mean
from ..paper._validation import QUIET_TICKS, SENSORS
from ._workload import RUN_LENGTH, Floats

_PILOT_RUNS, _QUIET_RUNS, _BLOCK, _TRAININGS = 60, 300, 2000, 25


class Contender(NamedTuple):
    detects: Callable[[Floats], bool]
    """Whether it raises an alarm after the quiet ticks."""
    run_length: Estimate


def default_chain() -> Contender:
    """The events go round many trainings, as each has errors of its own."""
    seeds = range(_TRAININGS)
    monitors = itertools.cycle(any_size.trained(any_size.TRAINING, seed) for seed in seeds)

    def detects(readings: Floats) -> bool:
        monitor = copy.deepcopy(next(monitors))
        monitor.run(readings[:QUIET_TICKS])
        # An open false event would swallow the first alarm.
        monitor.finish()
        return any_size.starts(monitor, readings[QUIET_TICKS:]) > 0

    intervals = _QUIET_RUNS // _TRAININGS
    rate = mean(np.array([any_size.false_events(any_size.TRAINING, seed, intervals) for seed in seeds]))
    run_length = RUN_LENGTH / rate.value
    return Contender(detects, Estimate(run_length, run_length * rate.margin / rate.value))


def told_the_size(model: tc.Gaussian, method: tc.Method) -> Contender:
    threshold = tc.calibrate(model, method, SENSORS, arl=RUN_LENGTH).threshold
    measured = tc.average_run_length(model, method, threshold, SENSORS, seed=1)
    detector = tc.Detector(model, method, threshold, SENSORS)

    def detects(readings: Floats) -> bool:
        detector.reset()
        return any(alarm.tick >= QUIET_TICKS for alarm in detector.run(readings))

    return Contender(detects, Estimate(measured.arl, (measured.interval[1] - measured.interval[0]) / 2))


def peer(twin: ModuleType, is_sum: bool) -> Contender:
    threshold, run_length = _measured_threshold(twin, is_sum)

    def detects(readings: Floats) -> bool:
        start = 0
        while True:
            above = twin.scores(twin.new_state(SENSORS), readings[start:], is_sum) > threshold
            if not above.any():
                return False
            # It restarts after an alarm.
            start += int(above.argmax()) + 1
            if start > QUIET_TICKS:
                return True

    return Contender(detects, run_length)


def _measured_threshold(twin: ModuleType, is_sum: bool) -> tuple[float, Estimate]:
    rng = np.random.default_rng(1)

    def highest_score() -> float:
        readings = rng.standard_normal((RUN_LENGTH, SENSORS))
        return float(twin.scores(twin.new_state(SENSORS), readings, is_sum).max())

    # gridcp's own recipe gives a first guess. Run lengths are then measured at thresholds around it.
    guess = np.quantile([highest_score() for _ in range(_PILOT_RUNS)], 1 / np.e)
    levels = guess + np.linspace(-3, 2, 501)

    def ticks_to_each_level() -> Floats:
        state, ticks, highest = twin.new_state(SENSORS), np.ones(len(levels)), -np.inf
        while highest <= levels[-1]:
            found = twin.scores(state, rng.standard_normal((_BLOCK, SENSORS)), is_sum)
            records = np.maximum(np.maximum.accumulate(found), highest)
            ticks, highest = ticks + np.searchsorted(records, levels, side="right"), records[-1]
        return ticks

    runs = np.array([ticks_to_each_level() for _ in range(_QUIET_RUNS)])
    level = int(np.searchsorted(runs.mean(axis=0), RUN_LENGTH))
    if not 0 < level < len(levels):
        raise SystemExit(f"the threshold of {twin.__name__} lies outside the levels tried")
    return levels[level], mean(runs[:, level])
