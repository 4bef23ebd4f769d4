"""Rewrites JSON Lines as a table, line for line, so that both formats are read by the same rules."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

from tecusum._native import MAX_LINE_BYTES
from tecusum.recordings.errors import RecordingError, counted, quoted
from tecusum.recordings.formats.json_object import NotAnObjectError, flatten_object
from tecusum.recordings.text.cells import column_kind
from tecusum.recordings.text.layout import MAX_COLUMNS, Layout, line_too_long, unique_names
from tecusum.recordings.text.source import CHUNK_BYTES, Source

_SAMPLE_ROWS = 600
_SAMPLE_CELLS = 200_000
_CELL_CHARACTERS = 500
_OBJECT_START = re.compile(rb'(?:\xef\xbb\xbf)?[\s\[\x1e]*\{\s*["\']')
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


class _Spool:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def chunks(self, skip: int = 0, size: int = CHUNK_BYTES) -> Iterator[bytes]:
        while True:
            self._file.seek(skip)
            if not (chunk := self._file.read(size)):
                return
            skip += len(chunk)
            yield chunk


def is_json(source: Source) -> bool:
    """By most of the first lines: a table may have JSON above its header, and JSON a banner."""
    head = source.head(1 << 16)[: 1 << 16]
    lines = [line for line in head.splitlines() if line.strip() and not line.startswith(b"#")][:200]
    objects = sum(_OBJECT_START.match(line) is not None for line in lines)
    keyed = sum(re.match(rb'\s*("[^"]*"\s*:|[\[\]{}])', line) is not None for line in lines)
    return objects > len(lines) / 3 or (bool(_OBJECT_START.match(head)) and keyed > len(lines) / 2)


def tabulate_json(source: Source, notes: list[str], files: ExitStack) -> tuple[_Spool, Layout]:
    file = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    blank: dict[str, str] = {}
    sample: list[dict[str, str]] = []
    first_line = written = 0
    for number, cells in _objects(source, notes):
        row = blank | cells
        if len(row) > len(blank):
            blank = dict.fromkeys(row, "")
            if len(blank) > MAX_COLUMNS:
                raise RecordingError(
                    f"by line {number}, there are more keys than the limit of {MAX_COLUMNS:,}"
                )
        if len(sample) < _SAMPLE_ROWS and len(sample) * len(blank) < _SAMPLE_CELLS:
            sample.append({key: cell[:_CELL_CHARACTERS].strip() for key, cell in cells.items()})
        line = ",".join(row.values())
        if line.count(",") >= len(row) or '"' in line or not line.isprintable():
            line = ",".join(map(_as_cell, row.values()))
        # Skipped lines stay as blank ones, so that messages give the lines of the JSON.
        file.write(("\n" * (number - written - 1) + (line or '""') + "\n").encode(errors="replace"))
        first_line, written = first_line or number, number
    columns = [[_encodable(row.get(key, "")) for row in sample] for key in blank]
    return _Spool(file), Layout(
        separator=",",
        names=unique_names([_encodable(key) for key in blank]),
        has_header=True,
        first_line=first_line,
        first_byte=first_line - 1,
        sample=columns,
        kinds=[column_kind(cells) for cells in columns],
        has_comments=False,
    )


def _objects(source: Source, notes: list[str]) -> Iterator[tuple[int, dict[str, str]]]:
    good = bad = 0
    first_fault = ""
    for number, line in enumerate(_lines(source), 1):
        # An array written one object a line differs only by its brackets and commas.
        text = line.decode(errors="replace").strip("\ufeff\x1e\x1a\0 \t\r\n[],")
        if not text or text.startswith(("#", "//")):
            continue
        try:
            cells = flatten_object(text)
        except NotAnObjectError as error:
            bad += 1
            first_fault = first_fault or f"line {number}: {quoted(text)}: {error}"
            if bad > max(1000, good):
                break
        except RecordingError as error:
            raise RecordingError(f"line {number}: {error}") from None
        else:
            if cells:
                good += 1
                yield number, cells
    if bad > (max(2, good / 4) if good else 0):
        raise RecordingError(
            f"JSON is read as one whole object a line, and this is not ({first_fault}); "
            "for an array, jq -c '.[]' writes that form"
        )
    if not good:
        raise RecordingError("there are no rows of data")
    if bad:
        notes.append(f"{counted(bad, 'line')} without a whole JSON object, left out ({first_fault}).")


def _lines(source: Source) -> Iterator[bytes]:
    rest, count = b"", 0
    for chunk in source.chunks():
        # The last line waits even if it ends in CR, because LF may follow.
        lines = (rest + chunk).splitlines(keepends=True)
        for number, line in enumerate(lines, count + 1):
            if len(line) > MAX_LINE_BYTES:
                raise line_too_long(number)
        rest = lines.pop()
        count += len(lines)
        yield from lines
    yield rest


def _as_cell(text: str) -> str:
    if not _NEEDS_QUOTES.search(text):
        return text
    return '"' + re.sub(r"[\r\n]", " ", text[:_CELL_CHARACTERS]).replace('"', '""') + '"'


def _encodable(text: str) -> str:
    """JSON can spell half a surrogate pair, which UTF-8 cannot."""
    return text.encode(errors="replace").decode()
