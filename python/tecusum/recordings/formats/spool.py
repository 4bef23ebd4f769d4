"""Rewrites another format as a table, line for line, so that all are read by the same rules."""

import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import IO

from tecusum.recordings.errors import NoRowsError, RecordingError
from tecusum.recordings.text.cells import column_kind
from tecusum.recordings.text.decoding import CHUNK_BYTES
from tecusum.recordings.text.layout import MAX_COLUMNS, Layout, unique_names

Record = tuple[int, dict[str, str]]
"""Its line, counting up from 1, and its cells by column."""
Records = Iterable[Record]

SAMPLE_ROWS = 600
SAMPLE_CELLS = 200_000
_CELL_CHARACTERS = 500
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


class Spool:
    def __init__(self, file: IO[bytes], start: int = 0, end: int = 1 << 62) -> None:
        self._file, self._start, self._end = file, start, end

    def chunks(self, skip: int = 0, size: int = CHUNK_BYTES) -> Iterator[bytes]:
        for at in range(self._start + skip, self._end, size):
            self._file.seek(at)
            if not (chunk := self._file.read(min(size, self._end - at))):
                return
            yield chunk


class Tabulator:
    """Writes records as rows. A new key adds a column."""

    def __init__(self) -> None:
        self.blank: dict[str, str] = {}
        self._sample: list[dict[str, str]] = []
        self._first_line = self._written = 0

    def row(self, number: int, cells: dict[str, str]) -> bytes:
        row = self.blank | cells
        if len(row) > len(self.blank):
            if len(row) > MAX_COLUMNS:
                raise RecordingError(
                    f"by line {number}, there are more keys than the limit of {MAX_COLUMNS:,}"
                )
            self.blank = dict.fromkeys(row, "")
        if len(self._sample) < SAMPLE_ROWS and len(self._sample) * len(row) < SAMPLE_CELLS:
            self._sample.append({key: cell[:_CELL_CHARACTERS] for key, cell in cells.items()})
        line = ",".join(row.values())
        if line.count(",") >= len(row) or '"' in line or not line.isprintable():
            line = ",".join(map(as_cell, row.values()))
        # Skipped lines stay as blank ones, so that messages give the lines of the original.
        skipped, self._written = number - self._written - 1, number
        self._first_line = self._first_line or number
        return ("\n" * skipped + (line or '""') + "\n").encode(errors="replace")

    def layout(self) -> Layout:
        samples = ([row.get(key, "") for row in self._sample] for key in self.blank)
        return layout_of(self.blank, samples, self._first_line)


def tabulate(records: Records, files: ExitStack) -> tuple[Spool, Layout]:
    file, tabulator = files.enter_context(tempfile.TemporaryFile()), Tabulator()  # noqa: SIM115
    for number, cells in records:
        file.write(tabulator.row(number, cells))
    return Spool(file), tabulator.layout()


def layout_of(names: Iterable[str], samples: Iterable[Iterable[str]], first_line: int) -> Layout:
    """`samples` has each column's first cells."""
    sample = [[_encodable(cell[:_CELL_CHARACTERS].strip()) for cell in cells] for cells in samples]
    if not first_line:
        raise NoRowsError("there are no rows of data")
    return Layout(
        separator=",",
        names=unique_names([_encodable(name) for name in names]),
        has_header=True,
        first_line=first_line,
        first_byte=first_line - 1,
        sample=sample,
        kinds=[column_kind(cells) for cells in sample],
        has_comments=False,
    )


def as_cell(text: str) -> str:
    if not _NEEDS_QUOTES.search(text):
        return text
    return '"' + re.sub(r"[\r\n]", " ", text[:_CELL_CHARACTERS]).replace('"', '""') + '"'


def _encodable(text: str) -> str:
    """JSON can spell half a surrogate pair, which UTF-8 cannot."""
    return text.encode(errors="replace").decode()
