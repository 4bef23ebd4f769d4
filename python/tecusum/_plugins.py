"""The one place where a plug-in model is called. Its exceptions reach the caller unchanged."""

from typing import Any

import numpy as np

from tecusum._arrays import Floats, as_floats
from tecusum._checks import describe
from tecusum._models import BuiltInModel

# Stands for an infinite ratio. The core takes infinity for a missing reading, and this can still be summed.
_CERTAIN = 1e300


def built_in(model: object) -> BuiltInModel | None:
    """The model, if the core can work out its ratios. A subclass with its own `llr` is a plug-in."""
    if isinstance(model, BuiltInModel) and type(model).llr is BuiltInModel.llr:
        return model
    if isinstance(model, type) or not callable(getattr(model, "llr", None)):
        raise TypeError(
            f"model must be Gaussian(...), Poisson(...) or have an llr method, got {describe(model)}"
        )
    return None


def ratios(model: Any, readings: Floats) -> Floats:
    """The plug-in's log-likelihood ratios, with NaN where a reading is missing."""
    # A copy, because `llr` may work in place and the readings may be the caller's own array.
    z = _of_shape("llr", model.llr(readings.copy()), readings.shape)
    return np.ascontiguousarray(np.where(np.isfinite(readings), np.clip(z, -_CERTAIN, _CERTAIN), np.nan))


def quiet_ratios(model: Any, rng: "np.random.Generator", shape: tuple[int, int]) -> Floats:
    if not callable(getattr(model, "sample", None)):
        raise TypeError(f"model needs a sample(rng, shape) method to be calibrated, got {describe(model)}")
    return ratios(model, _of_shape("sample", model.sample(rng, shape), shape))


def _of_shape(method: str, result: Any, shape: tuple[int, ...]) -> Floats:
    array = as_floats(f"the result of model.{method}", result)
    if array.shape != shape:
        raise ValueError(f"model.{method} must return shape {shape}, got {array.shape}")
    return array
