"""The formats that are not tables, and any source as a table."""

from contextlib import ExitStack
from importlib import import_module
from types import ModuleType

from tecusum.recordings.formats import by_line
from tecusum.recordings.formats.spool import tabulate
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.text.layout import find_layout
from tecusum.recordings.text.source import Source
from tecusum.recordings.text.table import Table

# Files in this folder. Each has `recognises`, and either `cells_of` and `FORM`, if a line is a record, or
# `records`. They are asked in turn, so binary ones go first.
_FORMATS = ("json_lines",)


def format_of(source: Source) -> ModuleType | None:
    """None for a text table."""
    formats = (import_module(f"tecusum.recordings.formats.{name}") for name in _FORMATS)
    return next((one for one in formats if one.recognises(source)), None)


def table_of(source: Source, options: ReadOptions, notes: list[str], files: ExitStack) -> Table:
    if (other := format_of(source)) is None:
        return Table(source, find_layout(source, options.separator_character(), notes), options)
    if hasattr(other, "cells_of"):
        return Table(*tabulate(by_line.records(other.cells_of, other.FORM, source, notes), files), options)
    return Table(*tabulate(other.records(source, notes), files), options)
