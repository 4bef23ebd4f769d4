"""One message as its named readings, by the rules of a file as far as one message can show them."""

import io
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from tecusum._base.words import quoted
from tecusum._native import parse_cell
from tecusum.recordings.errors import RecordingError
from tecusum.recordings.formats.by_line import text_of
from tecusum.recordings.formats.json_object import flatten_object
from tecusum.recordings.formats.known import format_of
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.sensors.naming import is_label_name, is_value_name
from tecusum.recordings.text.cells import TIME_KINDS, Kind, kind_of, read_quantity, words_of
from tecusum.recordings.text.known_fields import Known, known_of, reason_in_name
from tecusum.recordings.text.source import Source
from tecusum.recordings.text.time_column import is_time_name

_MOST_UNITS, _LONGEST_FIELD, _MOST_FIELDS_REMEMBERED = 10_000, 100, 200


class Line(NamedTuple):
    time: str | None
    """As written; see `read_stamp`."""
    readings: dict[str, float]
    """NaN where the line says that a reading is missing."""
    names_its_sensor: bool = False
    time_name: str = ""


class _Role(NamedTuple):
    is_time: bool
    is_name: bool
    may_name: bool
    is_wanted: bool
    is_value: bool


class MessageRules:
    def __init__(self, options: ReadOptions) -> None:
        self.units: dict[str, str] = {}
        """The first that each field came in."""
        self.knows_devices = True
        """False for sensors that were named without that knowledge, and must keep their names."""
        self._options, self._decimal = options, options.decimal or "either"

    def read_payload(self, topic: str, text: str) -> Line:
        """A number, or a record in any format that has one a line. The topic starts each name."""
        if not text.startswith("{") and (number := self._number(topic, text.strip('"'))) is not None:
            field, columns = topic.rpartition("/")[2], self._options.columns
            is_wanted = field in columns or topic in columns or not _is_housekeeping(field[-_LONGEST_FIELD:])
            return Line(None, {topic: number} if is_wanted else {})
        lines = [self.read_cells(cells, f"{topic}/", options) for cells, options in self._records(text)]
        for later in lines[1:]:
            lines[0].readings.update(later.readings)
        return lines[0]

    def read_cells(
        self, cells: Mapping[str, str], start: str = "", options: ReadOptions | None = None
    ) -> Line:
        """One message cannot show which labels vary, so all of them go into its sensors' names."""
        options, keys = options or self._options, tuple(cells)
        find_roles = _remembered_roles if len(keys) <= _MOST_FIELDS_REMEMBERED else _roles
        times, time_name, labels, numbers = [], "", [], []
        for (key, role), cell in zip(
            find_roles(keys, options, self.knows_devices), cells.values(), strict=True
        ):
            cell = cell if cell.isascii() else cell.encode(errors="replace").decode()
            number = parse_cell(cell, self._decimal)
            if role.is_time or (number is None and not options.time_column and kind_of(cell) in TIME_KINDS):
                times.append(cell)
                time_name = time_name or key
            elif role.is_name or (role.may_name and number is None):
                labels.append(cell)
            elif role.is_wanted:
                numbers.append((key, role.is_value, cell, None if options.missing else number))
        label, readings = " ".join(filter(None, labels)), {}
        for key, is_value, cell, number in numbers:
            name = start + (key if not label else label if is_value else f"{label} {key}")
            if number is not None or (number := self._number(name, cell)) is not None:
                readings[name] = number
        if len(times) > 1 and (kind_of(times[0]), kind_of(times[1])) == (Kind.DATE, Kind.CLOCK):
            times[0] += f" {times[1]}"
        return Line(times[0] if times else None, readings, bool(label), time_name)

    def _records(self, text: str) -> Iterator[tuple[dict[str, str], ReadOptions]]:
        options, found = self._options, 0
        if text.startswith("{"):
            yield flatten_object(text), options
            return
        # Most other text is a word such as ON, which is quicker to refuse.
        could_be_pairs = (":" in text or "=" in text) and any(map(str.isdigit, text))
        form = format_of(Source(io.BytesIO(f"{text}\n".encode()), "utf-8", [])) if could_be_pairs else None
        if form is not None and hasattr(form, "cells_of"):
            for cells in filter(
                None, map(form.cells_of, filter(None, map(text_of, text.encode().splitlines())))
            ):
                is_named = "series" in cells and not options.name_columns
                found += 1
                yield cells, replace(options, name_columns=("series",)) if is_named else options
        if not found:
            raise RecordingError(f"{quoted(text)} is not a number, a JSON object or labelled values")

    def _number(self, name: str, cell: str) -> float | None:
        if cell in self._options.missing:
            return math.nan
        unit = self.units.get(name, "")
        if (quantity := read_quantity(cell, self._decimal, unit)) is None or (unit and quantity[1] != unit):
            return None
        if quantity[1] and len(self.units) < _MOST_UNITS:
            self.units[name] = quantity[1]
        return (
            math.nan
            if self._options.missing and quantity[0] in self._options.missing_numbers()
            else quantity[0]
        )


def _roles(keys: tuple[str, ...], options: ReadOptions, knows_devices: bool) -> list[tuple[str, _Role]]:
    keys = tuple(key.encode(errors="replace").decode() for key in keys)
    known = known_of(keys)
    if not knows_devices:
        known = Known({key: "" for key in keys if reason_in_name(key)}, [], [])
    return [(key, _role(key, options, known)) for key in keys]


_remembered_roles = lru_cache(maxsize=256)(_roles)


def _role(key: str, options: ReadOptions, known: Known) -> _Role:
    field = key.rpartition(".")[2]
    if options.time_column:
        is_time = key in (options.time_column, *options.time_column.split(","))
    else:
        is_time = key in known.times if known.times else is_time_name(field)
    may_name = not options.name_columns and (key == known.labels[0] if known.labels else is_label_name(key))
    is_address = reason_in_name(key) == "an id" or words_of(field) == ["channel"] or key in known.labels
    is_wanted = key in options.columns or key not in known.reasons
    return _Role(
        is_time,
        key in options.name_columns or (may_name and is_address),
        may_name,
        key in options.value_columns if options.value_columns else is_wanted,
        is_value_name(key),
    )


@lru_cache(maxsize=4096)
def _is_housekeeping(field: str) -> bool:
    return reason_in_name(field) is not None
