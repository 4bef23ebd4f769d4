"""Checks on scalar arguments. An error names the argument, what arrived and what is accepted."""

import math
import numbers
import os
import reprlib
import sys
from collections.abc import Collection

from tecusum._base.messages import Message, setting

describe = reprlib.repr


def must(name: str, demand: str, value: object) -> Message:
    return Message("{} must {}, got {}", setting(name), demand, describe(value))


def real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        if getattr(value, "shape", None) == () and hasattr(value, "item"):
            return real(name, value.item())
        raise TypeError(must(name, "be a number", value))
    try:
        return float(value)
    except OverflowError:
        raise ValueError(must(name, "fit in a float", value)) from None


def finite_above(name: str, value: object, bound: float) -> float:
    number = real(name, value)
    if not bound < number < math.inf:
        raise ValueError(must(name, f"be a finite number above {bound:g}", number))
    return number


def whole(name: str, value: object, least: int, most: int = sys.maxsize) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(must(name, "be a whole number", value))
    if not least <= int(value) <= most:
        accepted = f"{least} or more" if int(value) < least else f"at most {most:,}"
        raise ValueError(must(name, f"be {accepted}", value))
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool) and type(value).__name__ not in ("bool", "bool_"):
        raise TypeError(must(name, "be True or False", value))
    return bool(value)


def one_of(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        *others, last = map(repr, choices)
        raise ValueError(must(name, f"be {', '.join(others)} or {last}", value))


def values_that_fit() -> int:
    """How many float64 values half of the memory holds: this machine's, or what `ulimit -v` leaves.

    Linux grants a larger allocation and kills the process when it is used, so it is refused beforehand.
    """
    try:
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        memory = sys.maxsize
    if os.name == "posix":
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            memory = min(memory, cap)
    return min(memory, sys.maxsize) // 16
