"""The public functions that read a lone line. The commands read by `streams/` and `message.py`."""

import math
from collections.abc import Mapping
from typing import NamedTuple, Self

from tecusum._base.messages import Message
from tecusum._base.words import quoted
from tecusum._native import MAX_LINE_BYTES, parse_cell, parse_stamp, split_records
from tecusum.recordings.errors import RecordingError
from tecusum.recordings.formats.json_object import flatten_object
from tecusum.recordings.message import Line, MessageRules
from tecusum.recordings.options import SEPARATORS, ReadOptions
from tecusum.recordings.text.layout import unique_names
from tecusum.recordings.text.time_column import SECOND, epoch_scale, unit_in_name
from tecusum.recordings.times.clock import to_datetime


class Stamp(NamedTuple):
    time: float
    """Seconds since 1970 for a date, taken as UTC if nothing gives a zone; else as the line counts."""
    style: str
    """How to show it: "zoned", "local", "clock" or "number"."""
    unit: float | None = 1.0
    """The seconds in one unit of `time`; None if nothing says."""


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
    return MessageRules(options).read_cells(cells)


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
        raise RecordingError(Message("{} could be day-first or month-first; give {date_order}", quoted(cell)))
    if not stamps:
        raise RecordingError(f"{quoted(cell)} is not a time")
    micros, has_date, _, has_zone = stamps.pop()
    if has_date and not has_zone and (zone := options.zone()):
        return Stamp(to_datetime(micros).replace(tzinfo=zone).timestamp(), "zoned")
    return Stamp(micros / SECOND, "clock" if not has_date else "zoned" if has_zone else "local")
