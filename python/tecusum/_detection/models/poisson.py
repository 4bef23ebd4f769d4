"""The model for counts."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

import tecusum._native as _native
from tecusum._base.arrays import Floats
from tecusum._detection import scales
from tecusum._detection.models.base import (
    BuiltInModel,
    Direction,
    Moments,
    event_size,
    read_only,
    refuse_sensors,
)


class Poisson(BuiltInModel, kind="Poisson", option="poisson"):
    """Counts at `rate` a tick. An event multiplies the rate by `ratio` (below 1 for a drop).

    Each parameter is a number, or one for each sensor. `fitted_on` is the number of readings that the
    baseline was estimated from, so that calibration can allow for its error; None means that it is exact.
    `direction` is "up", "down" or "both". `ratio="any"` looks for small and large changes at once.

    >>> Poisson.fit([[3, 1], [5, None], [4, 2]], ratio=1.5)
    Poisson(rate=[4.0, 1.5], ratio=1.5, fitted_on=[3.0, 2.0])
    """

    _NAMES = ("rate", "ratio")
    _ARE_COUNTS = _CAN_BE_CONDITIONED = _CAN_BE_ANY_SIZE = True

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
        counts, present = cls._training_readings(quiet)
        with np.errstate(over="ignore"):
            rate = counts.mean(axis=0, where=present)
        refuse_sensors(rate == 0, "counts nothing")
        return cls(rate, ratio, direction=direction, fitted_on=present.sum(axis=0))

    @property
    def rate(self) -> Any:
        """The quiet count a tick: a float, or an array of one for each sensor."""
        return read_only(self._parameters[0])

    @property
    def ratio(self) -> Any:
        """The change to look for, as a multiple of the rate, or "any"."""
        return self._change()

    def sample(self, rng: "np.random.Generator", shape: tuple[int, ...]) -> Floats:
        """Quiet counts."""
        return rng.poisson(self.rate, shape).astype(np.float64)

    def _lines(self) -> _native.Model:
        return _native.Model.poisson(self._per_sensor())

    @staticmethod
    def _reversed(change: Floats) -> Floats:
        return np.asarray(1 / change)

    def _change_like(self, shift: Floats) -> Floats:
        return scales.ratio_like(shift, self._parameters[0])

    def _change_in_words(self) -> str:
        if self._is_any_size:
            return f"{self._any_size_in_words()} in the counts"
        ratios = " or ".join(f"{one.ratio:.3g}" for one in self._directions())
        return f"counts at {ratios} times their usual rate"

    def _information(self) -> float:
        rate, ratio = self._parameters
        return float(np.mean(rate * (ratio * np.array(self._lines().slopes) - ratio + 1)))

    def _moments(self) -> Moments:
        return self.rate, np.sqrt(self.rate)

    def _moments_in_event(self, size: ArrayLike | None, sensors: int) -> Moments:
        rate = self.rate * (self._parameters[1] if size is None else event_size(size, sensors, above=0))
        return rate, np.sqrt(rate)

    def _plausible_moments(self, rng: "np.random.Generator", shape: tuple[int, int]) -> Moments:
        # The posterior under Jeffreys' prior.
        rate = rng.gamma(self.rate * self.fitted_on + 0.5, 1 / self.fitted_on, shape)
        return rate, np.sqrt(rate)

    def _source(self, mean: Floats, sigma: Floats) -> _native.Source:
        return _native.Source.poisson(mean.tolist())
