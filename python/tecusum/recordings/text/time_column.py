"""Finds the time column, and what its cells mean."""

import math
import re
from dataclasses import dataclass

import numpy as np

from tecusum._base.messages import Message
from tecusum._base.words import listed, quoted
from tecusum._native import parse_cell, parse_stamp
from tecusum.recordings.errors import RecordingError
from tecusum.recordings.options import DATE_ORDERS, ReadOptions
from tecusum.recordings.text.cells import TIME_KINDS, Kind, decimal_mark, kind_of, unit_of, words_of
from tecusum.recordings.text.known_fields import known_of
from tecusum.recordings.text.layout import TIME_WORDS, Layout

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR

_UNIT_SECONDS = {
    word: seconds
    for words, seconds in (
        ("ns nanoseconds", 1e-9),
        ("us \u03bcs micros microseconds", 1e-6),
        ("ms msec millis millisecond milliseconds", 1e-3),
        ("s sec secs second seconds", 1.0),
        ("min mins minute minutes", 60.0),
        ("h hr hrs hour hours", 3600.0),
        ("day days", 86400.0),
    )
    for word in words.split()
}
_DATE_PARTS = (
    ("year", "yyyy", "yy", "yr"),
    ("month", "mm", "mo", "mon"),
    ("day", "dd", "dy"),
    ("hour", "hh", "hr"),
    ("minute", "min", "mm", "mn"),
    ("second", "sec", "ss"),
)
_SPREADSHEET_1970 = 25_569


@dataclass(frozen=True)
class StampTime:
    """Dates or clock times, counted in microseconds."""

    columns: tuple[int, ...]
    dated: bool
    order: str = DATE_ORDERS[0]

    @property
    def units_per_second(self) -> float:
        return SECOND

    def texts(self, layout: Layout) -> list[str]:
        return [" ".join(parts) for parts in zip(*(layout.sample[at] for at in self.columns), strict=True)]


@dataclass(frozen=True)
class NumberTime:
    """A number, counted as `number * scale + offset`. Dated ones count microseconds since 1970."""

    columns: tuple[int]
    dated: bool
    scale: float
    units_per_second: float | None
    offset: int = 0
    utc: bool = False
    resolution: int = 1


TimeColumn = StampTime | NumberTime


def find_time_column(layout: Layout, options: ReadOptions, notes: list[str]) -> TimeColumn | None:
    wanted = options.time_column
    if wanted is not None and wanted.casefold() == "none" and wanted not in layout.names:
        return None
    found = _best_time(layout) if wanted is None else _named_time(layout, wanted)
    if found is None:
        _refuse_unread_times(layout)
    elif isinstance(found, NumberTime) and found.offset:
        notes.append(
            f"The numbers in {quoted(layout.names[found.columns[0]])} are read as spreadsheet dates."
        )
    elif isinstance(found, NumberTime) and found.units_per_second is None and wanted is None:
        name = layout.names[found.columns[0]]
        if not TIME_WORDS.intersection(words_of(name)):
            notes.append(
                Message("{} is taken as the time; if it is not, give {time_column:none}.", quoted(name))
            )
    return found


def unit_in_name(name: str) -> float | None:
    """The seconds in the unit that a name such as `time (ms)` gives."""
    return next((_UNIT_SECONDS[word] for word in words_of(name) if word in _UNIT_SECONDS), None)


def is_time_name(name: str) -> bool:
    """Whether a name alone, such as `timestamp`, `t (s)` or `millis`, says that this is the time."""
    words = words_of(name)
    bare = [word for word in words if word not in _UNIT_SECONDS]
    if not bare or bare == ["t"] != words:
        return bool(bare) or (len(words) == 1 and words[0].startswith(("sec", "milli", "micro")))
    return TIME_WORDS.issuperset(bare)


def is_elapsed_time(layout: Layout, column: int) -> bool:
    """Whether both the name and the values of a numeric column say that it is a time."""
    words = words_of(layout.names[column])
    bare = [word for word in words if word not in _UNIT_SECONDS]
    if column > 1 and bare and not TIME_WORDS.intersection(words):
        return False
    values = _numbers(layout, column)
    steps = np.diff(values)
    rising, falling = int((steps > 0).sum()), int((steps < 0).sum())
    one_way = max(rising, falling) > 0 and min(rising, falling) <= 0.1 * max(rising, falling)
    if bare and TIME_WORDS.issuperset(bare):
        return one_way or column == 0
    if not one_way or max(rising, falling) < len(steps) / 20:
        return False
    if TIME_WORDS.intersection(words):
        return True
    if column <= 1 and epoch_scale(float(np.median(values))) and (column == 0 or not layout.has_header):
        return True
    if len(words) == 1 and not bare and len(words[0]) > 3:
        return True
    low, middle, high = np.percentile(steps, [25, 50, 75]).tolist()
    if column > 0 or max(rising, falling) <= 0.9 * len(steps) or high - low > 0.2 * abs(middle):
        return False
    # Short names are as often a temperature (T), a height (h) or south (S), so they need even steps.
    # Under any other name it takes a long even climb, and steps of one are left to be a counter.
    is_short_name = bool(words) and bare in ([], ["t"])
    return is_short_name or (len(layout.names) > 1 and rising >= 20 and middle != 1)


def _named_time(layout: Layout, wanted: str) -> TimeColumn:
    columns = tuple(layout.find(wanted, "time_column"))
    if len(columns) == 1 and layout.kinds[columns[0]] is Kind.NUMBER:
        return _numeric_time(layout, columns[0])
    if found := _stamp_time(layout, columns):
        return found
    example = StampTime(columns, True).texts(layout)[0]
    raise RecordingError(
        Message(
            "line {}: {} in {} is not a time; check {time_column}",
            layout.first_line,
            quoted(example),
            listed([layout.names[at] for at in columns], 12, quoted),
        )
    )


def _best_time(layout: Layout) -> TimeColumn | None:
    """The first candidate that tells about as many rows apart as any does."""
    for name in known_of(layout.names).times:
        if own := _stamp_time(layout, (layout.names.index(name),)):
            return own
    of_kind = {kind: [at for at, found in enumerate(layout.kinds) if found is kind] for kind in Kind}
    keys = [name.casefold() for name in layout.names]
    groups: list[tuple[int, ...]] = [(at,) for at in of_kind[Kind.STAMP]]
    # Spreadsheets write a date as its midnight.
    groups += [(at, at + 1) for at in of_kind[Kind.STAMP] if at + 1 in of_kind[Kind.CLOCK]]
    packed_dates = [at for at in of_kind[Kind.NUMBER] if keys[at] in TIME_WORDS and _is_packed(layout, at)]
    for date in (of_kind[Kind.DATE] + packed_dates)[:4]:
        groups += [(date, clock) for clock in sorted(of_kind[Kind.CLOCK], key=lambda at: abs(at - date - 1))]
        groups += [(date, *_parts(keys, _DATE_PARTS[3:])), (date,)]
        groups += [(date, at) for at in of_kind[Kind.NUMBER] if keys[at] in TIME_WORDS and at != date]
        groups += [(date, at) for at in of_kind[Kind.TEXT] + of_kind[Kind.DATE] if at == date + 1]
    if len(parts := _parts(keys, _DATE_PARTS)) >= 3:
        groups += [(*parts, clock) for clock in of_kind[Kind.CLOCK] if len(parts) == 3] + [parts]
    candidates: list[TimeColumn | None] = [_stamp_time(layout, group) for group in groups]
    numeric = [_numeric_time(layout, at) for at in of_kind[Kind.NUMBER] if is_elapsed_time(layout, at)]
    candidates += [time for time in numeric if time.dated]
    candidates += [_stamp_time(layout, (at,)) for at in of_kind[Kind.CLOCK]]
    candidates += [time for time in numeric if not time.dated]
    distinct = {
        time: len(set(zip(*(layout.sample[at] for at in time.columns), strict=True)))
        for time in candidates
        if time is not None
    }
    return next((time for time, count in distinct.items() if count > 0.6 * max(distinct.values())), None)


def _parts(keys: list[str], parts: tuple[tuple[str, ...], ...]) -> tuple[int, ...]:
    columns: list[int] = []
    for names in parts:
        column = next((at for at, key in enumerate(keys) if key in names and at not in columns), None)
        if column is None:
            break
        columns.append(column)
    return tuple(columns)


def _stamp_time(layout: Layout, columns: tuple[int, ...]) -> StampTime | None:
    texts = [text for text in StampTime(columns, True).texts(layout) if text.strip()]
    stamps = max(
        ([*filter(None, (parse_stamp(text, order) for text in texts))] for order in DATE_ORDERS), key=len
    )
    if len(stamps) <= len(texts) / 2:
        return None
    return StampTime(columns, dated=sum(has_date for _, has_date, _, _ in stamps) > len(stamps) / 2)


def _numeric_time(layout: Layout, column: int) -> TimeColumn:
    values = _numbers(layout, column)
    words = words_of(layout.names[column])
    if not len(values):
        return NumberTime((column,), False, SECOND, None)
    if _is_packed(layout, column) and (stamps := _stamp_time(layout, (column,))):
        return stamps
    if scale := epoch_scale(float(np.median(values))):
        return NumberTime((column,), True, scale, SECOND, utc=True)
    steps = np.abs(np.diff(values))
    step = float(np.median(steps[steps > 0])) if steps.any() else 1.0
    unit = next(
        (word for word in [unit_of(layout.sample[column]), *words[::-1]] if word in _UNIT_SECONDS), None
    )
    if unit is None and _SPREADSHEET_1970 < np.median(values) < 73_000:
        # Seconds and minutes are never round fractions of a day.
        odd_fraction = step < 0.05 and not math.isclose(step, float(f"{step:.2g}"), rel_tol=1e-5)
        odd_hours = any(math.isclose(step * 24, hours, rel_tol=1e-4) for hours in (2, 4, 8))
        if odd_fraction or odd_hours or {"date", "datetime", "datum"}.intersection(words):
            resolution = SECOND if step * DAY > 0.95 * SECOND else 1000
            return NumberTime((column,), True, DAY, SECOND, -_SPREADSHEET_1970 * DAY, resolution=resolution)
    # Whole counts, fine enough for the step and coarse enough for an int64.
    largest = max(1.0, float(np.median(np.abs(values))))
    scale = 10.0 ** min(max(6, 4 - math.floor(math.log10(step))), 15 - math.ceil(math.log10(largest)))
    return NumberTime((column,), False, scale, None if unit is None else scale / _UNIT_SECONDS[unit])


def _is_packed(layout: Layout, column: int) -> bool:
    """Whether the column starts like 20240131 or 20240131130500."""
    return re.fullmatch(r"(19|20)\d{6}(\d{4}|\d{6})?", layout.sample[column][0]) is not None


def epoch_scale(number: float) -> float | None:
    """Microseconds per unit, if this counts seconds, ms, µs or ns from 1970 to between 1995 and 2100."""
    return next((scale for scale in (1e6, 1e3, 1.0, 1e-3) if 8e14 < number * scale < 4.1e15), None)


def _numbers(layout: Layout, column: int) -> np.ndarray:
    cells = layout.sample[column]
    unit, decimal = unit_of(cells), decimal_mark(cells) or "either"
    values = np.array([parse_cell(cell, decimal, unit) for cell in cells], dtype=float)
    return np.asarray(values[np.abs(values) < 1e30])


def _refuse_unread_times(layout: Layout) -> None:
    """Taking rows as ticks would hide every gap in a file that does have times."""
    for name, kind, cells in zip(layout.names, layout.kinds, layout.sample, strict=True):
        if kind in TIME_KINDS or (kind is Kind.TEXT and TIME_WORDS.intersection(words_of(name))):
            example = next((cell for cell in cells if kind_of(cell) is Kind.TEXT), cells[0])
            if any(char.isdigit() for char in example):
                raise RecordingError(
                    Message(
                        "from line {}, {} holds times like {}, which cannot be read; write them like "
                        "2024-01-31 13:05:00, or give {time_column:none} to take each row as one tick",
                        layout.first_line,
                        quoted(name),
                        quoted(example),
                    )
                )
