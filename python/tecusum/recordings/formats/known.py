"""The formats that are not tables, and any source as a table."""

import tempfile
from contextlib import ExitStack
from importlib import import_module
from itertools import chain, islice
from types import ModuleType

from tecusum.recordings.formats import by_line, labelled
from tecusum.recordings.formats.spool import tabulate
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.text.layout import find_layout
from tecusum.recordings.text.source import Source
from tecusum.recordings.text.table import Table

# Files in this folder. Each has `recognises`, and then `cells_of` and `FORM` if it is read line by line (and
# a `Joiner` if a record can take several), `records` if it needs the whole file, or `write_csv` if it holds a
# table whose header is yet to be found. They are asked in turn, so binary ones go first.
_FORMATS = ("workbook", "json_document", "json_lines", "line_protocol", "labelled")


def format_of(source: Source, separator: str | None = None) -> ModuleType | None:
    """None for a text table."""
    formats = (import_module(f"tecusum.recordings.formats.{name}") for name in _FORMATS)
    found = next((one for one in formats if one.recognises(source)), None)
    # Labels and values can also be split as a table, if that is asked for.
    return None if found is labelled and separator else found


def table_of(source: Source, options: ReadOptions, notes: list[str], files: ExitStack) -> Table:
    if (other := format_of(source, options.separator)) is None:
        return Table(source, find_layout(source, options.separator_character(), notes), options)
    if hasattr(other, "write_csv"):
        csv = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        other.write_csv(source, csv, notes)
        csv.seek(0)
        source = Source(csv, "utf-8", notes)
        return Table(source, find_layout(source, ",", notes), options)
    if hasattr(other, "records"):
        return Table(*tabulate(other.records(source, notes), files), options)
    lines = iter(by_line.records(other.cells_of, other.FORM, source, notes))
    opening = list(islice(lines, by_line.OPENING_LINES))
    joiner = by_line.joiner_of(other, opening, notes)
    spool, layout = tabulate(joiner(chain(opening, lines), is_last=True), files)
    return Table(spool, by_line.as_in(other, layout), options)
