"""The one place where a plug-in model is called. Its exceptions reach the caller unchanged."""

from typing import Any

import numpy as np

from tecusum._base.arrays import Floats, as_floats
from tecusum._base.checks import describe
from tecusum._detection.models import BuiltInModel, Gaussian, Poisson

# Stands for an infinite ratio. The core takes infinity for a missing reading, and this can still be summed.
_CERTAIN = 1e300


def built_in(model: object) -> BuiltInModel | None:
    """The model, if the core can work out its ratios. A subclass with its own methods is a plug-in."""
    if (
        isinstance(model, Gaussian | Poisson)
        and type(model).llr is BuiltInModel.llr
        and type(model).sample in (Gaussian.sample, Poisson.sample)
    ):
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


def information(model: Any, sensors: int) -> float:
    """The mean ratio during the change, from quiet samples weighted by their likelihood ratio.

    The seed is fixed, so that a calibration and its detector get the same value.
    """
    if not callable(getattr(model, "sample", None)):
        raise ValueError("memory must be given to FadingTECusum, or the model needs a sample method")
    shape = (max(1000, 400_000 // sensors), sensors)
    z = np.clip(np.nan_to_num(quiet_ratios(model, np.random.default_rng(0), shape)), -100, 100)
    mean = float(np.mean(np.average(z, axis=0, weights=np.exp(z))))
    if mean <= 0:
        raise ValueError("memory must be given to FadingTECusum: the model's llr is no log-likelihood ratio")
    return mean


def _of_shape(method: str, result: Any, shape: tuple[int, ...]) -> Floats:
    array = as_floats(f"the result of model.{method}", result)
    if array.shape != shape:
        raise ValueError(f"model.{method} must return shape {shape}, got {array.shape}")
    return array
