"""One pass over a table's body, as batches of rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tecusum._base.messages import Message
from tecusum._base.words import quoted
from tecusum._native import RowReader, parse_cell
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.text.cells import decimal_mark, reads_two_ways, unit_of
from tecusum.recordings.text.decoding import CHUNK_BYTES
from tecusum.recordings.text.layout import Layout, line_too_long
from tecusum.recordings.text.source import Text
from tecusum.recordings.text.time_column import NumberTime, StampTime, TimeColumn

_WIDE_CHUNK_BYTES = 1 << 17


class Rows(NamedTuple):
    lines: NDArray[np.int64]
    times: NDArray[np.int64]
    zoned: NDArray[np.bool_]
    values: NDArray[np.float64]
    codes: NDArray[np.int64]
    """A column for each set of label columns that was asked for."""

    def where(self, keep: NDArray[np.bool_] | slice) -> "Rows":
        return Rows(self.lines[keep], self.times[keep], self.zoned[keep], self.values[keep], self.codes[keep])


class Fault(NamedTuple):
    """How often something went wrong, and the first place."""

    occurrences: int
    line: int
    excerpt: str

    @property
    def place(self) -> str:
        return f"{'first on ' if self.occurrences > 1 else ''}line {self.line}: {quoted(self.excerpt)}"


class Faults(NamedTuple):
    untimed: Fault
    overlong: Fault
    short: Fault
    cut: Fault
    text: list[Fault]


class Table:
    def __init__(
        self, source: Text, layout: Layout, options: ReadOptions, units: Mapping[str, str] | None = None
    ) -> None:
        """`units` overrides the sample's choice, for the columns that it names."""
        self.source, self.layout = source, layout
        self.units = {
            name: unit
            for name, cells in zip(layout.names, layout.sample, strict=True)
            if (unit := (units or {}).get(name) or unit_of(cells))
        }
        """By name, the unit that a column is read in, if its cells carry one."""
        marks = [options.decimal or decimal_mark(cells) for cells in layout.sample]
        usual = max(("point", "comma"), key=marks.count) if any(marks) else None
        self._usual_mark = usual or ("point" if layout.separator == "," else "either")
        self._guessed = [not (mark or usual) for mark in marks]
        self._formats = [
            (at, mark or self._usual_mark, self.units.get(name, ""))
            for at, (mark, name) in enumerate(zip(marks, layout.names, strict=True))
        ]
        words = [word.strip().encode(errors="replace").decode() for word in options.missing]
        self._missing = words, list(options.missing_numbers())

    def add_columns(self, names: Sequence[str]) -> None:
        """Makes columns of the names that only later headers have."""
        self.layout = self.layout.with_columns(names)
        self._formats += [
            (at, self._usual_mark, "") for at in range(len(self._formats), len(self.layout.names))
        ]
        self._guessed += [False] * len(names)

    def read(
        self, time: TimeColumn | None, columns: Sequence[int], labels: Sequence[Sequence[int]] = ()
    ) -> "Pass":
        reader = RowReader(
            (
                ord(self.layout.separator),
                len(self.layout.names) - self.layout.added,
                list(self.layout.header),
                self.layout.first_line,
                self.layout.has_comments,
            ),
            [self._formats[at] for at in columns],
            self._missing,
            (list(time.columns), time.order, time.dated) if isinstance(time, StampTime) else None,
            (self._formats[time.columns[0]], time.scale) if isinstance(time, NumberTime) else None,
            [list(group) for group in labels],
        )
        return Pass(reader, self._chunks(len(columns)), time, len(columns))

    def _chunks(self, width: int) -> Iterator[bytes]:
        size = max(_safe_bytes(width), _WIDE_CHUNK_BYTES)
        for chunk in self.source.chunks(self.layout.first_byte, size):
            yield from pieces_of(chunk, width)

    def decimal_notes(self, columns: Sequence[int]) -> Iterator[str]:
        """Says so if nothing in the file settles whether 1,234 is about one or about a thousand."""
        for at in columns:
            cells = self.layout.sample[at] if self._guessed[at] else []
            suspect = "," in "".join(cells) or (self.layout.separator == ";" and any(map(str.isdigit, cells)))
            if suspect and (cell := next(filter(reads_two_ways, cells), None)):
                yield (
                    Message(
                        "{} in {} is read as {:g}; if that is wrong, give {decimal} point or comma.",
                        quoted(cell),
                        quoted(self.layout.names[at]),
                        parse_cell(cell, self._formats[at][1]),
                    )
                )
                return


def pieces_of(chunk: bytes, width: int) -> list[bytes]:
    """Short lines in a wide table swell into full rows, so they go in smaller pieces."""
    safe = _safe_bytes(width)
    if len(chunk) <= safe or (chunk.count(b"\n") + chunk.count(b"\r")) * width <= 2 * len(chunk):
        return [chunk]
    return [chunk[at : at + safe] for at in range(0, len(chunk), safe)]


def _safe_bytes(width: int) -> int:
    return min(CHUNK_BYTES, max(4096, (1 << 23) // max(1, width)))


class Pass:
    def __init__(
        self, reader: RowReader, chunks: Iterator[bytes], time: TimeColumn | None, width: int
    ) -> None:
        self._reader, self._chunks, self._time, self._width = reader, chunks, time, width
        self._rows = 0
        self.amend: Callable[[Rows], Rows] = lambda rows: rows

    def __iter__(self) -> Iterator[Rows]:
        for chunk in chain(self._chunks, [b""]):
            if (rows := self.take(chunk, is_last=not chunk)) is not None:
                yield rows

    def take(self, chunk: bytes, *, is_last: bool) -> Rows | None:
        """The rows that `chunk` completes. With `is_last`, none waits for more text, though more may come."""
        try:
            lines, times, zoned, values, codes = self._reader.feed(chunk, is_last)
        except OverflowError as error:
            raise line_too_long(error.args[0]) from None
        if not len(lines):
            return None
        if (time := self._time) is None:
            times = np.arange(self._rows, self._rows + len(lines), dtype=np.int64)
        elif isinstance(time, NumberTime):
            times = (times + time.offset + time.resolution // 2) // time.resolution * time.resolution
            zoned[:] = time.utc
        self._rows += len(lines)
        values, codes = values.reshape(len(lines), self._width), codes.reshape(len(lines), -1)
        return self.amend(Rows(lines, times, zoned, values, codes))

    def labels(self) -> list[list[list[str]]]:
        """For each set of label columns, the cells behind each code seen so far."""
        return self._reader.labels()

    def new_names(self) -> list[str]:
        """The columns so far that later headers have and the table lacks. Their cells are not read."""
        return self._reader.new_names()

    def faults(self) -> Faults:
        untimed, overlong, short, cut, *text = (Fault(*fault) for fault in self._reader.faults())
        return Faults(untimed, overlong, short, cut, text)
