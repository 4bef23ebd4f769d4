"""A stream's first bytes, held until they show how to read it."""

import io
import tempfile
import weakref
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from tecusum._base.state_file import Tree
from tecusum._native import MAX_LINE_BYTES, parse_stamp
from tecusum.recordings.errors import RecordingError, WrongColumnError
from tecusum.recordings.formats.by_line import as_in
from tecusum.recordings.formats.known import format_of, table_of
from tecusum.recordings.formats.spool import Spool
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.plan import Plan
from tecusum.recordings.streams.columns import label_columns
from tecusum.recordings.streams.records import Rewriter
from tecusum.recordings.streams.text import WholeLines
from tecusum.recordings.text.layout import Layout, find_layout, line_too_long
from tecusum.recordings.text.source import Source, Text
from tecusum.recordings.text.table import Table
from tecusum.recordings.text.time_column import StampTime
from tecusum.recordings.times.date_order import rival_order

ENOUGH_BYTES, _ENOUGH_LINES, _MOST_BYTES = 1 << 20, 50, 3 * MAX_LINE_BYTES
# Fewer rows could be a banner that happens to hold numbers.
_ROWS_TO_TRUST_A_HEADER = 5


class Study(NamedTuple):
    plan: Plan
    notes: list[str]
    rewriter: Rewriter | None = None
    """For a format that is not a table."""
    lines: WholeLines | None = None
    """None if the plan is of the whole input."""
    text: Iterator[bytes] = iter(())
    """All that has arrived."""
    is_whole: bool = True
    known: Collection[str] = ()

    @property
    def is_out_of_order(self) -> bool:
        """Whether it is like no live stream: newest first, shuffled, or one series after another."""
        naming, timeline = self.plan.choice.naming, self.plan.choice.survey.timeline
        is_mixed = timeline.backward > timeline.rows / 4 if naming is None else naming.in_runs
        return timeline.backward > 0 and (is_mixed or timeline.backward > 2 * timeline.forward + 1)

    @property
    def has_labels(self) -> bool:
        return bool(label_columns(self.plan, self.known))

    @property
    def beats(self) -> int:
        """The readings of the sensor that has most."""
        return max(tally.readings for tally in self.plan.choice.sensors.values())


class Opening:
    def __init__(self, options: ReadOptions) -> None:
        self.size = self.lines = 0
        self.remembered: Tree = {}
        """What was decided before a restart."""
        self.known: Collection[str] = ()
        """The sensors of a baseline or a saved state."""
        self.expected_time: float | None = None
        self._options, self._files = options, ExitStack()
        self._file = self._files.enter_context(tempfile.SpooledTemporaryFile(2 * _MOST_BYTES))  # noqa: SIM115
        self.close = weakref.finalize(self, self._files.close)

    @property
    def is_full(self) -> bool:
        return self.size >= _bytes_wanted(self.lines)

    def add(self, chunk: bytes) -> None:
        self._file.seek(self.size)
        self.size += self._file.write(chunk)
        self.lines += max(chunk.count(b"\n"), chunk.count(b"\r"))

    def study(self, has_ended: bool) -> Study | None:
        """None for a format that can only be read as a whole."""
        notes: list[str] = []
        # Its notes are dropped: gzip data that is still arriving would be said to stop short.
        source = self._source([])
        if (form := format_of(source, self._options.separator)) is not None and not hasattr(form, "cells_of"):
            return None
        source = self._source(notes)
        lines = WholeLines(source.encoding, source.is_gzipped)
        text = chain.from_iterable(map(lines.take, source.stored()))
        head = _head(text, lines)
        sample = _sample(head, lines.unfinished if has_ended else b"")
        if form is None:
            rows = Source(io.BytesIO(sample), "utf-8", [])
            table = self._table(rows, find_layout(rows, self._options.separator_character(), notes))
            _require_named_columns(table.layout, self._options)
        else:
            spool, layout = _as_table(sample, Rewriter(form, sample, notes))
            table = self._table(spool, as_in(form, layout))
        plan = self._plan(table, notes)
        # What these say of the first rows is said of each row as it comes.
        said_later = set(plan.choice.survey.notes())
        notes = [note for note in notes if note not in said_later]
        return Study(
            plan,
            notes,
            Rewriter(form, sample, []) if form else None,
            lines,
            chain([head], text),
            has_ended,
            self.known,
        )

    def study_whole(self) -> Study:
        notes: list[str] = []
        return Study(
            self._plan(table_of(self._source(notes), self._options, notes, self._files), notes), notes
        )

    def _source(self, notes: list[str]) -> Source:
        self._file.seek(0)
        return Source(self._file, self._options.encoding, notes)

    def _table(self, text: Text, layout: Layout) -> Table:
        # A serial device writes its header only when it is reset.
        if not layout.has_header and len(header := self.remembered.get("header", ())) == len(layout.names):
            layout = replace(layout, names=header, header=header)
        layout = replace(layout, has_other_lines=True)
        return Table(text, layout, self._options, dict(self.remembered.get("units", ())))

    def _plan(self, table: Table, notes: list[str]) -> Plan:
        options, layout = self._options, table.layout
        time = self.remembered.get("time")
        if time is not None and options.time_column is None and set(time) <= set(layout.names):
            options = replace(options, time_column=",".join(time) or "none")
        plan, said = _any_plan(table, options)
        if (order := self._nearer_order(plan)) is not None:
            plan, said = _any_plan(table, replace(options, date_order=order))
        notes += said
        return plan

    def _nearer_order(self, plan: Plan) -> str | None:
        """After a restart, a date that reads two ways is the one that follows on."""
        layout, time, expected = plan.table.layout, plan.time, self.expected_time
        if expected is None or self._options.date_order or not (rival := rival_order(layout, time)):
            return None
        assert isinstance(time, StampTime)
        text = next(text for text in time.texts(layout) if parse_stamp(text, time.order))
        stamps = {one.order: parse_stamp(text, one.order) or (0,) for one in (time, rival)}
        return min(stamps, key=lambda order: abs(stamps[order][0] - expected))


def _as_table(sample: bytes, rewriter: Rewriter) -> tuple[Spool, Layout]:
    faults: list[str] = []
    rows = rewriter.rows(sample, 1, faults.append, has_ended=True, is_opening=True)
    if faults and not rows:
        raise RecordingError(faults[0])
    return Spool(io.BytesIO(rows)), rewriter.tabulator.layout()


def _any_plan(table: Table, options: ReadOptions) -> tuple[Plan, list[str]]:
    """`columns` may name sensors that are yet to come, so it counts only if nothing else can be read."""
    notes: list[str] = []
    try:
        return Plan(table, replace(options, columns=()), notes), notes
    except RecordingError:
        if not options.columns:
            raise
    return Plan(table, options, notes := []), notes


def _require_named_columns(layout: Layout, options: ReadOptions) -> None:
    if len(layout.sample[0]) < _ROWS_TO_TRUST_A_HEADER:
        return
    named = {
        "time_column": filter(None, [options.time_column]),
        "name_column": options.name_columns,
        "value_column": options.value_columns,
    }
    for option, names in named.items():
        for name in names:
            try:
                if name.casefold() != "none":
                    layout.find(name, option)
            except RecordingError as error:
                raise WrongColumnError(*error.args) from None


def _bytes_wanted(lines: int) -> int:
    return ENOUGH_BYTES if lines >= _ENOUGH_LINES else _MOST_BYTES


def _head(text: Iterator[bytes], lines: WholeLines) -> bytes:
    head = b""
    for piece in text:
        head += piece
        if len(head) >= _bytes_wanted(lines.count):
            break
    # So early, it is no accident among good lines.
    if lines.overlong and lines.overlong[0] <= _ENOUGH_LINES:
        raise line_too_long(lines.overlong[0])
    return head


def _sample(head: bytes, unfinished: bytes) -> bytes:
    """The same lines, however much more has arrived."""
    size = _bytes_wanted(max(head.count(end, 0, ENOUGH_BYTES) for end in (b"\n", b"\r")))
    if len(head) < size:
        return head + unfinished
    return head[: max(head.rfind(b"\n", 0, size), head.rfind(b"\r", 0, size)) + 1]
