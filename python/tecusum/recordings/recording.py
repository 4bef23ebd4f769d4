"""A recording: a table's sensors, on a regular tick."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from importlib import import_module
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tecusum._base.messages import Message, as_flags
from tecusum._base.words import counted, listed, quoted
from tecusum.recordings.errors import RecordingError, naming_file
from tecusum.recordings.formats.spool import tabulate
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.sensors.choice import choose_sensors
from tecusum.recordings.sensors.columns import SensorSummary, find_sentinels, sentinel_notes, text_notes
from tecusum.recordings.text.layout import find_layout
from tecusum.recordings.text.source import Source
from tecusum.recordings.text.table import Table
from tecusum.recordings.text.time_column import NumberTime, StampTime, find_time_column
from tecusum.recordings.times.date_order import settle_date_order
from tecusum.recordings.times.grid import Integers, Values, fit_grid, one_row_a_tick, to_blocks
from tecusum.recordings.times.pivot import SeriesRhythm, pivot
from tecusum.recordings.times.sorting import in_time_order
from tecusum.recordings.times.timeline import Rhythm

# Files in formats/, each with `recognises` and `records`. They are asked in turn, so binary ones go first.
_FORMATS = ("json_lines",)
MAX_EMPTY_TICKS = 10_000_000
"""Beyond 100 for each row."""
_DEFAULTS = ReadOptions()


def open_recording(path: str | os.PathLike[str], options: ReadOptions = _DEFAULTS) -> "Recording":
    """Read through a table or JSON Lines. The path ``-`` is standard input.

    Raises `RecordingError` if it cannot be read. Close the result, or use it in a ``with`` statement.
    """
    path = os.fsdecode(path)
    name = "standard input" if path == "-" else path
    with naming_file(name), ExitStack() as files:
        return Recording(path, name, options, files)


def _table_at(path: str, options: ReadOptions, notes: list[str], files: ExitStack) -> Table:
    source = Source(path, options.encoding, notes, files)
    for name in _FORMATS:
        other = import_module(f"tecusum.recordings.formats.{name}")
        if other.recognises(source):
            return Table(*tabulate(other.records(source, notes), files), options)
    return Table(source, find_layout(source, options.separator_character(), notes), options)


class Recording:
    """Made by `open_recording`."""

    name: str
    sensors: tuple[str, ...]
    """As the file spells them; pass them through `plain` before showing them."""
    summaries: dict[str, SensorSummary]
    ignored: dict[str, str]
    """Why each other column, apart from the time, is not a sensor."""
    time_columns: tuple[str, ...]
    name_columns: tuple[str, ...]
    """The columns that name each row's sensor. Like `value_columns`, empty for a wide table."""
    value_columns: tuple[str, ...]
    sentinels: tuple[str, ...]
    """Values that are taken as readings, but seem to mean that there is none."""
    notes: list[str]
    """Warnings and assumptions, safe to print."""
    rows: int
    distinct_times: int
    ticks: int
    tick_seconds: float | None
    first_time: str | None
    last_time: str | None

    def __init__(self, path: str | Table, name: str, options: ReadOptions, files: ExitStack) -> None:
        self.name, self.notes = name, []
        table = path if isinstance(path, Table) else _table_at(path, options, self.notes, files)
        self._time = find_time_column(table.layout, options, self.notes)
        if isinstance(self._time, StampTime):
            self._time = settle_date_order(table, self._time, options.date_order, self.notes)
        self._choose_sensors(table, options)
        self._lay_ticks(options.tick_seconds)
        self.notes[:] = map(as_flags, self.notes)
        self._files: ExitStack | None = files.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._files is not None:
            self._files.close()
            self._files = None

    def time_of(self, tick: int) -> str | float | None:
        """ISO 8601 where the file has dates or clock times, a number where it has numbers, else None."""
        return self._shown(self._grid.time_of(int(tick)))

    def blocks(self) -> Iterator[NDArray[np.float64]]:
        """Every tick from 0, as C-contiguous (ticks, sensors) arrays of up to 1 MB. NaN is no reading."""
        with naming_file(self.name):
            if self._files is None:
                raise RecordingError("the recording is closed")
            rows = self._ticked_rows()
            yield from to_blocks(one_row_a_tick(rows) if self._places is None else pivot(rows, self._places))

    def _ordered_rows(self) -> Iterator[tuple[Integers, Values]]:
        """In a long table, each row's values are followed by the number of its series."""
        is_long = self._places is not None
        batches = (
            (rows.times, np.column_stack([rows.values, rows.codes]) if is_long else rows.values)
            for rows in self._survey.rows(self._columns)
        )
        width = len(self._columns) + is_long
        return in_time_order(batches, width) if self._survey.timeline.backward else batches

    def _ticked_rows(self) -> Iterator[tuple[Integers, Values]]:
        count = reached = 0
        for times, values in self._ordered_rows():
            ticks = self._grid.tick_of(times)
            if np.any(np.diff(ticks, prepend=reached) < 0) or ticks[-1] >= self.ticks:
                break
            count, reached = count + len(ticks), ticks[-1]
            yield ticks, values
        if count != self.rows:
            raise RecordingError("the file was rewritten while it was being read; read a copy of it")

    def _choose_sensors(self, table: Table, options: ReadOptions) -> None:
        names = table.layout.names
        choice = choose_sensors(table, self._time, options)
        naming = choice.naming
        self._survey, self._columns, self._places = choice.survey, choice.columns, choice.places
        self.time_columns = () if self._time is None else tuple(names[at] for at in self._time.columns)
        self.name_columns = () if naming is None else tuple(names[at] for at in naming.columns)
        self.value_columns = () if naming is None else tuple(names[at] for at in choice.columns)
        self.sensors = tuple(choice.sensors)
        self.ignored = {name: as_flags(reason) for name, reason in choice.ignored.items()}
        self.summaries = {name: tally.summary() for name, tally in choice.sensors.items()}
        sentinels = find_sentinels(choice.sensors)
        self.sentinels = tuple(sentinels)
        if naming is not None and not options.name_columns:
            self.notes.append(
                Message(
                    "Each row's sensor is named by {}; if that is wrong, give {name_column} with other "
                    "columns, or none.",
                    listed(self.name_columns, 12, quoted),
                )
            )
        self.notes += [*self._survey.notes(), *table.decimal_notes(self._columns)]
        self.notes += text_notes({names[at]: self._survey.tallies[at].text for at in self._columns})
        self.notes += sentinel_notes(sentinels)

    def _find_rhythm(self) -> Rhythm:
        if self._places is None and not self._survey.timeline.backward:
            return self._survey.timeline.rhythm
        per_second = None if self._time is None else self._time.units_per_second
        rhythm = Rhythm() if self._places is None else SeriesRhythm(self._places, per_second)
        for times, values in self._ordered_rows():
            rhythm.add(times, values)
        if isinstance(rhythm, SeriesRhythm):
            rhythm.finish()
        return rhythm

    def _lay_ticks(self, tick_seconds: float | None) -> None:
        timeline = self._survey.timeline
        whole = timeline.whole
        per_second = None if self._time is None else self._time.units_per_second
        rhythm = self._find_rhythm()
        self.distinct_times = rhythm.distinct_times
        # Where the file has no unit of time, `tick_seconds` says how long its own step is.
        step = tick_seconds * per_second if tick_seconds and per_second else None
        self._grid = fit_grid(whole.first, rhythm, step)
        if tick_seconds is None and per_second and whole.first < whole.last:
            tick_seconds = float(f"{self._grid.step / per_second:.12g}")
        self.tick_seconds, self.rows = tick_seconds, timeline.rows
        span = (whole.last - whole.first) / self._grid.step
        if span > MAX_EMPTY_TICKS + 100 * self.rows:
            raise RecordingError(
                Message(
                    "{} would be spread over {:,.0f} ticks, nearly all empty; the longest jump in time is at "
                    "line {}; correct that time, split the file there, or give a longer {tick}",
                    counted(self.rows, "row"),
                    span,
                    timeline.longest_step_line,
                )
            )
        self.ticks = int(self._grid.tick_of(np.array([whole.last], np.int64))[0]) + 1
        first, last = self._shown(whole.first), self._shown(whole.last)
        self.first_time, self.last_time = (f"{t:.15g}" if isinstance(t, float) else t for t in (first, last))
        self.notes += self._tick_notes(rhythm)

    def _tick_notes(self, rhythm: Rhythm) -> Iterator[str]:
        timeline, grid = self._survey.timeline, self._grid
        if repeats := rhythm.repeats if isinstance(rhythm, SeriesRhythm) else timeline.repeats:
            rows = counted(repeats, "row")
            yield f"The time repeats on {rows}; readings that share a tick are averaged."
            if repeats > self.rows / 3:
                yield Message("If a column says which sensor each of those rows is from, give {name_column}.")
        steps = rhythm.row_steps.steps / grid.row_step
        if grid.step > 1.01 * grid.row_step:
            yield "The tick is longer than the file's own step; readings that share a tick are averaged."
        elif np.count_nonzero(np.abs(steps - np.maximum(1, steps.round())) > 0.1) > len(steps) / 20:
            yield (
                Message(
                    "The steps in time are uneven. Each row goes to the nearest tick, and readings that "
                    "share one are averaged; {tick} sets its length."
                )
            )
        if timeline.longest_step > 1.5 * grid.step and not (timeline.backward and timeline.forward):
            longest = max(1, round(timeline.longest_step / grid.step) - 1)
            yield (
                f"Gaps in time are missing ticks; the longest is {counted(longest, 'tick')}, "
                f"before line {timeline.longest_step_line}."
            )

    def _shown(self, time: int) -> str | float | None:
        if self._survey.clock is not None:
            return self._survey.clock.shown(time, zoned=self._survey.timeline.zoned > 0)
        return time / self._time.scale if isinstance(self._time, NumberTime) else None
