"""Numbers, times, lists and users' text in plain words."""

import math
from collections.abc import Callable, Iterable, Sequence

UNITS = {"year": 365 * 86_400.0, "day": 86_400.0, "hour": 3600.0, "minute": 60.0, "second": 1.0}


def plain(text: str) -> str:
    r"""Make text from a file safe to show in a terminal.

    >>> print(plain("CO\x1b[2J \u00b0C"))
    CO\x1b[2J °C
    """
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(text: str) -> str:
    text = text.strip()
    return f"'{plain(text if len(text) <= 80 else text[:77] + '...')}'"


def listed(names: Sequence[str], most: int, show: Callable[[str], str] = str) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(show, names[:most])) + more


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, *([plain(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def counted(amount: float, noun: str) -> str:
    number = f"{amount:,.0f}" if 100 <= amount < 1e15 else f"{amount:.3g}"
    return f"{number} {noun}{'' if number == '1' else 's'}"


def duration(seconds: float) -> str:
    """In the largest unit that gives two or more, or exactly one."""
    for name, size in UNITS.items():
        if seconds >= 2 * size or math.isclose(seconds, size, rel_tol=0.005):
            return counted(
                float(f"{seconds / size:.2g}") if seconds < 10 * size else round(seconds / size), name
            )
    return counted(seconds, "second")


def in_words(ticks: float, tick_seconds: float | None) -> str:
    if tick_seconds is None:
        return counted(ticks, "tick")
    return f"{duration(ticks * tick_seconds)} ({counted(ticks, 'tick')})"
