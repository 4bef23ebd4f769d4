"""A pandas DataFrame as a table, so that it is read by the rules of a file."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from tecusum.recordings.errors import RecordingError
from tecusum.recordings.formats.spool import SAMPLE_CELLS, SAMPLE_ROWS, Spool, as_cell, layout_of
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.text.decoding import CHUNK_BYTES
from tecusum.recordings.text.layout import MAX_COLUMNS
from tecusum.recordings.text.table import Pass, Rows, Table
from tecusum.recordings.text.time_column import TimeColumn, epoch_scale, is_time_name

_ROWS_AT_ONCE = 1 << 14


class FrameTable(Table):
    """Times, names and text are written out for the reader. Numbers go round it, and keep every bit."""

    def __init__(self, frame: Any, options: ReadOptions, is_label: Callable[[str], bool]) -> None:
        names, self._columns = [], []
        for label, column in chain(_index_columns(frame.index, options, is_label), frame.items()):
            is_elapsed = column.dtype.kind == "m"
            names.append(name_of(label) + (" (s)" if is_elapsed else ""))
            self._columns.append(column.dt.total_seconds() if is_elapsed else column)
        if len(names) > MAX_COLUMNS:
            raise RecordingError(f"there are {len(names):,} columns, more than the limit of {MAX_COLUMNS:,}")
        self._rows, self._options = len(frame), options
        self._written: set[int] | None = None
        rows = min(SAMPLE_ROWS, SAMPLE_CELLS // max(len(names), 1))
        if all(column.dtype.kind in "iufM" for column in self._columns):
            # In a wide frame, finding this out would take longer than all the rest.
            options = replace(options, decimal="point")
        samples = (_texts(column.iloc[:rows]) for column in self._columns)
        super().__init__(Spool(io.BytesIO()), layout_of(names, samples, 0 if frame.empty else 1), options)

    def read(
        self, time: TimeColumn | None, columns: Sequence[int], labels: Sequence[Sequence[int]] = ()
    ) -> Pass:
        numeric = {place: at for place, at in enumerate(columns) if self._columns[at].dtype.kind in "iuf"}
        self._write({*(time.columns if time else ()), *chain(*labels), *({*columns} - {*numeric.values()})})
        numbers = {
            place: self._columns[at].to_numpy(np.float64, na_value=np.nan) for place, at in numeric.items()
        }

        def with_numbers(rows: Rows) -> Rows:
            at = rows.lines - 1
            for place, column in numbers.items():
                rows.values[:, place] = column[at]
            return rows._replace(values=self._options.without_missing(rows.values))

        reading = super().read(time, columns, labels)
        reading.amend = with_numbers
        return reading

    def _chunk_bytes(self, width: int) -> int:
        """No line is short."""
        return CHUNK_BYTES

    def _write(self, wanted: set[int]) -> None:
        """Each other cell gets a stand-in."""
        if self._written is not None and wanted <= self._written:
            return
        written = self._written = wanted | (self._written or set())
        line = ",".join("{}" if at in written else "0" for at in range(len(self._columns))) + "\n"
        text = io.BytesIO()
        for start in range(0, self._rows, _ROWS_AT_ONCE):
            rows = range(start, min(start + _ROWS_AT_ONCE, self._rows))
            cells = (_cells(self._columns[at].iloc[rows.start : rows.stop]) for at in sorted(written))
            text.write("".join(map(line.format, *cells, rows)).encode(errors="replace"))
        self.source = Spool(text)


def name_of(label: object) -> str:
    """Without spaces at its ends, as in a file's header."""
    return (" ".join(filter(None, map(str, label))) if isinstance(label, tuple) else str(label)).strip()


def _index_columns(
    index: Any, options: ReadOptions, is_label: Callable[[str], bool]
) -> Iterator[tuple[str, Any]]:
    """An index may hold the time or the sensors' names, but never readings."""
    for at, name in enumerate(index.names):
        level = index.get_level_values(at)
        level = level.to_timestamp() if level.dtype.name.startswith("period") else level
        is_time = level.dtype.kind in "mM" or (
            level.dtype.kind in "iuf" and any(map(epoch_scale, level[:1].dropna()))
        )
        name = ("time" if is_time else "index") if name is None else name_of(name)
        is_asked_for = name in (options.time_column, *options.name_columns)
        if level.dtype.kind not in "iuf" or is_asked_for or is_time_name(name) or is_label(name):
            yield name, level.to_series()


def _cells(column: Any) -> Iterable[str]:
    # An empty cell alone on its line would be a blank line, and so no row.
    return _texts(column) if column.dtype.kind == "M" else (as_cell(text) or '""' for text in _texts(column))


def _texts(column: Any) -> list[str]:
    if column.dtype.kind == "M":
        is_zoned = getattr(column.dtype, "tz", None) is not None
        times = column.to_numpy("datetime64[us]")
        texts: list[str] = np.datetime_as_string(times, timezone="UTC" if is_zoned else "naive").tolist()
        return texts
    ending = ".0" if column.dtype.kind == "f" else ""
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    return ["" if is_missing else str(value).removesuffix(ending) for value, is_missing in pairs]
