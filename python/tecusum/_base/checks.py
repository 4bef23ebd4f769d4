"""Checks on scalar arguments. An error names the argument, what arrived and what is accepted."""

import math
import numbers
import os
import reprlib
import sys

describe = reprlib.repr


def real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        if getattr(value, "shape", None) == () and hasattr(value, "item"):
            return real(name, value.item())
        raise TypeError(f"{name} must be a number, got {describe(value)}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} must fit in a float, got {describe(value)}") from None


def finite_above(name: str, value: object, bound: float) -> float:
    number = real(name, value)
    if not bound < number < math.inf:
        raise ValueError(f"{name} must be a finite number above {bound:g}, got {number!r}")
    return number


def whole(name: str, value: object, least: int, most: int = sys.maxsize) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, got {describe(value)}")
    if not least <= int(value) <= most:
        accepted = f"{least} or more" if int(value) < least else f"at most {most:,}"
        raise ValueError(f"{name} must be {accepted}, got {describe(value)}")
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool) and type(value).__name__ not in ("bool", "bool_"):
        raise TypeError(f"{name} must be True or False, got {describe(value)}")
    return bool(value)


def values_that_fit() -> int:
    """How many float64 values half of this machine's memory holds.

    Linux grants a larger allocation and kills the process when it is used, so it is refused beforehand.
    """
    try:
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        memory = sys.maxsize
    return min(memory, sys.maxsize) // 16
