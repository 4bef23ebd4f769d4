"""The model for measurements."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

import tecusum._native as _native
from tecusum._base.arrays import Floats
from tecusum._detection.models.base import (
    BuiltInModel,
    Direction,
    Moments,
    event_size,
    read_only,
    refuse_sensors,
)


class Gaussian(BuiltInModel, kind="Gaussian", option="gaussian"):
    """Noise of spread `sigma` around `mean`. An event moves the mean by `shift` sigmas (negative for a drop).

    Each parameter is a number, or one for each sensor. `fitted_on` is the number of readings that the
    baseline was estimated from, so that calibration can allow for its error; None means that it is exact.
    `direction` is "up", "down" or "both". `shift="any"` looks for small and large changes at once.

    >>> Gaussian(mean=20.0, sigma=0.5, shift=1.0).llr([20.0, 21.0, float("nan")])
    array([-0.5,  1.5,  0. ])
    """

    _NAMES = ("mean", "sigma", "shift")
    _IS_SYMMETRIC = _CAN_BE_CONDITIONED = _CAN_BE_ANY_SIZE = True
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
        readings, present = cls._training_readings(quiet)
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
        return read_only(self._parameters[0])

    @property
    def sigma(self) -> Any:
        """The standard deviation of the noise."""
        return read_only(self._parameters[1])

    @property
    def shift(self) -> Any:
        """The change to look for, in sigmas, or "any"."""
        return self._change()

    def sample(self, rng: "np.random.Generator", shape: tuple[int, ...]) -> Floats:
        """Quiet readings."""
        return rng.normal(self.mean, self.sigma, shape)

    def _lines(self) -> _native.Model:
        return _native.Model.gaussian(self._per_sensor())

    @staticmethod
    def _reversed(change: Floats) -> Floats:
        return np.asarray(-change)

    def _change_like(self, shift: Floats) -> Floats:
        return np.asarray(shift)

    def _change_in_words(self) -> str:
        if self._is_any_size:
            return self._any_size_in_words()
        way = "rise or drop" if self.direction == "both" else "rise" if np.mean(self.shift) > 0 else "drop"
        if not np.ndim(self.shift):
            return f"a {way} of {abs(self.shift):g} sigma"
        # Counts that are watched as measurements have a shift for each sensor.
        least, most = (f"{size:.3g}" for size in np.quantile(np.abs(self.shift), [0, 1]))
        return f"a {way} of {least if least == most else f'{least} to {most}'} sigma"

    def _information(self) -> float:
        return float(np.mean(np.square(self._parameters[2]) / 2))

    def _moments(self) -> Moments:
        return self.mean, self.sigma

    def _moments_in_event(self, size: ArrayLike | None, sensors: int) -> Moments:
        shift = self._parameters[2] if size is None else event_size(size, sensors, above=-np.inf)
        return self.mean + shift * self.sigma, self.sigma

    def _plausible_moments(self, rng: "np.random.Generator", shape: tuple[int, int]) -> Moments:
        freedom = self.fitted_on - 1
        sigma = self.sigma * np.sqrt(freedom / rng.chisquare(freedom, shape))
        return self.mean + sigma * rng.standard_normal(shape) / np.sqrt(self.fitted_on), sigma

    def _source(self, mean: Floats, sigma: Floats) -> _native.Source:
        return _native.Source.gaussian(mean.tolist(), sigma.tolist())
