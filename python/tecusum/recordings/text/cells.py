"""What a sample of cells says about their column."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache

from tecusum._native import parse_cell, parse_stamp
from tecusum.recordings.options import DATE_ORDERS

_WITH_UNIT = re.compile(r"([-+\u2212]?\d[\d.,]*)\s*((?:[^\W\d_]|[%°‰])(?:[^\W\d_]|[/%°²³])*+[23]?)")
_EITHER_MARK = re.compile(r"[-+\u2212(]?[1-9]\d{0,2}[.,]\d{3}[-)]?")
_WORD, _HUMP = re.compile(r"[^\W_]+|#"), re.compile(r"(?<=[a-z])(?=[A-Z])")
is_plain = re.compile(r"(?:-?[0-9]{1,99}(?:\.[0-9]+)?)?").fullmatch
"""Whether a cell is blank or a bare decimal. Nearly all are, and need no closer look."""


class Kind(Enum):
    MISSING = "missing"
    NUMBER = "number"
    STAMP = "stamp"
    DATE = "date"
    CLOCK = "clock"
    TEXT = "text"


TIME_KINDS = (Kind.STAMP, Kind.DATE, Kind.CLOCK)


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    value = parse_cell(cell, "point")
    if value is not None:
        return Kind.MISSING if math.isnan(value) else Kind.NUMBER
    for order in DATE_ORDERS:
        if stamp := parse_stamp(cell, order):
            _, has_date, has_clock, _ = stamp
            return Kind.CLOCK if not has_date else Kind.STAMP if has_clock else Kind.DATE
    return Kind.TEXT


def without_unit(cell: str) -> str:
    match = _WITH_UNIT.fullmatch(cell)
    return match[1] if match else cell


def column_kind(cells: Sequence[str]) -> Kind:
    if all(map(is_plain, cells)):
        return Kind.NUMBER if any(cells) else Kind.MISSING
    unit = unit_of(cells)
    kinds = Counter(map(kind_of, map(without_unit, cells) if unit else cells))
    del kinds[Kind.MISSING]
    return kinds.most_common(1)[0][0] if kinds else Kind.MISSING


def unit_of(cells: Sequence[str]) -> str:
    """The commonest unit, if most cells carry it or a multiple of it after their number."""
    if all(map(is_plain, cells)):
        return ""
    filled = [cell for cell in cells if kind_of(cell) is not Kind.MISSING]
    units = Counter(
        match[2] for cell in filled if kind_of(cell) is Kind.TEXT and (match := _WITH_UNIT.fullmatch(cell))
    )
    usual = max(units, key=units.__getitem__, default="")
    alike = (count for unit, count in units.items() if parse_cell(f"1 {unit}", "point", usual) is not None)
    return usual if sum(alike) > len(filled) / 2 else ""


def read_quantity(cell: str, decimal: str, unit: str = "") -> tuple[float, str] | None:
    """A lone cell's number and its unit, which is `unit` where it can be. NaN if missing, None for text.

    >>> [read_quantity(cell, "point", "W") for cell in ("1.2 kW", "5", "3 V", "off")]
    [(1200.0, 'W'), (5.0, 'W'), (3.0, 'V'), None]
    """
    if (value := parse_cell(cell, decimal, unit)) is not None:
        return value, unit
    match = _WITH_UNIT.fullmatch(cell.strip())
    return (value, match[2]) if match and (value := parse_cell(match[1], decimal)) is not None else None


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The mark shown by numbers that can only be read one way."""
    if all(map(is_plain, cells)):
        return "point" if any("." in cell and not reads_two_ways(cell) for cell in cells) else None
    votes: Counter[str] = Counter()
    for cell in map(without_unit, cells):
        at = max(cell.rfind("."), cell.rfind(","))
        if at >= 0 and not reads_two_ways(cell) and kind_of(cell) is Kind.NUMBER:
            groups_thousands = cell.count(cell[at]) > 1
            votes["point" if (cell[at] == ".") != groups_thousands else "comma"] += 1
    return votes.most_common(1)[0][0] if votes else None


def reads_two_ways(cell: str) -> bool:
    """Whether this is like 1,234 or 1.234."""
    return _EITHER_MARK.fullmatch(cell) is not None


def words_of(name: str) -> list[str]:
    """The lower-case words of a column's name, however they are joined."""
    return _WORD.findall(_HUMP.sub(" ", name).casefold())
