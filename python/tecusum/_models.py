"""What quiet readings look like, and which change to look for."""

from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from tecusum import _native
from tecusum._arrays import Floats, as_floats, as_ticks
from tecusum._checks import describe


class Model(Protocol):
    """A plug-in model. To be calibrated it also needs `sample(rng, shape)`, which returns quiet readings."""

    def llr(self, readings: Floats, /) -> ArrayLike:
        """The log-likelihood ratio of each reading in a (ticks, sensors) array."""


class BuiltInModel:
    """A model whose ratio is a straight line in the reading, which the Rust core works out itself."""

    _NAMES: ClassVar[tuple[str, ...]]
    _LOWEST_READING: ClassVar[float]

    def __init__(self, *parameters: ArrayLike) -> None:
        arrays = [_parameter(name, value) for name, value in zip(self._NAMES, parameters, strict=True)]
        lengths = {name: len(array) for name, array in zip(self._NAMES, arrays, strict=True) if array.ndim}
        if len(set(lengths.values())) > 1:
            raise ValueError(f"per-sensor parameters must be equally long, got lengths {lengths}")
        self._parameters = arrays
        self._sensors = next(iter(lengths.values()), None)
        self._lines()

    def llr(self, readings: ArrayLike, /) -> Floats:
        """The log-likelihood ratio of each reading; 0 for a missing one."""
        lines, x = self._lines(), as_floats("readings", readings)
        if self._sensors not in (None, 1) and x.shape[-1:] != (self._sensors,):
            raise ValueError(f"readings must have {self._sensors} values a tick, got shape {x.shape}")
        with np.errstate(over="ignore"):
            z = np.squeeze(lines.slopes) * x + np.squeeze(lines.intercepts)
        return np.where(np.isfinite(z) & (x >= self._LOWEST_READING), z, 0.0)

    def _lines(self) -> _native.Model:
        raise NotImplementedError

    def _information(self) -> float:
        """The mean ratio a tick during the change looked for, averaged over the sensors."""
        raise NotImplementedError

    def _per_sensor(self) -> list[list[float]]:
        rows: list[list[float]] = np.column_stack(np.broadcast_arrays(*self._parameters)).tolist()
        return rows

    def _get(self, index: int) -> Any:
        array = self._parameters[index]
        if not array.ndim:
            return float(array)
        view = array.view()
        view.flags.writeable = False
        return view

    def __repr__(self) -> str:
        shown = (
            f"{name}={describe(a.tolist())}" for name, a in zip(self._NAMES, self._parameters, strict=True)
        )
        return f"{type(self).__name__}({', '.join(shown)})"


class Gaussian(BuiltInModel):
    """Noise of spread `sigma` around `mean`. An event moves the mean by `shift` sigmas (negative for a drop).

    Each parameter is a number, or one for each sensor.

    >>> Gaussian(mean=20.0, sigma=0.5, shift=1.0).llr([20.0, 21.0, float("nan")])
    array([-0.5,  1.5,  0. ])
    """

    _NAMES = ("mean", "sigma", "shift")
    _LOWEST_READING = -np.inf

    def __init__(self, mean: ArrayLike = 0.0, sigma: ArrayLike = 1.0, shift: ArrayLike = 1.0) -> None:
        super().__init__(mean, sigma, shift)

    @classmethod
    def fit(cls, quiet: ArrayLike, shift: ArrayLike = 1.0) -> Self:
        """Learn each sensor's mean and sigma from quiet (ticks, sensors) readings, skipping missing ones."""
        readings, present = _training(quiet, cls._LOWEST_READING, least=2)
        lowest = readings.min(axis=0, where=present, initial=np.inf)
        _refuse_sensors(lowest == readings.max(axis=0, where=present, initial=-np.inf), "never changes")
        with np.errstate(over="ignore", invalid="ignore"):
            return cls(
                readings.mean(axis=0, where=present), readings.std(axis=0, ddof=1, where=present), shift
            )

    @property
    def mean(self) -> Any:
        """The quiet level: a float, or an array of one for each sensor."""
        return self._get(0)

    @property
    def sigma(self) -> Any:
        """The standard deviation of the noise."""
        return self._get(1)

    @property
    def shift(self) -> Any:
        """The change to look for, in sigmas."""
        return self._get(2)

    def sample(self, rng: "np.random.Generator", shape: tuple[int, ...]) -> Floats:
        """Quiet readings."""
        return rng.normal(self.mean, self.sigma, shape)

    def _lines(self) -> _native.Model:
        return _native.Model.gaussian(self._per_sensor())

    def _information(self) -> float:
        return float(np.mean(self.shift * self.shift / 2))


class Poisson(BuiltInModel):
    """Counts at `rate` a tick. An event multiplies the rate by `ratio` (below 1 for a drop).

    Each parameter is a number, or one for each sensor.

    >>> Poisson.fit([[3, 1], [5, None], [4, 2]], ratio=1.5)
    Poisson(rate=[4.0, 1.5], ratio=1.5)
    """

    _NAMES = ("rate", "ratio")
    _LOWEST_READING = 0.0

    def __init__(self, rate: ArrayLike, ratio: ArrayLike = 1.5) -> None:
        super().__init__(rate, ratio)

    @classmethod
    def fit(cls, quiet: ArrayLike, ratio: ArrayLike = 1.5) -> Self:
        """Learn each sensor's rate from quiet (ticks, sensors) counts, skipping missing ones."""
        counts, present = _training(quiet, cls._LOWEST_READING, least=1)
        with np.errstate(over="ignore"):
            rate = counts.mean(axis=0, where=present)
        _refuse_sensors(rate == 0, "counts nothing")
        return cls(rate, ratio)

    @property
    def rate(self) -> Any:
        """The quiet count a tick: a float, or an array of one for each sensor."""
        return self._get(0)

    @property
    def ratio(self) -> Any:
        """The change to look for, as a multiple of the rate."""
        return self._get(1)

    def sample(self, rng: "np.random.Generator", shape: tuple[int, ...]) -> Floats:
        """Quiet counts."""
        return rng.poisson(self.rate, shape).astype(np.float64)

    def _lines(self) -> _native.Model:
        return _native.Model.poisson(self._per_sensor())

    def _information(self) -> float:
        return float(np.mean(self.rate * (self.ratio * np.array(self._lines().slopes) - self.ratio + 1)))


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
    _refuse_sensors(
        present.sum(axis=0) < least, "has no readings" if least == 1 else "has under two readings"
    )
    return np.where(present, readings, 0.0), present


def _refuse_sensors(is_unusable: Any, reason: str) -> None:
    if is_unusable.any():
        sensors = describe(np.flatnonzero(is_unusable).tolist())[1:-1]
        raise ValueError(f"quiet: sensor {sensors} {reason}; leave it out, or give a longer recording")
