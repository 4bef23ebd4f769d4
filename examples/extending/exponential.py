"""The model for waiting times."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

import tecusum._native as _native
from tecusum._base.arrays import Floats
from tecusum._base.checks import must
from tecusum._detection.models.base import BuiltInModel, Moments, event_size, read_only


class Exponential(BuiltInModel, kind="Exponential", option="exponential"):
    """Waiting times of this `mean`. An event multiplies it by `ratio`."""

    _NAMES = ("mean", "ratio")
    mean = property(lambda self: read_only(self._parameters[0]))
    ratio = property(lambda self: read_only(self._parameters[1]))

    def __init__(
        self, mean: ArrayLike = 1.0, ratio: ArrayLike = 1.5, *, direction: Any = None, fitted_on: Any = None
    ) -> None:
        super().__init__(mean, ratio, direction=direction, fitted_on=fitted_on)

    @classmethod
    def fit(cls, quiet: ArrayLike, ratio: ArrayLike = 1.5, *, direction: Any = None) -> Self:
        times, present = cls._training_readings(quiet)
        return cls(times.mean(axis=0, where=present), ratio, direction=direction, fitted_on=present.sum(0))

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return rng.exponential(self.mean, shape)

    def _lines(self) -> _native.Model:
        for name, values in zip(self._NAMES, self._parameters, strict=True):
            if not np.all((values > 0) & (values < np.inf)):
                raise ValueError(must(name, "be finite and above 0", values.tolist()))
        mean, ratio = np.transpose(self._per_sensor())
        return _native.Model(((1 - 1 / ratio) / mean).tolist(), (-np.log(ratio)).tolist(), False, False)

    @staticmethod
    def _reversed(change: Floats) -> Floats:
        return np.asarray(1 / change)

    def _change_in_words(self) -> str:
        return f"waits of {self.ratio:g} times the usual"

    def _information(self) -> float:
        return float(np.mean(self.ratio - 1 - np.log(self.ratio)))

    def _moments(self) -> Moments:
        return self.mean, self.mean

    def _moments_in_event(self, size: ArrayLike | None, sensors: int) -> Moments:
        mean = self.mean * (self.ratio if size is None else event_size(size, sensors, above=0))
        return mean, mean

    def _plausible_moments(self, rng: np.random.Generator, shape: tuple[int, int]) -> Moments:
        mean = self.mean * self.fitted_on / rng.gamma(self.fitted_on, 1, shape)
        return mean, mean

    def _source(self, mean: Floats, sigma: Floats) -> _native.Source:
        # The core draws only Gaussian and Poisson readings, but resamples any.
        draws = np.random.default_rng(0).exponential(mean, (2**20 // len(mean), len(mean)))
        return _native.Source.resampled(draws, 1)
