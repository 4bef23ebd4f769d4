"""One line of a live stream as its time and its named readings. Nothing here looks ahead."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .._native import MAX_LINE_BYTES, parse_cell, parse_stamp, split_records
from ._cells import TIME_KINDS, kind_of, words_of
from ._columns import reason_in_name
from ._json_object import flatten_object
from ._layout import TIME_WORDS, unique_names
from ._messages import RecordingError, quoted
from ._naming import is_label_name, is_value_name
from ._options import SEPARATORS, ReadOptions
from ._time_column import SECOND, epoch_scale


class Line(NamedTuple):
    seconds: float | None
    """Since 1970 for a date, with no zone taken as UTC; else as the line counts them."""
    readings: dict[str, float]
    """NaN where the line says that a reading is missing."""


def read_json_line(text: str, options: ReadOptions) -> Line:
    return read_cells(flatten_object(text), options)


class CsvLines:
    """Reads the lines that follow a header."""

    def __init__(self, header: str, options: ReadOptions) -> None:
        self._options = options
        marks = [mark for mark in SEPARATORS.values() if mark != " " and mark in header]
        self._separator = options.separator_character() or max(marks, key=header.count, default=",")
        self.names = unique_names([name.replace('""', '"') for name in self._split(header)])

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


def read_cells(cells: Mapping[str, str], options: ReadOptions) -> Line:
    """One line cannot show which names vary, so every name that it has goes into its sensors' names."""
    cells = {key: cell.encode(errors="replace").decode() for key, cell in cells.items()}
    numbers = {key: parse_cell(cell, options.decimal or "either") for key, cell in cells.items()}
    time = options.time_column or next((key for key, cell in cells.items() if _is_time(key, cell)), None)
    labels = [key for key in options.name_columns if key in cells]
    if not options.name_columns:
        labels = [key for key in cells if is_label_name(key) and (numbers[key] is None or _is_address(key))]
    label = " ".join(cells[key] for key in labels if cells[key])
    missing = {parse_cell(word, "either") for word in options.missing} - {None}
    readings = {}
    for key, number in numbers.items():
        wanted = key in options.value_columns if options.value_columns else not reason_in_name(key)
        if cells[key] in options.missing or number in missing:
            number = math.nan
        if number is not None and wanted and key != time and key not in labels:
            readings[label if label and is_value_name(key) else f"{label} {key}".strip()] = number
    return Line(_seconds(cells[time], options) if time is not None and time in cells else None, readings)


def _is_address(key: str) -> bool:
    return reason_in_name(key) == "an id" or words_of(key) == ["channel"]


def _is_time(key: str, cell: str) -> bool:
    words = words_of(key.rpartition(".")[2])
    return (bool(words) and TIME_WORDS.issuperset(words)) or kind_of(cell) in TIME_KINDS


def _seconds(cell: str, options: ReadOptions) -> float:
    number = parse_cell(cell, options.decimal or "either")
    if number is not None and not math.isnan(number):
        return number * (epoch_scale(number) or SECOND) / SECOND
    orders = [options.date_order] if options.date_order else ["day-first", "month-first"]
    times = {stamp[0] for order in orders if (stamp := parse_stamp(cell, order))}
    if len(times) != 1:
        cause = "could be day-first or month-first; give --date-order" if times else "is not a time"
        raise RecordingError(f"{quoted(cell)} {cause}")
    return times.pop() / SECOND
