"""What the formats with one record a line share."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from types import ModuleType

from tecusum._base.words import counted, quoted
from tecusum._native import MAX_LINE_BYTES
from tecusum.recordings.errors import DamagedLineError, RecordingError
from tecusum.recordings.formats.spool import Record, Records
from tecusum.recordings.text.layout import Layout, line_too_long
from tecusum.recordings.text.source import Source

CellsOf = Callable[[str], dict[str, str]]
"""Gives no cells for a line that holds nothing, and raises `DamagedLineError` for one that it cannot read."""
_HAS_DIGIT = re.compile(r"\d").search
OPENING_LINES = 60


def joiner_of(form: ModuleType, opening: Sequence[Record], notes: list[str]) -> Callable[..., Records]:
    """What makes records of a format's lines. It takes them, and `is_last`."""
    joined: Callable[..., Records] = (
        form.Joiner(opening, notes).joined if hasattr(form, "Joiner") else _as_they_are
    )
    return joined


def as_in(form: ModuleType, layout: Layout) -> Layout:
    return replace(layout, has_value_column=getattr(form, "HAS_VALUE_COLUMN", True))


def _as_they_are(lines: Records, *, is_last: bool) -> Records:
    return lines


def text_of(line: bytes) -> str:
    """Empty for a comment."""
    text = line.decode(errors="replace").strip("\ufeff\x1e\x1a\0 \t\r\n")
    return "" if text.startswith(("#", "//")) else text


def later_lines(source: Source) -> list[str]:
    """Some of the first lines that hold a digit, from below any titles or banner."""
    head = source.head(1 << 16)
    lines = head[: 1 << 16].splitlines()
    whole = lines[:-1] if len(head) > 1 << 16 else lines
    texts = [*islice(filter(_HAS_DIGIT, map(text_of, reversed(whole[:600]))), 80)][::-1]
    return texts[len(texts) // 2 if len(texts) > 12 else 0 :]


def records(cells_of: CellsOf, form: str, source: Source, notes: list[str]) -> Records:
    """`form` is what a line should hold, such as "a whole JSON object"."""
    good = bad = 0
    first_fault = ""
    for number, line in enumerate(_lines(source), 1):
        if not (text := text_of(line)):
            continue
        try:
            cells = cells_of(text)
        except DamagedLineError as error:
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
        raise RecordingError(f"each line should hold {form}, and too many do not ({first_fault})")
    if bad:
        notes.append(f"{counted(bad, 'line')} without {form}, left out ({first_fault}).")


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
