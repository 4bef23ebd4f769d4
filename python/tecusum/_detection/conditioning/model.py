"""The model for real sensors, which drift, are correlated in time, spike, stick and drop out."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

import tecusum._native as _native
from tecusum._base.arrays import Floats, as_ticks, by_sensor
from tecusum._base.checks import describe, flag, real
from tecusum._detection.conditioning import fitting, habits
from tecusum._detection.conditioning import trackers as core
from tecusum._detection.conditioning.trackers import Trackers
from tecusum._detection.models.base import BuiltInModel, CoreModel, Direction, refuse_sensors
from tecusum._detection.models.gaussian import Gaussian
from tecusum._detection.models.poisson import Poisson

FEWEST_READINGS = 10
SHORTEST_MEMORY, _LEAST_DEFAULT_MEMORY = 20, 160
_WILD = 4.0
LARGEST_READING = 1e100
# Beyond this, neither the correlation between sensors nor a simulation's copies of the trackers fit a hub.
_LARGE_NETWORK, _SAMPLED_SENSORS = 200, 16


class Findings(NamedTuple):
    """What training showed. Each field but the first has a truth value for each sensor."""

    are_counts: bool
    holds_values: Any
    is_overspread: Any
    follows_itself: Any
    is_wild: Any
    follows_others: Any


class Conditioned(CoreModel, kind="Conditioned"):
    """A baseline that follows each sensor, and turns its readings into clean noise before they are judged.

    Make one with `fit`, and use it wherever a model goes.

    >>> import numpy as np, tecusum as tc
    >>> readings = np.random.default_rng(0).normal(size=(5000, 3)) + np.linspace(0, 8, 5000)[:, None]
    >>> readings[4000:4030, 1] += 3
    >>> detector = tc.Detector(tc.Conditioned.fit(readings[:500]), tc.MaxCusum(), threshold=14)
    >>> {(alarm.tick // 100, alarm.sensors) for alarm in detector.run(readings[500:])}
    {(35, (1,))}
    """

    _sensors: int

    def __init__(self, _clean: BuiltInModel, _trackers: Trackers, _mixing: Floats | None = None) -> None:
        if not isinstance(_trackers, np.ndarray):
            raise TypeError("make a Conditioned model with Conditioned.fit")
        self._clean = _clean
        """The model of the noise that the trackers leave."""
        self._trackers = _trackers
        self._mixing = _mixing
        """Turns independent noise into noise as correlated between sensors as this is, if it is."""
        self._sensors = len(_trackers)

    @classmethod
    def fit(
        cls,
        quiet: ArrayLike,
        shift: ArrayLike | None = None,
        *,
        ratio: ArrayLike | None = None,
        direction: Direction | None = None,
        memory: float | None = None,
        spikes: bool = False,
    ) -> Self:
        """Learn from quiet (ticks, sensors) readings. The detector is to be fed the ticks that follow them.

        Give a `shift` in sigmas of the conditioned noise (default 1), or for counts a `ratio`. `memory` is
        the number of readings over which the level is followed. With `spikes`, one wild reading is evidence
        in full.
        """
        return cls._fit(quiet, shift=shift, ratio=ratio, direction=direction, memory=memory, spikes=spikes)[0]

    @classmethod
    def _fit(
        cls,
        quiet: ArrayLike,
        *,
        shift: ArrayLike | None = None,
        ratio: ArrayLike | None = None,
        direction: Direction | None,
        memory: float | None,
        spikes: bool,
    ) -> tuple[Self, Findings]:
        if shift is not None and ratio is not None:
            raise ValueError("give shift for measurements or ratio for counts, not both")
        readings = _usable(quiet, are_counts=ratio is not None)
        observed = [habits.observe(column, ratio is not None) for column in readings.T]

        if ratio is not None and np.mean([habits.is_smoothed(one.fresh) for one in observed]) >= 0.5:
            # A moving average of counts is no longer Poisson, and must be whitened like a measurement.
            signs = np.sign(Poisson(1.0, ratio, direction=direction).ratio - 1)
            return cls._fit(readings, shift=signs, direction=direction, memory=memory, spikes=spikes)

        def clean(rate: Floats) -> BuiltInModel:
            if ratio is None:
                return Gaussian(
                    np.zeros(len(observed)), 1.0, 1.0 if shift is None else shift, direction=direction
                )
            return Poisson(rate, ratio, direction=direction)

        rates = np.array([max(one.fresh.mean(), 0.5 / len(one.fresh)) for one in observed])
        trackers, tails, errors_of = fitting.fit(
            readings, observed, _settings(clean(rates), memory, flag("spikes", spikes))
        )
        # Counts that vary d times as much as Poisson's carry the evidence of a d-th as many.
        rates = np.maximum(trackers["level"], 10 * trackers["floor"])
        model = clean(rates / np.maximum(trackers["variance"] * trackers["excess"] / rates, 1))
        trackers["clip"] = _settings(model, memory, spikes)["clip"]
        shifts = np.array([_shift(one) for one in model._directions()])
        own_skew = 1 / model._moments()[1] if model._ARE_COUNTS else np.zeros(len(trackers))
        if not spikes:
            trackers["least_excess"] *= fitting.tail_factors(tails, shifts, own_skew)
        may_mix = ratio is None and 1 < len(trackers) <= _LARGE_NETWORK
        mixing = _mixing(errors_of(slice(None))) if may_mix else None
        return cls(model, trackers, mixing), Findings(
            are_counts=model._ARE_COUNTS,
            holds_values=trackers["repeats"] == 0,
            is_overspread=trackers["variance"] > 1.01 * trackers["level"],
            follows_itself=trackers["correlation"] > 0.7,
            is_wild=tails.wild >= np.maximum(3, 0.01 * tails.readings),
            follows_others=mixing is not None and (np.abs(mixing @ mixing.T) > 0.3).sum(axis=0) > 1,
        )

    @property
    def direction(self) -> Direction | None:
        return self._clean.direction

    def __repr__(self) -> str:
        return f"<Conditioned model of {self._sensors} sensors>"

    def _fields(self) -> dict[str, Any]:
        trackers = core.to_fields(self._trackers)
        return {"clean": self._clean._tree(), "trackers": trackers, "mixing": self._mixing}

    @classmethod
    def _from_fields(cls, fields: dict[str, Any]) -> Self:
        clean = BuiltInModel._from_tree(fields["clean"])
        return cls(clean, core.from_fields(fields["trackers"]), fields["mixing"])

    def _clean_model(self) -> BuiltInModel:
        return self._clean

    def _information(self) -> float:
        return self._clean._information()

    def _channels(self, sensors: int) -> _native.Model:
        return self._with(self._trackers)

    def _stand_in(self, sensors: int) -> _native.Model:
        """It runs on readings of the clean model: whitening is taken to work."""
        ideal = core.new(self._sensors)
        ideal["level_rate"] = self._trackers["rate"]
        for setting in ("rate", "wild", "clip", "counts"):
            ideal[setting] = self._trackers[setting]
        ideal["repeats"] = ideal["patience"] = math.inf
        mean, sigma = self._clean._moments()
        ideal["level"] = ideal["cleaned"] = mean
        ideal["variance"] = ideal["recent_variance"] = sigma**2
        ideal["floor"] = sigma**2 / 10
        return self._with(ideal)

    def _for_stand_in(self, quiet: Floats) -> Floats:
        """With drift and correlation taken out, on the scale of the clean model."""
        readings = _usable(quiet, are_counts=self._clean._ARE_COUNTS)
        observed = [habits.observe(column, self._clean._ARE_COUNTS) for column in readings.T]
        start = fitting.with_habits(self._trackers, observed)
        start["variance"], start["trend"], start["silent"] = self._trackers["variance"], 0, 0
        errors = core.rehearse(start, readings)[1]
        sigmas = np.sqrt(np.maximum(self._trackers["variance"], self._trackers["floor"]))
        mean, sigma = self._clean._moments()
        clean: Floats = mean + sigma * errors / sigmas
        return np.maximum(clean, 0) if self._clean._ARE_COUNTS else clean

    def _quiet_sampler(self, seed: int) -> Callable[[], Floats] | None:
        if (mixing := self._mixing) is None:
            return None
        rng = np.random.default_rng(seed)
        return lambda: rng.standard_normal((2**19 // self._sensors, self._sensors)) @ mixing.T

    def _restarted(self) -> Self:
        return type(self)(self._clean, core.after_a_break(self._trackers), self._mixing)

    def _thinned(self) -> Self | None:
        if self._sensors <= _LARGE_NETWORK:
            return None
        chosen = slice(None, None, self._sensors // _SAMPLED_SENSORS)
        return type(self)(self._clean._of_sensors(chosen), self._trackers[chosen])

    def _with(self, trackers: Trackers) -> _native.Model:
        """The lines of `_clean`, rescaled to take residuals."""
        slopes, intercepts = self._clean._channel_lines(self._sensors)
        mean, sigma = (np.resize(moment, len(slopes)) for moment in self._clean._moments())
        lines = (slopes * sigma).tolist(), (slopes * mean + intercepts).tolist()
        return _native.Model(*lines, False, self.direction == "both", core.to_rows(trackers))


def only_possible(readings: Floats, are_counts: bool) -> Floats:
    """With NaN for what no sensor can have measured. It is a copy only if there is any."""

    def is_impossible(some: Floats) -> Any:
        return (np.abs(some) >= LARGEST_READING) | (some < 0 if are_counts else False)

    if by_sensor(lambda some: is_impossible(some).any(axis=0), readings).any():
        return np.where(is_impossible(readings), np.nan, readings)
    return readings


def _usable(quiet: Any, are_counts: bool) -> Floats:
    readings = only_possible(as_ticks("quiet", quiet), are_counts)
    counts = by_sensor(lambda some: np.isfinite(some).sum(axis=0), readings)
    refuse_sensors(counts < FEWEST_READINGS, f"has under {FEWEST_READINGS} readings")
    return readings


def _shift(clean: BuiltInModel) -> Floats:
    """The change looked for on each sensor, in sigmas."""
    mean, sigma = clean._moments()
    return (clean._moments_in_event(None, len(mean))[0] - mean) / sigma


def _settings(clean: BuiltInModel, memory: float | None, spikes: bool) -> Trackers:
    if memory is None:
        memory = max(80 / clean._information(), _LEAST_DEFAULT_MEMORY)
    elif not SHORTEST_MEMORY <= real("memory", memory) < math.inf:
        raise ValueError(f"memory must be {SHORTEST_MEMORY} readings or more, got {describe(memory)}")
    shift = _shift(clean)
    settings = core.new(len(shift))
    settings["rate"] = settings["level_rate"] = 1 / memory
    settings["wild"] = 1e50 if spikes else _WILD
    settings["clip"] = 1e6 if spikes else np.maximum(_WILD, 1.5 * np.abs(shift))
    if clean._ARE_COUNTS:
        settings["counts"] = 1
        if clean.direction == "both" or np.any(shift < 0):
            settings["repeats"] = math.inf
    return settings


def _mixing(errors: Floats) -> Floats | None:
    """A square root of the correlation between sensors, with what chance explains set to zero."""
    sensors = errors.shape[1]
    present = np.isfinite(errors).astype(float)
    filled = np.nan_to_num(errors)
    squares = (filled**2).T @ present
    correlation = filled.T @ filled / np.maximum(np.sqrt(squares * squares.T), 1e-300)
    scores = correlation * np.sqrt(present.T @ present)
    between = ~np.eye(sensors, dtype=bool)
    is_real = np.abs(scores) > math.sqrt(2 * math.log(50 * sensors**2))
    common = correlation[between].mean() if scores[between].mean() * sensors / math.sqrt(2) > 4 else 0.0
    kept = np.where(is_real, correlation, common)
    if np.abs(kept[between]).max() < 0.1:
        return None
    np.fill_diagonal(kept, 1)
    values, vectors = np.linalg.eigh(kept)
    root: Floats = vectors * np.sqrt(np.maximum(values, 0))
    root /= np.sqrt((root**2).sum(axis=1, keepdims=True))
    return root
