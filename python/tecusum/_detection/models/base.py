"""What the models share."""

import copy
from typing import Any, ClassVar, Literal, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from tecusum import _native
from tecusum._base.arrays import Floats, as_floats, as_ticks
from tecusum._base.checks import describe
from tecusum._detection.pickling import PickledAsState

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
        return None if self._fitted_on is None else read_only(self._fitted_on)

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


def read_only(array: Floats) -> Any:
    if not array.ndim:
        return float(array)
    view = array.view()
    view.flags.writeable = False
    return view


def event_size(size: ArrayLike, sensors: int, above: float) -> Floats:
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


def training_readings(quiet: ArrayLike, lowest: float, least: int) -> tuple[Floats, Any]:
    """The readings, with zeros for the missing ones, and which are present."""
    readings = as_ticks("quiet", quiet)
    present = np.isfinite(readings) & (readings >= lowest)
    refuse_sensors(present.sum(axis=0) < least, "has no readings" if least == 1 else "has under two readings")
    return np.where(present, readings, 0.0), present


def refuse_sensors(is_unusable: Any, reason: str) -> None:
    if is_unusable.any():
        sensors = describe(np.flatnonzero(is_unusable).tolist())[1:-1]
        raise ValueError(f"quiet: sensor {sensors} {reason}; leave it out, or give a longer recording")
