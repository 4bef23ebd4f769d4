"""Dicts and DataFrames as a `Monitor`'s ticks: their columns by name, and their dates."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tecusum._base.arrays import Floats, as_floats, is_pandas
from tecusum._base.checks import describe
from tecusum._base.words import listed, quoted
from tecusum.recordings.formats.frame import name_of
from tecusum.recordings.text.time_column import is_time_name


def sensor_names(sensors: Any) -> tuple[str, ...]:
    if isinstance(sensors, str | bytes) or not hasattr(sensors, "__iter__"):
        raise TypeError(f"sensors must be a list of names, got {describe(sensors)}")
    names = tuple(map(name_of, sensors))
    if not names or len({*names}) < len(names):
        raise ValueError(f"sensors must be one name or more, all different, got {describe(names)}")
    return names


def in_order(readings: Mapping[Any, Any], sensors: Sequence[str]) -> list[Any]:
    named = {name_of(name): value for name, value in readings.items()}
    ordered = [named.pop(name, math.nan) for name in sensors]
    if named:
        raise _strangers([*named], sensors)
    return ordered


def columns_of(table: Any, sensors: Sequence[str]) -> Floats:
    """Of a DataFrame, or of one of its rows. It may have other columns, unless one could be a misspelling."""
    names = [name_of(label) for label in table.axes[-1]]
    place = {name: at for at, name in enumerate(names)}
    present = [at for at, name in enumerate(sensors) if name in place]
    if len(place) < len(names) and (twice := [name for name in sensors if names.count(name) > 1]):
        raise ValueError(f"readings has more than one column named {quoted(twice[0])}")
    if len(present) < min(len(sensors), len(place)):
        raise _strangers([name for name in names if name not in sensors], sensors)
    if names == [*sensors]:
        return as_floats("readings", table)
    readings = np.full((*table.shape[:-1], len(sensors)), np.nan)
    chosen = table.take([place[sensors[at]] for at in present], axis=table.ndim - 1)
    readings[..., present] = as_floats("readings", chosen)
    return readings


def dates_of(readings: Any) -> Any:
    """The index of a DataFrame or Series, if it is of dates."""
    index = readings.index if is_pandas(readings, "DataFrame", "Series") else None
    index = index.to_timestamp() if index is not None and is_pandas(index, "PeriodIndex") else index
    return index if is_pandas(index, "DatetimeIndex") else None


def seems_timed(readings: Any, sensors: Sequence[str]) -> bool:
    """Whether this is a DataFrame with what may be times, in its index or in a column."""
    if not is_pandas(readings, "DataFrame") or readings.empty:
        return False
    others = {*map(name_of, (*readings.index.names, *readings.columns))}.difference(sensors)
    has_dates = any(dtype.kind == "M" for dtype in readings.dtypes)
    return readings.index.dtype.kind not in "iu" or has_dates or any(map(is_time_name, others))


def _strangers(names: Sequence[str], sensors: Sequence[str]) -> ValueError:
    strangers, known = listed(names, 4, quoted), listed(sensors, 8, quoted)
    return ValueError(f"readings has {strangers}, which this monitor has not; its sensors are {known}")
