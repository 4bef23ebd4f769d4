"""One JSON value with arrays of records somewhere in it, as web services and pandas write it."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from tecusum._base.words import listed, quoted
from tecusum._native import MAX_LINE_BYTES
from tecusum.recordings.errors import NoRowsError, RecordingError
from tecusum.recordings.formats import json_lines
from tecusum.recordings.formats.json_object import DECODER, MAX_DEPTH, flatten, too_deep
from tecusum.recordings.formats.spool import Records
from tecusum.recordings.text.cells import TIME_KINDS, is_plain, kind_of
from tecusum.recordings.text.layout import MAX_COLUMNS
from tecusum.recordings.text.source import Source
from tecusum.recordings.text.time_column import epoch_scale, is_time_name

MAX_BYTES = 64 << 20
MAX_VALUES = 3_000_000
_ADVICE = "split it, or write one record a line, as jq -c '.[]' does"


class _Array(NamedTuple):
    path: tuple[str, ...]
    """Its keys. A position in a list is blank."""
    around: dict[str, str]
    """The text and ids in the objects that hold it."""
    rows: Sequence[Any]
    names: Sequence[str] = ()
    """The columns, where each row is a list."""

    def cells(self, row: Any) -> dict[str, str]:
        if isinstance(row, list | tuple):
            names = list(self.names) or [f"column {at + 1}" for at in range(len(row))]
            if not self.names and len(row) == 2 and isinstance(row[1], str) and _is_time("", row[1]):
                names[1] = "time"  # Graphite's value comes first
            row = dict(zip(names, row, strict=False))
        return flatten(row) if isinstance(row, dict) else {}

    def is_timed(self) -> bool:
        last = self.cells(self.rows[-1])
        return any(_is_time(*one) and last.get(one[0]) != one[1] for one in self.cells(self.rows[0]).items())


def recognises(source: Source) -> bool:
    if not re.match(r'[\s\[]*\{\s*"|\[\s*\[\s*["\d-]', _text(source.head(1 << 16)[: 1 << 16])):
        return False
    head = source.head(MAX_LINE_BYTES + 1)
    text = _text(head)
    lines = [line for line in re.split(r"[\r\n]+", text, maxsplit=200)[:200] if line.strip(" \t[],")]
    with suppress(ValueError, RecursionError):
        document, end = DECODER.raw_decode(text)
        if end < len(text):
            return False
        if len(lines) == 1 and len(head) <= MAX_LINE_BYTES:
            # One line of JSON Lines may hold arrays too, but they do not run through time.
            is_row = isinstance(document, dict) and any(_is_time(*one) for one in _scalars(document).items())
            least = 2 if isinstance(document, list) else 20
            return any(
                one.is_timed() or (len(one.rows) >= least and not is_row) for one in _arrays(document, (), {})
            )
    if len(lines) == 1:
        return len(head) > MAX_LINE_BYTES or text.count("},") > 10
    whole = 0
    for line in lines:
        with suppress(RecordingError):
            whole += bool(json_lines.cells_of(line))
    # Either of these may be a damaged first line of JSON Lines, or the start of a document.
    return whole < len(lines) / 2 and (len(lines) > 2 or not whole)


def records(source: Source, notes: list[str]) -> Records:
    try:
        found = list(_arrays(_decoded(source), (), {}))
    except MemoryError:
        raise RecordingError(f"the JSON document does not fit in memory; {_ADVICE}") from None
    if not found:
        raise NoRowsError("the JSON document holds no array of records, so there are no rows of data")
    sizes, timed = Counter[tuple[str, ...]](), {one.path for one in found[:1000] if one.is_timed()}
    for one in found:
        sizes[one.path] += len(one.rows)
    best = max(found, key=lambda one: (one.path in timed, sizes[one.path]))
    keys = best.cells(best.rows[0]).keys()
    paths = {best.path} | {one.path for one in found if one.cells(one.rows[0]).keys() == keys}
    if len(paths) > MAX_COLUMNS:
        raise RecordingError(f"the JSON document has more arrays than the limit of {MAX_COLUMNS:,}")
    arrays = [one for one in found if one.path in paths]
    note = f"The records are read from {_shown(paths)}; a line's number here is that of a record."
    notes.append(note + (f" Left out: {_shown(timed - paths)}." if timed - paths else ""))
    # What differs around the arrays may say whose readings each holds.
    differing = {key for one in arrays for key, _ in one.around.items() ^ best.around.items()}
    depths = [at for at, key in enumerate(best.path) if any(path[at : at + 1] != (key,) for path in paths)]
    number = 0
    for one in arrays:
        labels = {key: cell for key, cell in one.around.items() if key in differing}
        if len(paths) > 1:
            labels["array name"] = " ".join(key for at, key in enumerate(one.path) if at in depths)
        if one.path[-1:] == ("",) and len(one.rows) > 1 and isinstance(one.rows[0], dict):
            # Home Assistant names an entity in its first record only.
            labels |= {key: cell for key, cell in _labels(one.rows[0]).items() if key not in one.rows[1]}
        for row in one.rows:
            number += 1
            if cells := one.cells(row):
                yield number, cells | {key: cell for key, cell in labels.items() if key not in cells}


def _text(content: bytes | bytearray) -> str:
    """Without any comments above the document."""
    text = content.decode(errors="replace").strip("\ufeff\x1a\0").rstrip()
    above = re.match(r"(?:\s*(?:#|//|```)[^\r\n]*){0,300}\s*", text)
    return text[above.end() :].removesuffix("```").rstrip() if above else text


def _decoded(source: Source) -> Any:
    content = bytearray()
    for chunk in source.chunks():
        content += chunk
        if len(content) > MAX_BYTES:
            raise RecordingError(f"the JSON document passes the limit of {MAX_BYTES >> 20} MiB; {_ADVICE}")
    if sum(map(content.count, b",[{")) > MAX_VALUES:
        raise RecordingError(f"the JSON document passes the limit of {MAX_VALUES:,} values; {_ADVICE}")
    try:
        return DECODER.decode(_text(content))
    except json.JSONDecodeError as error:
        near = quoted(error.doc[max(0, error.pos - 40) : error.pos + 20])
        raise RecordingError(
            f"the JSON document is damaged or cut short ({error.msg}, near {near})"
        ) from None
    except RecursionError:
        raise too_deep() from None


def _arrays(node: Any, path: tuple[str, ...], around: dict[str, str]) -> Iterator[_Array]:
    if not node or not isinstance(node, dict | list):
        return
    if len(path) > MAX_DEPTH:
        raise too_deep()
    if isinstance(node, dict):
        around = around | _labels(node)
        if table := _as_rows(node):
            yield _Array(path, around, *table)
        if not table or not table[1]:
            for key, value in node.items():
                yield from _arrays(value, (*path, key), around)
        return
    first = next(filter(None, node), None)
    if isinstance(first, dict) or (isinstance(first, list) and not isinstance(first[0], dict | list)):
        is_square = isinstance(first, list) and all(
            type(one) is list and len(one) == len(first) for one in node
        )
        # Grafana has an array for each column, of which the first is the times.
        is_turned = (
            is_square
            and len(first) > len(node)
            and all(type(one) is str and _is_time("", one) for one in first[:3])
        )
        yield _Array(path, around, list(zip(*node, strict=True)) if is_turned else node)
        # Looking into each of many records is slow, so the first few speak for the rest.
        if not any(one.is_timed() for item in node[:20] for one in _arrays(item, (*path, ""), {})):
            return
    for item in node:
        yield from _arrays(item, (*path, ""), around)


def _as_rows(node: dict[str, Any]) -> tuple[Sequence[Any], Sequence[str]] | None:
    """The rows and the columns of a table that is written as an object."""
    names, rows, index = node.get("columns"), node.get("data", node.get("values")), node.get("index")
    if isinstance(names, list) and isinstance(rows, list) and {*map(type, rows)} == {list}:
        if isinstance(index, list):
            names, rows = ["index", *names], [[at, *row] for at, row in zip(index, rows, strict=False)]
        return rows, list(map(str, names))
    first = next(iter(node.values()))
    if isinstance(first, dict) and all(isinstance(value, dict) for value in node.values()):
        if _is_index(first) and all(value.keys() == first.keys() for value in node.values()):
            return [[at, *(column[at] for column in node.values())] for at in first], ["index", *node]
        if _is_index(node):
            return [{"index": at} | row for at, row in node.items()], ()
    lists = {key: value for key, value in node.items() if isinstance(value, list) and value}
    lists = {key: value for key, value in lists.items() if not isinstance(value[0], dict | list)}
    longest = max(map(len, lists.values()), default=0)
    columns = {key: value for key, value in lists.items() if len(value) == longest}
    if longest > 1 and not any(isinstance(v, list | dict) and len(v) > longest for v in node.values()):
        return list(zip(*columns.values(), strict=True)), list(columns)
    return None


def _is_index(node: dict[str, Any]) -> bool:
    return len(node) > 1 and all(key.isdigit() or _is_time("", key) for key in node)


def _is_time(key: str, cell: str) -> bool:
    if not cell or not cell.isascii():
        return False
    is_epoch = is_plain(cell) and epoch_scale(float(cell))
    return bool(is_epoch or kind_of(cell) in TIME_KINDS or is_time_name(key))


def _scalars(node: dict[str, Any]) -> dict[str, str]:
    return {key: value for key, value in node.items() if isinstance(value, str)}


def _labels(node: dict[str, Any]) -> dict[str, str]:
    cells = _scalars(node) if len(node) < 50 else {}
    for key, value in node.items() if len(node) < 50 else ():
        if isinstance(value, dict) and len(value) < 50:
            cells |= {f"{key}.{inner}": cell for inner, cell in _scalars(value).items()}
    texts = {key: cell for key, cell in cells.items() if not is_plain(cell) or key.lower().endswith("id")}
    return {key: cell for key, cell in texts.items() if len(key) < 100 and not _is_time(key, cell)}


def _shown(paths: set[tuple[str, ...]]) -> str:
    names = sorted({".".join(filter(None, path)) for path in paths})
    return listed(names, 6, lambda name: quoted(name) if name else "the top of the JSON document")
