"""The first pass over a file: its times, its columns and what is wrong with it."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from zoneinfo import ZoneInfo

from tecusum._base.messages import Message
from tecusum._base.words import counted, duration, quoted
from tecusum._native import ColumnTallies
from tecusum.recordings.errors import NoRowsError, RecordingError
from tecusum.recordings.read_ahead import read_ahead
from tecusum.recordings.sensors.columns import Tally
from tecusum.recordings.sensors.naming import Naming
from tecusum.recordings.sensors.series import SeriesCounter, SeriesTallies, runs_of
from tecusum.recordings.text.table import Pass, Rows, Table
from tecusum.recordings.text.time_column import StampTime, TimeColumn
from tecusum.recordings.times.clock import Clock, setback_note, to_datetime, usual_step
from tecusum.recordings.times.date_order import refuse_other_order
from tecusum.recordings.times.strays import Stray
from tecusum.recordings.times.timeline import Era, Timeline
from tecusum.recordings.times.wrong_clocks import ClockMender, WrongClock, find_wrong_clocks

# The years 1600 to 2400. Beyond them, a number is not a date.
_EARLIEST, _LATEST = -11_677 * 10**12, 13_602 * 10**12
_BATCHES_AHEAD = 2


class Survey:
    def __init__(
        self,
        table: Table,
        time: TimeColumn | None,
        columns: Sequence[int],
        zone: ZoneInfo | None,
        naming: Naming | None,
        watched: Sequence[int] = (),
    ) -> None:
        self._table, self._time, self._zone = table, time, zone
        self._naming = naming
        self._labels = [naming.columns] if naming else [watched] if watched else []
        self._dated = time is not None and time.dated
        self._unset: list[Era] = []
        self._strays: list[Stray] = []
        self._wrong_clocks: list[WrongClock] = []
        opening = next(iter(table.read(time, [])), None)
        self._step = 0 if opening is None else usual_step(opening.times)
        self._scan(columns)
        self._refuse_if_unreadable()
        if time is not None:
            self._mend_times(columns)

    def rows(self, columns: Sequence[int]) -> Iterator[Rows]:
        """Another pass, over the same rows with the same times."""
        return self._evened(self._table.read(self._time, columns, self._labels), self._new_clock())

    def notes(self) -> Iterator[str]:
        faults, timeline = self._faults, self.timeline
        for fault, what in (
            (faults.untimed, "without a readable time, left out"),
            (faults.overlong, "with more numbers than there are columns, left out"),
            (faults.short, "with too few cells, the rest taken as missing"),
        ):
            if fault.occurrences:
                yield f"{counted(fault.occurrences, 'row')} {what} ({fault.place})."
        if faults.cut.occurrences:
            yield f"The last line looks cut short, so its last cell is left out ({faults.cut.place})."
        if self._impossible:
            yield f"{counted(self._impossible, 'row')} dated before 1600 or after 2400, left out."
        yield from self._wrong_time_notes()
        for era in self._unset:
            yield (
                f"{counted(era.rows, 'row')} dated {to_datetime(era.first).date()}, years from the rest, "
                f"left out (from line {era.line}); the clock was probably not set."
            )
        if self.clock is not None:
            yield from (setback_note(line) for line, _ in self.clock.setbacks)
        if 0 < timeline.zoned < timeline.rows and self._zone is None:
            yield Message("Only some times have a zone. The rest are read as UTC; if local, give {timezone}.")
        if self._naming is not None and self._naming.in_runs:
            return
        if timeline.backward and timeline.forward:
            yield (
                f"The rows are not in time order (see line {timeline.first_backward_line}). "
                "They are sorted, and readings that share a tick are averaged."
            )
        elif timeline.backward:
            yield "The newest row comes first; the rows are read from the oldest."

    def _mend_times(self, columns: Sequence[int]) -> None:
        """Each kind of wrong time can hide the next, so each is put right before the next is sought."""
        if unset := self.timeline.unset_eras():
            self._unset = unset
            self._scan(columns)
        is_interleaved = self._naming is not None and not self._naming.in_runs
        if is_interleaved and min(self.timeline.forward, self.timeline.backward) > 10:
            self._wrong_clocks = find_wrong_clocks(lambda: self.rows([]), len(self.labels))
            if any(clock.is_mended for clock in self._wrong_clocks):
                self._scan(columns)
        if strays := self.timeline.strays(is_long=self._naming is not None):
            self._strays = strays
            self._scan(columns)

    def _wrong_time_notes(self) -> Iterator[str]:
        def apart(offset: float) -> str:
            per_second = self._time and self._time.units_per_second
            size = duration(abs(offset) / per_second) if per_second else "far"
            return f"{size} {'ahead of' if offset > 0 else 'behind'} the rows around it"

        for line, _, offset in self._strays:
            yield f"The time on line {line} is {apart(offset)}, so it is taken as wrong and left out."
        for series, off, is_mended in self._wrong_clocks[:12]:
            name = quoted(" ".join(filter(None, self.labels[series])))
            outcome = "their times are used instead" if is_mended else "its times are used as written"
            yield f"The clock of {name} is about {apart(off)}; {outcome}."

    def _new_clock(self) -> Clock | None:
        wanted = self._dated or isinstance(self._time, StampTime)
        return Clock(self._dated, self._zone, self._step) if wanted else None

    def _scan(self, columns: Sequence[int]) -> None:
        reading = self._table.read(self._time, columns, self._labels)
        tallies, by_series = ColumnTallies(len(columns)), SeriesTallies(len(columns))
        self.clock, self.timeline = self._new_clock(), Timeline(self._dated)
        with closing(read_ahead(self._evened(reading, self.clock), _BATCHES_AHEAD)) as batches:
            for rows in batches:
                self.timeline.add(rows)
                if self._naming is None:
                    tallies.add(rows.values.ravel())
                else:
                    by_series.add(rows)
        self._faults, self.new_names = reading.faults(), reading.new_names()
        texts = self._faults.text
        self.labels = reading.labels()[0] if self._labels else []
        if self._naming is None:
            whole = [Tally(*result, text) for result, text in zip(tallies.results(), texts, strict=True)]
        else:
            self.series_tallies = dict(zip(columns, by_series.by_column(), strict=True))
            whole = list(map(Tally.joined, self.series_tallies.values(), texts))
        self.tallies = dict(zip(columns, whole, strict=True))

    def _evened(self, reading: Pass, clock: Clock | None) -> Iterator[Rows]:
        self._impossible = 0
        counter = SeriesCounter() if self._naming is not None and self._time is None else None
        in_runs = self._naming is not None and self._naming.in_runs
        mender = ClockMender(self._wrong_clocks)
        for rows, starts_series in runs_of(reading) if in_runs else ((rows, False) for rows in reading):
            if counter is not None:
                rows = rows._replace(times=counter.count(rows.codes[:, 0]))
            if starts_series and clock is not None:
                clock.restart(int(rows.times[0]))
            if self._dated and not (possible := (rows.times > _EARLIEST) & (rows.times < _LATEST)).all():
                self._impossible += int((~possible).sum())
                rows = rows.where(possible)
            if clock is not None and len(rows.times):
                rows = rows._replace(times=clock.even(rows))
            for era in self._unset:
                rows = rows.where((rows.times < era.first) | (rows.times > era.last))
            rows = mender.mend(rows)
            for stray in self._strays:
                rows = rows.where((rows.lines < stray.line) | (rows.lines >= stray.end_line))
            if len(rows.times):
                yield rows

    def _refuse_if_unreadable(self) -> None:
        """A few damaged rows are normal. Many mean that the file is not understood."""
        faults, rows = self._faults, self.timeline.rows
        if isinstance(self._time, StampTime):
            refuse_other_order(self._table, self._time, faults.untimed)
        for fault, cause in (
            (faults.untimed, "no readable time ({}); check {time_column} and {date_order}"),
            (faults.overlong, "more numbers than there are columns ({}); check the header and {separator}"),
        ):
            if fault.occurrences > (
                max(2, rows * (4 if self._table.layout.has_other_lines else 0.25)) if rows else 0
            ):
                found = counted(fault.occurrences, "row")
                raise RecordingError(Message("found {} with " + cause, found, fault.place))
        if not rows:
            raise NoRowsError("there are no rows of data")
