"""One line of a live stream as its time and its named readings. Nothing here looks ahead."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple, Self

from tecusum._base.messages import Message
from tecusum._base.words import quoted
from tecusum._native import MAX_LINE_BYTES, parse_cell, parse_stamp, split_records
from tecusum.recordings.errors import AmbiguousDateError, RecordingError
from tecusum.recordings.formats.json_object import flatten_object
from tecusum.recordings.options import SEPARATORS, ReadOptions
from tecusum.recordings.sensors.columns import reason_in_name
from tecusum.recordings.sensors.naming import is_label_name, is_value_name
from tecusum.recordings.text.cells import TIME_KINDS, Kind, kind_of, words_of
from tecusum.recordings.text.layout import unique_names
from tecusum.recordings.text.time_column import SECOND, epoch_scale, is_time_name, unit_in_name
from tecusum.recordings.times.clock import to_datetime


class Stamp(NamedTuple):
    time: float
    """Seconds since 1970 for a date, taken as UTC if nothing gives a zone; else as the line counts."""
    style: str
    """How to show it: "zoned", "local", "clock" or "number"."""
    unit: float | None = 1.0
    """The seconds in one unit of `time`; None if nothing says."""


class Line(NamedTuple):
    time: str | None
    """As written; see `read_stamp`."""
    readings: dict[str, float]
    """NaN where the line says that a reading is missing."""
    names_its_sensor: bool = False
    time_name: str = ""


def read_json_line(text: str, options: ReadOptions) -> Line:
    return read_cells(flatten_object(text), options)


class CsvLines:
    """Reads the lines that follow a header."""

    def __init__(self, header: str, options: ReadOptions) -> None:
        self._options = options
        marks = [mark for mark in SEPARATORS.values() if mark != " " and mark in header]
        spaces = " " if len(header.split()) > 1 and all(map(_is_number, header.split())) else ","
        self._separator = options.separator_character() or max(marks, key=header.count, default=spaces)
        if self._separator == "," and ";" in header:
            # Decimal commas can outnumber the semicolons.
            self._separator = options.separator_character() or ";"
        self.cells = [cell.replace('""', '"') for cell in self._split(header)]
        self.names = unique_names(self.cells)

    def without_names(self) -> Self:
        """For a stream that has no header, where the line taken for one was the first row."""
        self.names = unique_names([""] * len(self.names))
        return self

    def read(self, text: str) -> Line:
        cells = self._split(text)
        if any(cells[len(self.names) :]):
            raise RecordingError(f"there are {len(cells)} cells, but the header has {len(self.names)}")
        return read_cells(dict(zip(self.names, cells, strict=False)), self._options)

    def _split(self, text: str) -> list[str]:
        line = text.encode(errors="replace")
        if len(line) > MAX_LINE_BYTES:
            raise RecordingError(f"the line is longer than the limit of {MAX_LINE_BYTES:,} bytes")
        return next((cells for _, _, cells in split_records(line, ord(self._separator), 1)), [])


def _is_number(text: str) -> bool:
    return parse_cell(text, "either") is not None


def read_cells(cells: Mapping[str, str], options: ReadOptions) -> Line:
    """One line cannot show which names vary, so every name that it has goes into its sensors' names."""
    times, time_name, labels, numbers = [], "", [], {}
    for key, cell in cells.items():
        if not (key + cell).isascii():
            key, cell = (text.encode(errors="replace").decode() for text in (key, cell))
        role, number = _role(key, options), parse_cell(cell, options.decimal or "either")
        if role.is_time or (number is None and not options.time_column and kind_of(cell) in TIME_KINDS):
            times.append(cell)
            time_name = time_name or key
        elif role.is_name or (role.may_name and number is None):
            labels.append(cell)
        elif (
            role.is_wanted
            and options.missing
            and (cell in options.missing or number in options.missing_numbers())
        ):
            numbers[key] = math.nan
        elif role.is_wanted and number is not None:
            numbers[key] = number
    if label := " ".join(filter(None, labels)):
        numbers = {
            label if _role(key, options).is_value else f"{label} {key}": x for key, x in numbers.items()
        }
    if len(times) > 1 and (kind_of(times[0]), kind_of(times[1])) == (Kind.DATE, Kind.CLOCK):
        times[0] += f" {times[1]}"
    return Line(times[0] if times else None, numbers, bool(label), time_name)


class _Role(NamedTuple):
    is_time: bool
    is_name: bool
    may_name: bool
    is_wanted: bool
    is_value: bool


@lru_cache(maxsize=4096)
def _role(key: str, options: ReadOptions) -> _Role:
    words = words_of(key.rpartition(".")[2])
    if options.time_column:
        is_time = key in (options.time_column, *options.time_column.split(","))
    else:
        is_time = is_time_name(key.rpartition(".")[2])
    may_name = not options.name_columns and is_label_name(key)
    is_address = reason_in_name(key) == "an id" or words == ["channel"]
    is_chosen = key in options.columns
    is_wanted = (
        key in options.value_columns if options.value_columns else is_chosen or not reason_in_name(key)
    )
    return _Role(
        is_time,
        key in options.name_columns or (may_name and is_address),
        may_name,
        is_wanted,
        is_value_name(key),
    )


def read_stamp(cell: str, name: str, options: ReadOptions) -> Stamp:
    number = parse_cell(cell, options.decimal or "either")
    if number is not None and math.isfinite(number):
        scale = epoch_scale(number)
        return (
            Stamp(number * scale / SECOND, "zoned") if scale else Stamp(number, "number", unit_in_name(name))
        )
    orders = [options.date_order] if options.date_order else ["day-first", "month-first"]
    stamps = {stamp for order in orders if (stamp := parse_stamp(cell, order))}
    if len(stamps) > 1:
        raise AmbiguousDateError(
            Message("{} could be day-first or month-first; give {date_order}", quoted(cell))
        )
    if not stamps:
        raise RecordingError(f"{quoted(cell)} is not a time")
    micros, has_date, _, has_zone = stamps.pop()
    if has_date and not has_zone and (zone := options.zone()):
        return Stamp(to_datetime(micros).replace(tzinfo=zone).timestamp(), "zoned")
    return Stamp(micros / SECOND, "clock" if not has_date else "zoned" if has_zone else "local")
