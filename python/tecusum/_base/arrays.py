"""Any array-like of real numbers in, float64 out, with NaN for what is missing."""

import math
import numbers
import sys
from collections.abc import Callable
from contextlib import nullcontext
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tecusum._base.checks import describe

Floats = NDArray[np.float64]

_FLOAT64 = np.dtype(np.float64)
_REAL_KINDS = "biuf"
_BLOCK_VALUES = 1 << 14
_NARROWEST_BLOCK = 16


def as_floats(name: str, values: Any) -> Floats:
    """Contiguous, aligned float64. An array that is so already is not copied."""
    if type(values) is np.ndarray and values.dtype is _FLOAT64:
        flags = values.flags
        if flags.c_contiguous and flags.aligned:
            return values
    # numpy.ma is slow to import, and nothing is masked unless someone has imported it.
    masked = sys.modules.get("numpy.ma")
    if masked and isinstance(values, masked.MaskedArray):
        return np.where(masked.getmaskarray(values), np.nan, as_floats(name, values.filled(0)))
    if masked and _holds_masks(values, masked.MaskedArray):
        values = [as_floats(name, item) for item in values]
    elif _is_numeric_frame(values):
        values = values.to_numpy(dtype=np.float64, na_value=np.nan)

    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must have rows of equal length, got {describe(values)}") from None
    if array.dtype.kind == "O":
        return np.array([_as_float(name, item) for item in array.flat]).reshape(array.shape)
    if array.dtype.kind not in _REAL_KINDS:
        raise TypeError(f"{name} must hold real numbers, got {array.dtype} values: {describe(values)}")
    if array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned:
        return array
    # A long double beyond float64 becomes infinite, which is a missing reading.
    with np.errstate(over="ignore") if array.itemsize > 8 else nullcontext():
        return np.array(array, dtype=np.float64, order="C")


def as_ticks(name: str, values: Any, sensors: int | None = None) -> Floats:
    """A (ticks, sensors) array. A plain series counts as one sensor."""
    array = as_floats(name, values)
    if array.ndim == 1 and (sensors in (None, 1) or array.size == 0):
        return array.reshape(-1, sensors or 1)
    if array.ndim != 2 or array.shape[1] != (sensors or max(array.shape[1], 1)):
        raise ValueError(f"{name} must have shape (ticks, {sensors or 'sensors'}), got {array.shape}")
    return array


def as_tick(readings: Any, sensors: int) -> Floats:
    """A (1, sensors) array."""
    if readings is None:
        raise TypeError("readings must hold a number for each sensor, got None")
    tick = as_floats("readings", readings)
    if tick.ndim > 1 or tick.size != sensors:
        hint = "; for many ticks use run" if tick.ndim == 2 else ""
        raise ValueError(f"readings must have shape ({sensors},), got {tick.shape}{hint}")
    return tick.reshape(1, -1)


def sensor_blocks(ticks: Floats) -> list[slice]:
    """Runs of columns, to work on in turn so that temporary arrays stay small in a large network."""
    width = max(_NARROWEST_BLOCK, _BLOCK_VALUES // max(len(ticks), 1))
    return [slice(start, start + width) for start in range(0, max(ticks.shape[1], 1), width)]


def by_sensor(summary: Callable[[Floats], Any], ticks: Floats) -> NDArray[Any]:
    """`summary(ticks)`, a block at a time. Its result must have the sensors on its last axis."""
    return np.concatenate([summary(ticks[:, block]) for block in sensor_blocks(ticks)], axis=-1)


def is_pandas(values: object, *classes: str) -> bool:
    """pandas is optional, and nothing is its own unless someone has imported it."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and any(isinstance(values, getattr(pandas, name)) for name in classes)


def _holds_masks(values: Any, masked_array: type) -> bool:
    """Whether a row or a cell of nested lists is masked."""
    if not isinstance(values, list | tuple):
        return False
    types = set(map(type, values))
    if types <= {list, tuple}:
        types = set(map(type, chain.from_iterable(values)))
    return any(issubclass(kind, masked_array) for kind in types)


def _is_numeric_frame(values: Any) -> bool:
    """Nullable pandas columns would otherwise be converted one cell at a time."""
    return is_pandas(values, "DataFrame") and all(dtype.kind in _REAL_KINDS for dtype in values.dtypes)


def _as_float(name: str, item: Any) -> float:
    if item is None or type(item).__name__ in ("NAType", "MaskedConstant"):
        return math.nan
    # Decimal is a Number without being a Real, and NumPy counts a duration as an integer.
    is_complex = isinstance(item, numbers.Complex) and not isinstance(item, numbers.Real)
    if is_complex or isinstance(item, np.timedelta64) or not isinstance(item, numbers.Number | np.bool_):
        raise TypeError(f"{name} must hold real numbers, got {describe(item)}")
    try:
        return float(item)  # type: ignore[arg-type]
    except OverflowError:
        return math.inf
