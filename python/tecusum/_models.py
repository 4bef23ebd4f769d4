"""What quiet readings look like, and which change to look for."""

import copy
from typing import Any, ClassVar, Literal, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from tecusum import _native
from tecusum._arrays import Floats, as_floats, as_ticks
from tecusum._checks import describe
from tecusum._pickling import PickledAsState

Moments = tuple[Floats, Floats]
Direction = Literal["up", "down", "both"]
DIRECTIONS = ("up", "down", "both")


class Model(Protocol):
    """A plug-in model. To be calibrated it also needs `sample(rng, shape)`, which returns quiet readings."""

    def llr(self, readings: Floats, /) -> ArrayLike:
        """The log-likelihood ratio of each reading in a (ticks, sensors) array."""


class BuiltInModel(PickledAsState):
    """A model whose ratio is a straight line in the reading, which the Rust core works out itself."""

    _NAMES: ClassVar[tuple[str, ...]]
    _LOWEST_READING: ClassVar[float]
    _FEWEST_READINGS: ClassVar[int]

    def __init__(
        self, *parameters: ArrayLike, direction: Direction | None, fitted_on: ArrayLike | None
    ) -> None:
        named = {name: _parameter(name, value) for name, value in zip(self._NAMES, parameters, strict=True)}
        arrays = list(named.values())
        self._fitted_on = None
        if fitted_on is not None:
            self._fitted_on = named["fitted_on"] = _parameter("fitted_on", fitted_on)
            if not np.all((self._fitted_on >= self._FEWEST_READINGS) & (self._fitted_on < np.inf)):
                raise ValueError(
                    f"fitted_on must be {self._FEWEST_READINGS} or more readings, got {describe(fitted_on)}"
                )
        lengths = {name: len(array) for name, array in named.items() if array.ndim}
        if len(set(lengths.values())) > 1:
            raise ValueError(f"per-sensor parameters must be equally long, got lengths {lengths}")
        self._parameters = arrays
        self._sensors = next(iter(lengths.values()), None)
        self._lines()
        self._direction = direction
        if direction is not None:
            self._point(direction)

    def _point(self, direction: Direction) -> None:
        if not isinstance(direction, str) or direction not in DIRECTIONS:
            raise ValueError(f"direction must be 'up', 'down' or 'both', got {describe(direction)}")
        change, is_drop = self._parameters[-1], np.array(self._lines().slopes) < 0
        if direction == "up" and is_drop.any():
            raise ValueError(f"direction is up, but {self._NAMES[-1]} {describe(change.tolist())} is a drop")
        if direction == "down":
            self._parameters[-1] = np.where(
                is_drop[: change.size].reshape(change.shape), change, self._reversed(change)
            )

    def llr(self, readings: ArrayLike, /) -> Floats:
        """The log-likelihood ratio of each reading; 0 for a missing one."""
        lines, x = self._lines(), as_floats("readings", readings)
        if self._sensors not in (None, 1) and x.shape[-1:] != (self._sensors,):
            raise ValueError(f"readings must have {self._sensors} values a tick, got shape {x.shape}")
        with np.errstate(over="ignore"):
            z = np.squeeze(lines.slopes) * x + np.squeeze(lines.intercepts)
        return np.where(np.isfinite(z) & (x >= self._LOWEST_READING), z, 0.0)

    @property
    def fitted_on(self) -> Any:
        """The number of readings that the baseline was estimated from, or None if it is exact."""
        return None if self._fitted_on is None else _read_only(self._fitted_on)

    def _lines(self) -> _native.Model:
        raise NotImplementedError

    @property
    def direction(self) -> Direction | None:
        """As given. With None, the change itself says whether it is a rise or a drop."""
        return self._direction

    @staticmethod
    def _reversed(change: Floats) -> Floats:
        raise NotImplementedError

    def _directions(self) -> list[Self]:
        """This model, and for both directions also its mirror image."""
        if self._direction != "both":
            return [self]
        mirror = copy.copy(self)
        mirror._parameters = [*self._parameters[:-1], self._reversed(self._parameters[-1])]
        return [self, mirror]

    def _channel_lines(self, sensors: int) -> tuple[Floats, Floats]:
        """A slope and an intercept for each sensor, and then for each again in a second direction."""
        lines = [model._lines() for model in self._directions()]
        slopes = np.concatenate([np.full(sensors, line.slopes) for line in lines])
        return slopes, np.concatenate([np.full(sensors, line.intercepts) for line in lines])

    def _channels(self, sensors: int) -> _native.Model:
        if self._direction != "both":
            return self._lines()
        slopes, intercepts = self._channel_lines(sensors)
        return _native.Model(slopes.tolist(), intercepts.tolist(), self._LOWEST_READING == 0, True, [])

    def _information(self) -> float:
        """The mean ratio a tick during the change looked for, averaged over the sensors."""
        raise NotImplementedError

    def _moments(self) -> Moments:
        """The mean and sigma of a quiet reading."""
        raise NotImplementedError

    def _moments_in_event(self, size: ArrayLike | None, sensors: int) -> Moments:
        """The same during an event of this shift or ratio; by default the one looked for."""
        raise NotImplementedError

    def _plausible_moments(self, rng: "np.random.Generator", shape: tuple[int, int]) -> Moments:
        """Draws of the true moments, given that the model's were estimated."""
        raise NotImplementedError

    def _source(self, mean: Floats, sigma: Floats) -> _native.Source:
        raise NotImplementedError

    def _per_sensor(self) -> list[list[float]]:
        rows: list[list[float]] = np.column_stack(np.broadcast_arrays(*self._parameters)).tolist()
        return rows

    def __repr__(self) -> str:
        values = {name: getattr(self, name) for name in (*self._NAMES, "direction", "fitted_on")}
        shown = (
            f"{name}={describe(np.asarray(value).tolist())}"
            for name, value in values.items()
            if value is not None
        )
        return f"{type(self).__name__}({', '.join(shown)})"


class Gaussian(BuiltInModel):
    """Noise of spread `sigma` around `mean`. An event moves the mean by `shift` sigmas (negative for a drop).

    Each parameter is a number, or one for each sensor. `fitted_on` is the number of readings that the
    baseline was estimated from, so that calibration can allow for its error; None means that it is exact.
    `direction` is "up", "down" or "both".

    >>> Gaussian(mean=20.0, sigma=0.5, shift=1.0).llr([20.0, 21.0, float("nan")])
    array([-0.5,  1.5,  0. ])
    """

    _NAMES = ("mean", "sigma", "shift")
    _LOWEST_READING = -np.inf
    _FEWEST_READINGS = 2

    def __init__(
        self,
        mean: ArrayLike = 0.0,
        sigma: ArrayLike = 1.0,
        shift: ArrayLike = 1.0,
        *,
        direction: Direction | None = None,
        fitted_on: ArrayLike | None = None,
    ) -> None:
        super().__init__(mean, sigma, shift, direction=direction, fitted_on=fitted_on)

    @classmethod
    def fit(cls, quiet: ArrayLike, shift: ArrayLike = 1.0, *, direction: Direction | None = None) -> Self:
        """Learn each sensor's mean and sigma from quiet (ticks, sensors) readings, skipping missing ones."""
        readings, present = _training(quiet, cls._LOWEST_READING, cls._FEWEST_READINGS)
        lowest = readings.min(axis=0, where=present, initial=np.inf)
        refuse_sensors(lowest == readings.max(axis=0, where=present, initial=-np.inf), "never changes")
        with np.errstate(over="ignore", invalid="ignore"):
            return cls(
                readings.mean(axis=0, where=present),
                readings.std(axis=0, ddof=1, where=present),
                shift,
                direction=direction,
                fitted_on=present.sum(axis=0),
            )

    @property
    def mean(self) -> Any:
        """The quiet level: a float, or an array of one for each sensor."""
        return _read_only(self._parameters[0])

    @property
    def sigma(self) -> Any:
        """The standard deviation of the noise."""
        return _read_only(self._parameters[1])

    @property
    def shift(self) -> Any:
        """The change to look for, in sigmas."""
        return _read_only(self._parameters[2])

    def sample(self, rng: "np.random.Generator", shape: tuple[int, ...]) -> Floats:
        """Quiet readings."""
        return rng.normal(self.mean, self.sigma, shape)

    def _lines(self) -> _native.Model:
        return _native.Model.gaussian(self._per_sensor())

    @staticmethod
    def _reversed(change: Floats) -> Floats:
        return np.asarray(-change)

    def _information(self) -> float:
        return float(np.mean(self.shift * self.shift / 2))

    def _moments(self) -> Moments:
        return self.mean, self.sigma

    def _moments_in_event(self, size: ArrayLike | None, sensors: int) -> Moments:
        shift = self.shift if size is None else _event_size(size, sensors, above=-np.inf)
        return self.mean + shift * self.sigma, self.sigma

    def _plausible_moments(self, rng: "np.random.Generator", shape: tuple[int, int]) -> Moments:
        freedom = self.fitted_on - 1
        sigma = self.sigma * np.sqrt(freedom / rng.chisquare(freedom, shape))
        return self.mean + sigma * rng.standard_normal(shape) / np.sqrt(self.fitted_on), sigma

    def _source(self, mean: Floats, sigma: Floats) -> _native.Source:
        return _native.Source.gaussian(mean.tolist(), sigma.tolist())


class Poisson(BuiltInModel):
    """Counts at `rate` a tick. An event multiplies the rate by `ratio` (below 1 for a drop).

    Each parameter is a number, or one for each sensor. `fitted_on` is the number of readings that the
    baseline was estimated from, so that calibration can allow for its error; None means that it is exact.
    `direction` is "up", "down" or "both".

    >>> Poisson.fit([[3, 1], [5, None], [4, 2]], ratio=1.5)
    Poisson(rate=[4.0, 1.5], ratio=1.5, fitted_on=[3.0, 2.0])
    """

    _NAMES = ("rate", "ratio")
    _LOWEST_READING = 0.0
    _FEWEST_READINGS = 1

    def __init__(
        self,
        rate: ArrayLike,
        ratio: ArrayLike = 1.5,
        *,
        direction: Direction | None = None,
        fitted_on: ArrayLike | None = None,
    ) -> None:
        super().__init__(rate, ratio, direction=direction, fitted_on=fitted_on)

    @classmethod
    def fit(cls, quiet: ArrayLike, ratio: ArrayLike = 1.5, *, direction: Direction | None = None) -> Self:
        """Learn each sensor's rate from quiet (ticks, sensors) counts, skipping missing ones."""
        counts, present = _training(quiet, cls._LOWEST_READING, cls._FEWEST_READINGS)
        with np.errstate(over="ignore"):
            rate = counts.mean(axis=0, where=present)
        refuse_sensors(rate == 0, "counts nothing")
        return cls(rate, ratio, direction=direction, fitted_on=present.sum(axis=0))

    @property
    def rate(self) -> Any:
        """The quiet count a tick: a float, or an array of one for each sensor."""
        return _read_only(self._parameters[0])

    @property
    def ratio(self) -> Any:
        """The change to look for, as a multiple of the rate."""
        return _read_only(self._parameters[1])

    def sample(self, rng: "np.random.Generator", shape: tuple[int, ...]) -> Floats:
        """Quiet counts."""
        return rng.poisson(self.rate, shape).astype(np.float64)

    def _lines(self) -> _native.Model:
        return _native.Model.poisson(self._per_sensor())

    @staticmethod
    def _reversed(change: Floats) -> Floats:
        return np.asarray(1 / change)

    def _information(self) -> float:
        return float(np.mean(self.rate * (self.ratio * np.array(self._lines().slopes) - self.ratio + 1)))

    def _moments(self) -> Moments:
        return self.rate, np.sqrt(self.rate)

    def _moments_in_event(self, size: ArrayLike | None, sensors: int) -> Moments:
        rate = self.rate * (self.ratio if size is None else _event_size(size, sensors, above=0))
        return rate, np.sqrt(rate)

    def _plausible_moments(self, rng: "np.random.Generator", shape: tuple[int, int]) -> Moments:
        # The posterior under Jeffreys' prior.
        rate = rng.gamma(self.rate * self.fitted_on + 0.5, 1 / self.fitted_on, shape)
        return rate, np.sqrt(rate)

    def _source(self, mean: Floats, sigma: Floats) -> _native.Source:
        return _native.Source.poisson(mean.tolist())


def _read_only(array: Floats) -> Any:
    if not array.ndim:
        return float(array)
    view = array.view()
    view.flags.writeable = False
    return view


def _event_size(size: ArrayLike, sensors: int, above: float) -> Floats:
    array = _parameter("size", size)
    if array.size not in (1, sensors) or not np.all((array > above) & (array < np.inf)):
        accepted = "a finite shift" if above == -np.inf else f"a finite ratio above {above:g}"
        raise ValueError(f"size must be {accepted}, or one for each sensor, got {describe(size)}")
    return array


def _parameter(name: str, value: ArrayLike) -> Floats:
    if value is None:
        raise TypeError(f"{name} must be a number or one number for each sensor, got None")
    array = as_floats(name, value).copy()
    if array.ndim > 1 or array.size == 0:
        raise ValueError(f"{name} must be a number or one number for each sensor, got shape {array.shape}")
    return array


def _training(quiet: ArrayLike, lowest: float, least: int) -> tuple[Floats, Any]:
    """The readings, with zeros for the missing ones, and which are present."""
    readings = as_ticks("quiet", quiet)
    present = np.isfinite(readings) & (readings >= lowest)
    refuse_sensors(present.sum(axis=0) < least, "has no readings" if least == 1 else "has under two readings")
    return np.where(present, readings, 0.0), present


def refuse_sensors(is_unusable: Any, reason: str) -> None:
    if is_unusable.any():
        sensors = describe(np.flatnonzero(is_unusable).tolist())[1:-1]
        raise ValueError(f"quiet: sensor {sensors} {reason}; leave it out, or give a longer recording")
