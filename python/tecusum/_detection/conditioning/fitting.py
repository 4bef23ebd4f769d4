"""Chooses each tracker's settings, and starts it off, from quiet readings."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tecusum._base.arrays import Floats, sensor_blocks
from tecusum._detection.conditioning import trackers as core
from tecusum._detection.conditioning.habits import Habits
from tecusum._detection.conditioning.trackers import Trackers

# Whitening and a shorter memory both cost sensitivity, so each must cut the deviance this much.
_PRICE_OF_WHITENING, _PRICE_OF_HALVING = 9.0, 5.0
_HALVINGS = 4
_HIGHEST_CORRELATION = 0.995
# A coarse sensor sits on one value, so a single step of its resolution must not look like a lasting shift.
_COARSE_CORRELATION = 0.85
_FIRST_READINGS = 15
# As the core allows, because the wander seen in training is seldom the worst there is.
_EXCESS_MARGIN = 1.2
_WILD_ERROR = 3.9


class Tails(NamedTuple):
    """Of each sensor's prediction errors in training."""

    readings: Floats
    skew: Floats
    kurtosis: Floats
    wild: Floats
    """How many were wild."""


class Fit(NamedTuple):
    trackers: Trackers
    tails: Tails
    errors_of: Callable[[slice], Floats]
    """Those sensors' errors, in units of their noise. A hub has no room for those of a large network."""


def fit(quiet: Floats, habits: list[Habits], settings: Trackers) -> Fit:
    """`settings` has the time scales and limits; the rest is learnt."""
    start = with_habits(settings, habits)
    _choose_dynamics(start, quiet, habits)
    start["variance"] = start["recent_variance"] = start["variance"] * (1 - start["correlation"] ** 2)
    trackers, readings = start.copy(), np.empty(len(start))
    for at in sensor_blocks(quiet):
        trackers[at], errors = core.rehearse(start[at], quiet[:, at])
        readings[at] = np.maximum(np.isfinite(errors).sum(axis=0), 1)

    # What chance explains is set aside, so that clean noise keeps its full sensitivity.
    averages = readings * 20 * trackers["rate"]
    trackers["excess"] = _beyond_chance(trackers["excess"], 1.0, np.sqrt(2 / averages))
    trackers["least_excess"] = np.where(trackers["excess"] > 1, _EXCESS_MARGIN * trackers["excess"], 1)
    if trackers["counts"].any():
        level = np.maximum(trackers["level"], trackers["floor"])
        spread = np.sqrt((2 + 1 / level) / readings)
        trackers["variance"] = level * _beyond_chance(trackers["variance"] / level, 1.0, spread)
    trackers["recent_variance"] = trackers["variance"]
    trackers["level_weight"] = trackers["noise_weight"] = 1 / (
        np.array([len(one.fresh) for one in habits]) + 1
    )
    trackers["paused"] = 0
    sigmas = np.sqrt(np.maximum(trackers["variance"], trackers["floor"]))

    def errors_of(at: slice) -> Floats:
        errors: Floats = core.rehearse(start[at], quiet[:, at])[1] / sigmas[at]
        return errors

    tails = np.concatenate([_tails(errors_of(at)) for at in sensor_blocks(quiet)], axis=1)
    return Fit(trackers, Tails(*tails), errors_of)


def tail_factors(tails: Tails, shifts: Floats, own_skew: Floats) -> Floats:
    """How much more the errors' variance must count for their tails to give no more alarms than expected.

    `shifts` has a row for each direction, in sigmas. The model itself expects the skew `own_skew`.
    The factor is the cumulant function's series, to the fourth cumulant, over its Gaussian term.
    """
    readings, skew, kurtosis = tails.readings, tails.skew - own_skew, tails.kurtosis - 3 - own_skew**2
    # The series holds for modest shifts only, and the clip bounds what lies beyond.
    shifts = np.clip(shifts, -2, 2)
    factors = 1 + (shifts * skew / 3 + shifts**2 * kurtosis / 12).max(axis=0)
    spread = np.abs(shifts[0]) * np.sqrt(
        (2 / 3 + shifts[0] ** 2 / 6) * (1 + 6 * own_skew**2 + own_skew**4) / readings
    )
    return np.clip(_beyond_chance(factors, 1.0, spread), 1, 2)


def _tails(errors: Floats) -> Tails:
    present, wild = np.isfinite(errors), (np.abs(errors) > _WILD_ERROR).sum(axis=0)
    readings = np.maximum(present.sum(axis=0), 1)
    errors = np.where(present, errors - np.nansum(errors, axis=0) / readings, 0)
    errors /= np.maximum(np.sqrt((errors**2).sum(axis=0) / readings), 1e-100)
    squares = errors * errors
    skew, kurtosis = (squares * errors).sum(axis=0) / readings, (squares * squares).sum(axis=0) / readings
    return Tails(readings, skew, kurtosis, wild)


def with_habits(settings: Trackers, habits: list[Habits]) -> Trackers:
    """Trackers ready for the first of the readings that `habits` describe."""
    start = settings.copy()
    for tracker, one in zip(start, habits, strict=True):
        # Tracked counts can drop to nothing, and a run of zeros must then count.
        limits_repeats = tracker["repeats"] < math.inf
        tracker["repeats"] = 0 if one.holds else one.chance_repeats if limits_repeats else math.inf
        tracker["patience"] = one.patience
        typical = _without_outliers(one.fresh)
        if tracker["counts"]:
            rate = max(typical.mean(), 0.5 / len(typical))
            tracker["floor"] = rate / 10
            level, variance = (
                typical[: math.ceil(_FIRST_READINGS / min(rate, 1))].mean(),
                max(typical.var(), rate),
            )
        else:
            tracker["floor"] = max((one.resolution / 2) ** 2, 1e-200)
            level, variance = np.median(typical[:_FIRST_READINGS]), typical.var()
        tracker["level"] = tracker["cleaned"] = level
        tracker["variance"] = tracker["recent_variance"] = variance
        tracker["level_weight"] = tracker["noise_weight"] = 1 / _FIRST_READINGS
    return start


def _without_outliers(values: Floats) -> Floats:
    low, high = np.quantile(values, [0.1, 0.9])
    reach = 3 * (high - low) or 10 * max(abs(high), 1)
    typical: Floats = values[(values >= low - reach) & (values <= high + reach)]
    return typical


def _choose_dynamics(start: Trackers, quiet: Floats, habits: list[Habits]) -> None:
    """Sets the level's memory and the correlation, by how well each choice predicts the next reading."""
    costs, correlations = [], []
    for halvings in range(_HALVINGS):
        trial = start.copy()
        trial["level_rate"] = np.minimum(start["rate"] * 2**halvings, 0.1)
        errors = (e for at in sensor_blocks(quiet) for e in core.rehearse(trial[at], quiet[:, at])[1].T)
        readings, variance, correlation = np.transpose(
            [serial(e, one.holds) for e, one in zip(errors, habits, strict=True)]
        )
        gain = -readings * np.log1p(-(correlation**2))
        # Counts are not whitened: their correlation goes into the excess, which keeps the ratio's meaning.
        is_shared = np.median(correlation * np.sqrt(readings)) > 4 / math.sqrt(len(habits))
        whitens = ((gain > _PRICE_OF_WHITENING) | is_shared) & (start["counts"] == 0)
        cost = readings * np.log(np.maximum(variance, start["floor"])) + _PRICE_OF_HALVING * halvings
        costs.append(cost + np.where(whitens, _PRICE_OF_WHITENING * (not is_shared) - gain, 0))
        # A sample correlation is biased low (Kendall, 1954), and too little whitening is the dearer mistake.
        allowance = (1 + 3 * correlation) / readings + np.sqrt((1 - correlation**2) / readings)
        correlations.append(np.where(whitens, correlation + allowance, 0))
    best = np.argmin(costs, axis=0)
    start["level_rate"] = np.minimum(start["rate"] * 2.0**best, 0.1)
    least = [_COARSE_CORRELATION if one.is_coarse else 0 for one in habits]
    start["correlation"] = np.clip(np.choose(best, correlations), least, _HIGHEST_CORRELATION)


def serial(errors: Floats, holds: bool) -> tuple[float, float, float]:
    """The number of errors, their mean square, and the correlation of each with the next, if positive."""
    present = errors[np.isfinite(errors)]
    if len(present) < _FIRST_READINGS or not present.any():
        return 1, 0, 0
    scaled = errors / np.abs(present).max()
    pairs = np.column_stack([scaled[:-1], scaled[1:]])
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if holds or len(pairs) < len(present) / 4:
        scaled = scaled[np.isfinite(scaled)]
        pairs = np.column_stack([scaled[:-1], scaled[1:]])
    correlation = 2 * pairs.prod(axis=1).sum() / max((pairs**2).sum(), 1e-300)
    return len(present), float(np.mean(present**2)), float(np.clip(correlation, 0, _HIGHEST_CORRELATION))


def _beyond_chance(values: Floats, expected: float, spread: Floats) -> Floats:
    """`values` where one alone, or all together, are too high for chance; otherwise `expected`."""
    scores = (values - expected) / spread
    if np.median(scores) > 3.5 / math.sqrt(len(values)):
        return np.maximum(values, np.median(values))
    return np.where(scores > 3.5, values, expected)
