"""Several files' tables as one, each still split and parsed in its own way."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import numpy as np

from tecusum._base.messages import Message
from tecusum._base.words import plain
from tecusum._native import MAX_LABELS
from tecusum.recordings.errors import RecordingError
from tecusum.recordings.formats.spool import Spool
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.text.cells import Kind, column_kind
from tecusum.recordings.text.layout import MAX_COLUMNS, Layout
from tecusum.recordings.text.table import Fault, Faults, Pass, Rows, Table
from tecusum.recordings.text.time_column import NumberTime, StampTime, TimeColumn

# A line's number carries its file's, in the digits above these.
_LINES = 10**15


@dataclass(eq=False)
class Part:
    name: str
    table: Table
    time: TimeColumn | None
    columns: dict[str, int]
    """Its own position of each column, apart from the time."""
    label: str = ""
    day: int = 0
    """For a file without dates, the days since the first file's, by their names."""

    def time_like(self, time: TimeColumn | None) -> TimeColumn | None:
        """Its own time, counted as the whole table's is."""
        own = self.time
        if isinstance(own, StampTime) and isinstance(time, StampTime):
            return replace(own, order=time.order)
        if isinstance(own, NumberTime) and isinstance(time, NumberTime) and not own.dated:
            if own.units_per_second and time.units_per_second:
                return replace(own, scale=own.scale * time.units_per_second / own.units_per_second)
            return replace(own, scale=time.scale)
        return time and own


class Joined(Table):
    """Columns are matched by name. With a `label_column`, that holds each part's label."""

    def __init__(self, parts: Sequence[Part], options: ReadOptions, label_column: str | None = None) -> None:
        self.parts, self.label_column = parts, label_column
        # One file sets the columns' positions and the time's name, in whatever order they all come.
        lead = min(parts, key=lambda part: (not part.table.layout.has_header, part.name))
        first, times = lead.table.layout, lead.time.columns if lead.time else ()
        self.time_name = " and ".join(first.names[at] for at in times)
        self.time_name += " (time)" * any(self.time_name in part.columns for part in parts)
        names = {at: f"column {at + 1}" for at in times} | dict.fromkeys(times[:1], self.time_name)
        sample: dict[str, list[str]] = {names.get(at, name): [] for at, name in enumerate(first.names)}
        for part in parts:
            for name, at in part.columns.items():
                cells = sample.setdefault(name, [])
                cells += part.table.layout.sample[at][: max(0, 2000 - len(cells))]
        if len(sample) > MAX_COLUMNS:
            raise RecordingError(f"there are {len(sample):,} columns, more than the limit of {MAX_COLUMNS:,}")
        kinds = {name: column_kind(cells) for name, cells in sample.items()}
        if label_column:
            sample[label_column], kinds[label_column] = [], Kind.TEXT
        if times:  # one column, whatever each file calls it and however it is split
            stamped = (one.time.texts(one.table.layout) for one in parts if isinstance(one.time, StampTime))
            stamps = [*chain(*stamped)]
            sample[self.time_name] = stamps or first.sample[times[0]]
            kinds[self.time_name] = Kind.STAMP if stamps else Kind.NUMBER
        rows = max(map(len, sample.values()))
        padded = [cells + [""] * (rows - len(cells)) for cells in sample.values()]
        line = _LINES + parts[0].table.layout.first_line
        layout = Layout(",", list(sample), first.has_header, line, 0, padded, list(kinds.values()))
        super().__init__(Spool(io.BytesIO()), layout, options)
        for part in parts:
            # One day may be mostly in W, and the next in kW.
            own, names_there = part.table, part.table.layout.names
            units = {
                names_there[at]: self.units[name] for name, at in part.columns.items() if name in self.units
            }
            if units.items() - own.units.items():
                part.table = Table(own.source, own.layout, options, units)

    def read(
        self, time: TimeColumn | None, columns: Sequence[int], labels: Sequence[Sequence[int]] = ()
    ) -> Pass:
        names = self.layout.names
        groups = [[names[at] for at in group] for group in labels]
        return _JoinedPass(self, time, [names[at] for at in columns], groups)

    def decimal_notes(self, columns: Sequence[int]) -> Iterator[str]:
        names = [self.layout.names[at] for at in columns]
        notes = (
            Message("{}: {}", plain(part.name), note)
            for part in self.parts
            for note in part.table.decimal_notes([part.columns[one] for one in names if one in part.columns])
        )
        return islice(notes, 1)

    @contextmanager
    def placing(self) -> Iterator[None]:
        try:
            yield
        except RecordingError as error:
            raise RecordingError(self.placed(error)) from None

    def placed(self, text: Any) -> Any:
        """A note or an error's text, with the file of each line that it names."""
        if isinstance(text, Exception):
            return self.placed(text.args[0])
        if isinstance(text, Message):
            return Message(text.template, *map(self.placed, text.values))
        if isinstance(text, str):
            return re.sub(r"(?<=line )\d{16,19}", lambda line: str(self.placed(int(line[0]))), text)
        if isinstance(text, int) and 0 < text // _LINES <= len(self.parts):
            return f"{text % _LINES} of {plain(self.parts[text // _LINES - 1].name)}"
        return text


class _JoinedPass(Pass):
    def __init__(self, table: Joined, time: TimeColumn | None, names: list[str], groups: list[list[str]]):
        self._table, self._time, self._names, self._groups = table, time, names, groups
        self._codes: list[dict[tuple[str, ...], int]] = [{} for _ in groups]
        self._found = [Fault(0, 0, "")] * (4 + len(names))

    def __iter__(self) -> Iterator[Rows]:
        count = 0
        for number, part in enumerate(self._table.parts, 1):
            places = [at for at, name in enumerate(self._names) if name in part.columns]
            groups = [[name for name in group if name in part.columns] for group in self._groups]
            reading = part.table.read(
                part.time_like(self._time),
                [part.columns[self._names[at]] for at in places],
                [[part.columns[name] for name in group] for group in groups if group],
            )
            shift = count if self._time is None else part.day * 86_400 * int(self._time.units_per_second or 0)
            for rows in reading:
                count += len(rows.lines)
                codes = self._recoded(part, groups, rows, reading)
                # A narrow file's batch may be far too long for a table as wide as all of them.
                step = max(1, (1 << 18) // max(1, len(self._names)))
                for start in range(0, len(codes), step):
                    some = rows._replace(codes=codes).where(slice(start, start + step))
                    values = np.full((len(some.lines), len(self._names)), np.nan)
                    values[:, places] = some.values
                    lines = some.lines + number * _LINES
                    yield some._replace(lines=lines, times=some.times + shift, values=values)
            *whole, text = reading.faults()
            faults: list[Any] = [*whole, *text]
            for at, fault in zip([0, 1, 2, 3, *(4 + at for at in places)], faults, strict=True):
                before = self._found[at]
                first = before if before.occurrences else fault._replace(line=fault.line + number * _LINES)
                self._found[at] = first._replace(occurrences=before.occurrences + fault.occurrences)

    def _recoded(self, part: Part, groups: list[list[str]], rows: Rows, reading: Pass) -> Any:
        codes = np.zeros((len(rows.lines), len(groups)), np.int64)
        own = zip(reading.labels(), rows.codes.T, strict=True)
        for at, (group, known) in enumerate(zip(groups, self._codes, strict=True)):
            labels, found = next(own) if group else ([[]], codes[:, at])
            table = []
            for label in labels:
                cells = dict(zip(group, label, strict=True)) | {self._table.label_column: part.label}
                key = tuple(cells.get(name, "") for name in self._groups[at])
                is_full = len(known) >= MAX_LABELS
                table.append(known.get(key, MAX_LABELS) if is_full else known.setdefault(key, len(known)))
            codes[:, at] = np.array([*table, MAX_LABELS])[found]
        return codes

    def labels(self) -> list[list[list[str]]]:
        return [list(map(list, known)) for known in self._codes]

    def new_names(self) -> list[str]:
        return []

    def faults(self) -> Faults:
        untimed, overlong, short, cut, *text = self._found
        return Faults(untimed, overlong, short, cut, text)
