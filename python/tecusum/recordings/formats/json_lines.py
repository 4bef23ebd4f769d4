"""JSON Lines: one object a line."""

import re
from collections.abc import Iterator

from tecusum._base.words import counted, quoted
from tecusum._native import MAX_LINE_BYTES
from tecusum.recordings.errors import RecordingError
from tecusum.recordings.formats.json_object import NotAnObjectError, flatten_object
from tecusum.recordings.formats.spool import Records
from tecusum.recordings.text.layout import line_too_long
from tecusum.recordings.text.source import Source

_OBJECT_START = re.compile(rb'(?:\xef\xbb\xbf)?[\s\[\x1e]*\{\s*["\']')


def recognises(source: Source) -> bool:
    """By most of the first lines: a table may have JSON above its header, and JSON a banner."""
    head = source.head(1 << 16)[: 1 << 16]
    lines = [line for line in head.splitlines() if line.strip() and not line.startswith(b"#")][:200]
    objects = sum(_OBJECT_START.match(line) is not None for line in lines)
    keyed = sum(re.match(rb'\s*("[^"]*"\s*:|[\[\]{}])', line) is not None for line in lines)
    return objects > len(lines) / 3 or (bool(_OBJECT_START.match(head)) and keyed > len(lines) / 2)


def records(source: Source, notes: list[str]) -> Records:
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
