"""The one place where a plug-in model is called. Its exceptions reach the caller unchanged."""

from collections.abc import Callable
from typing import Any

import numpy as np

import tecusum._native as _native
from tecusum._base.arrays import Floats, as_floats
from tecusum._base.checks import describe
from tecusum._detection.models.base import BuiltInModel, CoreModel

# Stands for an infinite ratio. The core takes infinity for a missing reading, and this can still be summed.
_CERTAIN = 1e300


def is_plug_in(model: Any) -> bool:
    """A subclass of a built-in model is one if it has an `llr` or a `sample` of its own."""
    if isinstance(model, BuiltInModel):
        parent = model._stored_as()
        return any(getattr(type(model), name) is not getattr(parent, name) for name in ("llr", "sample"))
    if isinstance(model, CoreModel):
        return False
    if isinstance(model, type) or not callable(getattr(model, "llr", None)):
        raise TypeError(
            f"model must be Gaussian(...), Poisson(...) or have an llr method, got {describe(model)}"
        )
    return True


class PlugIn(CoreModel):
    _sensors: int

    def __init__(self, model: Any, sensors: int) -> None:
        self._model, self._sensors = model, sensors
        self._can_sample = callable(getattr(model, "sample", None))

    def _clean_model(self) -> None:
        return None

    def _channels(self, sensors: int) -> _native.Model:
        return _native.Model.identity()

    def _for_core(self, readings: Floats) -> Floats:
        """The log-likelihood ratios, with NaN where a reading is missing."""
        # A copy, because `llr` may work in place and the readings may be the caller's own array.
        z = _of_shape("llr", self._model.llr(readings.copy()), readings.shape)
        return np.ascontiguousarray(np.where(np.isfinite(readings), np.clip(z, -_CERTAIN, _CERTAIN), np.nan))

    def _quiet_sampler(self, seed: int) -> Callable[[], Floats]:
        """Calling Python for every tick would take most of a simulation's time."""
        if not self._can_sample:
            raise TypeError(
                f"model needs a sample(rng, shape) method to be calibrated, got {describe(self._model)}"
            )
        rng = np.random.default_rng(seed)
        return lambda: self._quiet_ratios(rng, min(100_000, 2**22 // self._sensors + 1))

    def _information(self) -> float:
        """From quiet samples weighted by their likelihood ratio.

        The seed is fixed, so that a calibration and its detector get the same value.
        """
        if not self._can_sample:
            raise ValueError("memory must be given to FadingTECusum, or the model needs a sample method")
        z = self._quiet_ratios(np.random.default_rng(0), max(1000, 400_000 // self._sensors))
        z = np.clip(np.nan_to_num(z), -100, 100)
        mean = float(np.mean(np.average(z, axis=0, weights=np.exp(z))))
        if mean <= 0:
            raise ValueError(
                "memory must be given to FadingTECusum: the model's llr is no log-likelihood ratio"
            )
        return mean

    def _quiet_ratios(self, rng: "np.random.Generator", ticks: int) -> Floats:
        shape = ticks, self._sensors
        return self._for_core(_of_shape("sample", self._model.sample(rng, shape), shape))


def _of_shape(method: str, result: Any, shape: tuple[int, ...]) -> Floats:
    array = as_floats(f"the result of model.{method}", result)
    if array.shape != shape:
        raise ValueError(f"model.{method} must return shape {shape}, got {array.shape}")
    return array
