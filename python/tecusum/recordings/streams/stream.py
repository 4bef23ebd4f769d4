"""Bytes in, readings out, by the plan of the first lines."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from tecusum._base.messages import Message
from tecusum._base.state_file import Tree
from tecusum._base.words import quoted
from tecusum._native import MAX_LABELS, MAX_LINE_BYTES
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.plan import Plan
from tecusum.recordings.sensors.choice import FIXED
from tecusum.recordings.streams.columns import (
    UNSURE,
    columns_left_out,
    is_label,
    label_columns,
    left_out_by_name,
    may_hold_readings,
)
from tecusum.recordings.streams.opening import Study
from tecusum.recordings.streams.roll import Roll
from tecusum.recordings.streams.rows import RowParser
from tecusum.recordings.streams.text import Report
from tecusum.recordings.text.layout import Layout
from tecusum.recordings.text.table import Rows
from tecusum.recordings.text.time_column import SECOND, NumberTime, StampTime
from tecusum.recordings.times.clock import Clock, setback_note, usual_step
from tecusum.recordings.times.grid import Integers, Values
from tecusum.recordings.times.sorting import in_time_order

_BEATS_TO_BE_FIXED = 600
_MOST_CELLS = 4_000_000
"""Senders times columns."""


class Readings(NamedTuple):
    lines: Integers
    times: Values
    """In microseconds that run evenly, or in millionths of the number that the rows count in."""
    senders: Integers
    values: Values
    """A column for each of the roll's."""

    def where(self, keep: slice | Integers) -> "Readings":
        return Readings(self.lines[keep], self.times[keep], self.senders[keep], self.values[keep])

    def followed_by(self, later: "Readings") -> "Readings":
        more = later.values.shape[1] - self.values.shape[1]
        values = np.pad(self.values, [(0, 0), (0, more)], constant_values=np.nan)
        return Readings._make(map(np.concatenate, zip((*self[:-1], values), later, strict=True)))


class Stream:
    def __init__(
        self, options: ReadOptions, known: Collection[str], remembered: Tree, report: Report
    ) -> None:
        self.roll = Roll(options, known, remembered, report)
        self._options, self._known, self._report = options, known, report
        self._lines_given = 0
        self._clock: Clock | None = None

    @property
    def setbacks(self) -> list[int]:
        """The times from which the hour is repeated, as daylight saving ends."""
        return [time for _, time in self._clock.setbacks] if self._clock else []

    @property
    def left_out(self) -> dict[str, str]:
        """What the first lines have that gives no sensor, and why."""
        ignored, awaited = self._study.plan.choice.ignored, self.awaited
        watched = {*self.roll.names, *(self.roll.columns.keys() - self.roll.left_out.keys())}
        return {name: why for name, why in ignored.items() if name not in watched and name not in awaited}

    @property
    def awaited(self) -> dict[str, str]:
        """The columns that have had no reading, but will be sensors if they get one."""
        followed = self.roll.columns.keys() - self.roll.left_out.keys()
        return {
            name: why
            for name, why in self._study.plan.choice.ignored.items()
            if name in followed and why in UNSURE
        }

    def take_date_shift(self) -> int:
        shift, self._parser.date_shift = self._parser.date_shift, 0
        return shift

    def remembered(self) -> Tree:
        """These keys are the stored format."""
        table, time = self._parser.table, self._parser.time
        return self.roll.remembered() | {
            "header": table.layout.names,
            "time": [table.layout.names[at] for at in (time.columns if time else ())],
            "units": list(table.units.items()),
        }

    def start(self, study: Study, *, is_final: bool) -> None:
        """It may be started again on more of the same lines. No row is then given twice."""
        self._study, plan = study, study.plan
        layout, naming = plan.table.layout, plan.choice.naming
        self._chosen = list(naming.columns if naming else ())
        is_keyed = study.lines is not None and not self._options.name_columns
        self.labels = label_columns(plan, self._known) if is_keyed else self._chosen
        columns = may_hold_readings(plan, self.labels)
        is_thorough = study.is_whole or study.beats >= _BEATS_TO_BE_FIXED
        left_out = columns_left_out(plan, self._options, is_thorough=is_thorough, will_train=not self._known)
        left_out |= {layout.names[at]: "an id" for at in self.labels if at in columns}
        self.roll.adopt(plan, left_out, takes_strangers=is_final)
        followed = (layout.names[at] for at in columns)
        self._fixed = {name: np.empty(0) for name in followed if left_out.get(name) == FIXED}
        self.roll.senders.start_again([layout.names[at] for at in self._chosen], layout.names)
        self._parser = RowParser(plan, study.rewriter, self._options, self._report)
        self._parser.left_out, self._parser.on_new_columns = left_out, self._add_columns
        self._parser.read(columns, self.labels)
        self._meet_the_first_sensors(plan)
        time, opening = plan.time, plan.choice.survey.timeline.rhythm.opening
        has_clock = time is not None and (time.dated or isinstance(time, StampTime))
        self._clock = (
            Clock(time.dated, self._options.zone(), usual_step(opening)) if time and has_clock else None
        )

    def first(self) -> Iterator[Readings]:
        """All that had arrived when it was started."""
        return self._sorted() if self._study.lines is None else self._read(self._study.text)

    def read(self, chunk: bytes) -> Iterator[Readings]:
        return self._read(self._study.lines.take(chunk) if self._study.lines else ())

    def pause(self, *, has_ended: bool) -> Iterator[Readings]:
        if (lines := self._study.lines) is not None:
            yield from self._read(
                [lines.unfinished if has_ended else b""], is_pause=True, has_ended=has_ended
            )

    def _read(
        self, texts: Iterable[bytes], *, is_pause: bool = False, has_ended: bool = False
    ) -> Iterator[Readings]:
        assert self._study.lines is not None
        overlong = self._study.lines.overlong
        for text in texts:
            for rows in self._parser.take(text, is_pause=is_pause, has_ended=has_ended):
                if self._clock is not None:
                    rows = rows._replace(times=self._even(self._clock, rows))
                readings = self._named(rows, self._parser.labels)
                if len(readings.lines) and readings.lines[0] <= self._lines_given:
                    readings = readings.where(np.flatnonzero(readings.lines > self._lines_given))
                if len(readings.lines):
                    self._lines_given = int(readings.lines[-1])
                    self._check_fixed(readings)
                    yield readings
            senders = self.roll.senders
            if senders.codes > max(MAX_LABELS / 2, 2 * len(senders.names)) and self.labels != self._chosen:
                # An id keeps changing, so it says nothing of the sender.
                self._relabel(self._parser.columns, self._chosen)
        while overlong:
            note = f"Dropped line {overlong.pop(0)}, which is over the limit of {MAX_LINE_BYTES:,} bytes."
            self._report("too_large", note, 1)

    def _even(self, clock: Clock, rows: Rows) -> Integers:
        before, times = len(clock.setbacks), clock.even(rows)
        for line, _ in clock.setbacks[before:]:
            self._report("daylight_saving", setback_note(line), 0)
        return times

    def _named(self, rows: Rows, labels: Callable[[], list[list[str]]]) -> Readings:
        names, senders = self._parser.table.layout.names, self.roll.senders
        codes = rows.codes[:, 0]
        if codes.max() >= senders.codes < MAX_LABELS:
            headers = [names[at] for at in self.labels]
            cells = ([cell.replace('""', '"') for cell in one] for one in labels()[senders.codes :])
            senders.add_codes([tuple(filter(itemgetter(1), zip(headers, one, strict=True))) for one in cells])
        most = min(MAX_LABELS, _MOST_CELLS // max(len(self._parser.columns), 1))
        if beyond := int(np.count_nonzero(codes >= most)):
            self._report("too_many_sensors", f"Dropped a row: this stream may name {most:,} senders.", beyond)
            rows = rows.where(codes < most)
        values = self.roll.widened([names[at] for at in self._parser.columns], rows.values)
        return Readings(
            rows.lines, self._scaled(rows.times), senders.of(rows.codes[:, 0], rows.times), values
        )

    def _scaled(self, times: Integers) -> Values:
        time = self._parser.time
        scale = SECOND / time.scale if isinstance(time, NumberTime) and not time.dated else 1.0
        return np.asarray(times * scale, np.float64)

    def _meet_the_first_sensors(self, plan: Plan) -> None:
        """In the order that a file gives them."""
        reading = plan.table.read(plan.time, self._parser.columns, [self.labels])
        heard: dict[int, Values] = {}
        with self.roll.senders.looking_ahead():
            for rows in reading:
                readings = self._named(rows, lambda: reading.labels()[0])
                order = np.argsort(readings.senders, kind="stable")
                senders, starts = np.unique(readings.senders[order], return_index=True)
                some = np.fmax.reduceat(readings.values[order], starts) if len(starts) else ()
                for sender, values in zip(senders.tolist(), some, strict=True):
                    heard[sender] = np.fmax(heard.get(sender, values), values)
        if heard:
            self.roll.sensors_of(
                np.array(sorted(heard), np.int64), np.array([heard[one] for one in sorted(heard)])
            )

    def _sorted(self) -> Iterator[Readings]:
        survey = self._study.plan.choice.survey
        self._clock, batches, labels = survey.clock, survey.rows(self._parser.columns), survey.labels
        if not self.labels:
            batches, labels = (rows._replace(codes=0 * rows.lines[:, None]) for rows in batches), [[]]
        named = ((rows.times, self._named(rows, lambda: labels)) for rows in batches)
        tables = ((times, np.column_stack([one.lines, one.senders, one.values])) for times, one in named)
        for times, table in in_time_order(tables, 2 + len(self.roll.columns)):
            lines, senders = table[:, :2].T.astype(np.int64)
            yield Readings(lines, self._scaled(times), senders, table[:, 2:])

    def _add_columns(self, layout: Layout, added: range) -> None:
        plan = self._study.plan
        labels = [at for at in added if not self._options.name_columns and is_label(layout, at)]
        names = [layout.names[at] for at in added if at not in labels]
        self.roll.left_out |= left_out_by_name(names, layout, plan, self._options)
        self._relabel(
            [*self._parser.columns, *(at for at in added if at not in labels)], [*self.labels, *labels]
        )

    def _relabel(self, columns: Sequence[int], labels: list[int]) -> None:
        self.labels = labels
        self._parser.read(columns, labels)
        self.roll.senders.forget_codes()

    def _check_fixed(self, readings: Readings) -> None:
        for name, levels in list(self._fixed.items()):
            more = len(self.roll.senders.names) - len(levels)
            self._fixed[name] = levels = np.pad(levels, (0, more), constant_values=np.nan)
            values = readings.values[:, self.roll.columns[name]]
            senders, values = readings.senders[~np.isnan(values)], values[~np.isnan(values)]
            levels[senders] = np.where(np.isnan(levels[senders]), values, levels[senders])
            if (levels[senders] != values).any():
                text = "{} was left out as {}, but has changed; to watch it, give {value_column}."
                self._report("fixed", Message(text, quoted(name), FIXED), 0)
                del self._fixed[name]
