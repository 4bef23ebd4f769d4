"""Lengths of time as users write them: a plain number of ticks, or a duration such as 90s."""

import math
import re
from dataclasses import dataclass

_UNITS = {"year": 365 * 86_400.0, "day": 86_400.0, "hour": 3600.0, "minute": 60.0, "second": 1.0}
_SPELLINGS = {
    **{spelling: seconds for name, seconds in _UNITS.items() for spelling in (name[0], name, name + "s")},
    **dict.fromkeys(("w", "week", "weeks"), 7 * 86_400.0),
    **{"min": 60.0, "sec": 1.0, "ms": 1e-3},
}
_PATTERN = re.compile(r"\s*([0-9][0-9_]*\.?[0-9]*(?:[eE][+-]?[0-9]+)?|\.[0-9]+)\s*([a-z]*)\s*")


@dataclass(frozen=True)
class Length:
    amount: float
    is_seconds: bool = False

    @classmethod
    def parse(cls, text: str) -> "Length":
        match = _PATTERN.fullmatch(text)
        if match and match[2] in (*_SPELLINGS, "", "tick", "ticks"):
            amount = float(match[1].replace("_", "")) * _SPELLINGS.get(match[2], 1.0)
            if amount < math.inf:
                return cls(amount, match[2] in _SPELLINGS)
        raise ValueError(
            f"{text!r} is not a length; give a number of ticks, or a duration such as 90s, 2h or 30d"
        )

    def ticks(self, option: str, tick_seconds: float | None, least: int = 1) -> int:
        if self.is_seconds and tick_seconds is None:
            raise ValueError(
                f"{option} is a duration, but the tick is unknown; give --tick, or a number of ticks"
            )
        ticks = round(self.amount / tick_seconds if self.is_seconds and tick_seconds else self.amount)
        if ticks < least:
            raise ValueError(
                f"{option} must be at least {in_words(least, tick_seconds)}, got {counted(ticks, 'tick')}"
            )
        return ticks


def counted(amount: float, noun: str) -> str:
    number = f"{amount:,.0f}" if 100 <= amount < 1e15 else f"{amount:.3g}"
    return f"{number} {noun}{'' if number == '1' else 's'}"


def duration(seconds: float) -> str:
    """In the largest unit that gives two or more, or exactly one."""
    for name, size in _UNITS.items():
        if seconds >= 2 * size or math.isclose(seconds, size, rel_tol=0.005):
            return counted(
                float(f"{seconds / size:.2g}") if seconds < 10 * size else round(seconds / size), name
            )
    return counted(seconds, "second")


def in_words(ticks: float, tick_seconds: float | None) -> str:
    if tick_seconds is None:
        return counted(ticks, "tick")
    return f"{duration(ticks * tick_seconds)} ({counted(ticks, 'tick')})"
