"""Checks what a state file holds against type annotations, so that a bad one fails when it is opened."""

import math
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._base.checks import describe

# Sums of a few still fit 64 bits.
_LARGEST_INT = 1 << 60


def require(is_met: object, what: str) -> None:
    if not is_met:
        raise ValueError(f"its content is not as expected ({what})")


def checked(tree: Any, kinds: dict[str, Any]) -> Any:
    """Returns `tree`. A key that it lacks is left to fail where it is needed."""
    require(isinstance(tree, dict), describe(tree))
    for key in kinds.keys() & tree.keys():
        require(_fits(tree[key], kinds[key]), key)
    return tree


def _fits(value: Any, kind: Any) -> bool:
    origin, parts = get_origin(kind), get_args(kind)
    if kind == Floats:
        return isinstance(value, np.ndarray)
    if origin in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if origin is Literal:
        return isinstance(value, str) and value in parts
    if origin is list:
        return type(value) is list and all(_fits(item, parts[0]) for item in value)
    if origin is tuple:
        return type(value) is list and len(value) == len(parts) and all(map(_fits, value, parts))
    if fields := origin is None and getattr(kind, "__annotations__", None):
        if issubclass(kind, tuple):
            return _fits(value, tuple[*fields.values()])  # type: ignore[misc]
        return type(value) is dict and all(key in value and _fits(value[key], fields[key]) for key in fields)
    if type(value) is int:
        return kind in (int, float) and abs(value) < _LARGEST_INT
    if type(value) is float:
        return kind is float and not math.isnan(value)
    return isinstance(value, kind)
