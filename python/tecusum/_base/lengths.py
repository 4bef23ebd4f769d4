"""Lengths of time as users write them: a plain number of ticks, or a duration such as 90s."""

import math
import re
from dataclasses import dataclass

from tecusum._base.messages import Message, setting
from tecusum._base.words import UNITS, counted, in_words

_SPELLINGS = {
    **{spelling: seconds for name, seconds in UNITS.items() for spelling in (name[0], name, name + "s")},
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

    def ticks(self, name: str, tick_seconds: float | None, least: int = 1) -> int:
        """`name` is the setting that has this length."""
        if self.is_seconds and tick_seconds is None:
            text = "{} is a duration, but the tick is unknown; give {tick}, or a number of ticks"
            raise ValueError(Message(text, setting(name)))
        ticks = round(self.amount / tick_seconds if self.is_seconds and tick_seconds else self.amount)
        if ticks < least:
            shortest, got = in_words(least, tick_seconds), counted(ticks, "tick")
            raise ValueError(Message("{} must be at least {}, got {}", setting(name), shortest, got))
        return ticks
