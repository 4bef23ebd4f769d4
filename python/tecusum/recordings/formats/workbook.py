"""An .xlsx workbook's sheet, as the CSV that a spreadsheet would save."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice
from typing import IO, Any

from tecusum._base.words import listed, quoted
from tecusum.recordings.errors import RecordingError
from tecusum.recordings.formats.spool import as_cell
from tecusum.recordings.text.source import Source

MAX_BYTES = 512 << 20
MAX_HELD_BYTES = 32 << 20
"""Of the texts and styles, which openpyxl keeps in memory."""
MAX_PACKING = 100
MAX_CELLS = 20_000_000
_SHEET_ROWS = 1 << 20
_ADVICE = "save the sheet as CSV"


def recognises(source: Source) -> bool:
    return source.start.startswith(b"PK\x03\x04") and bool(re.search(rb"xl/(work|_rels|theme)", source.start))


def write_csv(source: Source, csv: IO[bytes], notes: list[str]) -> None:
    try:
        import openpyxl  # type: ignore[import-untyped]
    except ImportError:
        advice = f"install it with: pip install 'tecusum[xlsx]', or {_ADVICE}"
        raise RecordingError(f"a workbook needs openpyxl; {advice}") from None
    # Its warnings are about styles and extensions, which hold no readings.
    with tempfile.TemporaryFile() as copy, warnings.catch_warnings(action="ignore"):
        for chunk in source.unpacked():
            copy.write(chunk)
            _limit(copy.tell(), MAX_BYTES, "bytes")
        try:
            _check_sizes(copy)
            sheets = openpyxl.load_workbook(copy, read_only=True, data_only=True, keep_links=False).worksheets
            sheet = max(sheets, key=_merit) if sheets[1:] else sheets[0]
            csv.writelines(line.encode(errors="replace") for line in _lines(sheet))
        except RecordingError:
            raise
        except Exception as error:  # zip, zlib, XML and openpyxl each fail in their own ways
            cause = quoted(str(error) or type(error).__name__)
            raise RecordingError(f"this is no .xlsx workbook, or is damaged ({cause}); {_ADVICE}") from None
    if others := [one.title for one in sheets if one is not sheet]:
        notes.append(
            f"The sheet {quoted(sheet.title)} is read, and not {listed(others, 6, quoted)}; to read another, "
            "save it as a file of its own."
        )


def _check_sizes(file: IO[bytes]) -> None:
    """zipfile unpacks no more than an entry declares."""
    from zipfile import ZipFile

    packed, parts = file.tell(), ZipFile(file).infolist()
    _limit(sum(part.file_size for part in parts), min(MAX_BYTES, MAX_PACKING * packed + (4 << 20)), "bytes")
    held = (part for part in parts if not re.match(r"xl/(worksheets|media|pivot|calcChain)", part.filename))
    _limit(sum(part.file_size for part in held), MAX_HELD_BYTES, "bytes of text and styles")


def _limit(amount: int, most: int, what: str) -> None:
    if amount > most:
        raise RecordingError(f"the workbook unpacks to more than the limit of {most:,} {what}; {_ADVICE}")


def _merit(sheet: Any) -> tuple[bool, int]:
    """A cover or a summary has few rows of numbers."""
    rows = sum(bool(re.search(r'(^|,)"?-?\d', line)) for line in islice(_lines(sheet), 1000))
    return rows > 0 and sheet.sheet_state == "visible", rows if rows < 700 else 700


def _lines(sheet: Any) -> Iterator[str]:
    sheet.reset_dimensions()  # some programs write them wrongly
    width = count = 0
    for row in islice(sheet.iter_rows(values_only=True), _SHEET_ROWS):
        cells = ["" if value is None else _cell(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        count += max(len(row), width if cells else 0)
        _limit(count, MAX_CELLS, "cells")
        yield ",".join(cells) + "," * (width - len(cells) if cells else 0) + "\n"


def _cell(value: object) -> str:
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    if isinstance(value, datetime) and value.year <= 1900:  # a time of day that has run past midnight
        value = value.time()
    return as_cell(str(value))
