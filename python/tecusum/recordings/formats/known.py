"""The formats that are not tables, and any source as a table."""

import tempfile
from contextlib import ExitStack
from importlib import import_module
from types import ModuleType

from tecusum.recordings.formats import by_line, labelled
from tecusum.recordings.formats.spool import tabulate
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.text.layout import find_layout
from tecusum.recordings.text.source import Source
from tecusum.recordings.text.table import Table

# Files in this folder. Each has `recognises`, and `cells_of` and `FORM` if a line is a record, `records` if
# it needs the whole file, or `write_csv` if it holds a table whose header is yet to be found. One that has
# both of the first two reads files by `records`. They are asked in turn, so binary ones go first.
_FORMATS = ("workbook", "json_document", "json_lines", "line_protocol", "labelled")


def format_of(source: Source) -> ModuleType | None:
    """None for a text table."""
    formats = (import_module(f"tecusum.recordings.formats.{name}") for name in _FORMATS)
    return next((one for one in formats if one.recognises(source)), None)


def table_of(source: Source, options: ReadOptions, notes: list[str], files: ExitStack) -> Table:
    other = format_of(source)
    # Labels and values can also be split as a table, if that is asked for.
    if other is None or (other is labelled and options.separator):
        return Table(source, find_layout(source, options.separator_character(), notes), options)
    if hasattr(other, "write_csv"):
        csv = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        other.write_csv(source, csv, notes)
        csv.seek(0)
        source = Source(csv, "utf-8", notes)
        return Table(source, find_layout(source, ",", notes), options)
    if hasattr(other, "records"):
        return Table(*tabulate(other.records(source, notes), files), options)
    return Table(*tabulate(by_line.records(other.cells_of, other.FORM, source, notes), files), options)
