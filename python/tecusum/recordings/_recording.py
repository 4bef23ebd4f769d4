"""A recording: a table's sensors, on a regular tick."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ._cells import Kind
from ._columns import SensorSummary, is_id, reason_to_ignore, reason_to_skip, sensor_notes
from ._date_order import settle_date_order
from ._grid import Integers, Values, fit_grid, to_blocks
from ._layout import Layout, find_layout
from ._messages import RecordingError, counted, naming_file, quoted
from ._options import ReadOptions
from ._overlap import find_sensor_labels, refuse_restarts
from ._sorting import in_time_order
from ._source import Source
from ._survey import Survey
from ._table import Table
from ._time_column import NumberTime, StampTime, find_time_column
from ._timeline import Rhythm

MAX_EMPTY_TICKS = 10_000_000
"""Beyond 100 for each row."""
_DEFAULTS = ReadOptions()


def open_recording(path: str | os.PathLike[str], options: ReadOptions = _DEFAULTS) -> "Recording":
    """Read through a table with one column for each sensor. The path ``-`` is standard input.

    Raises `RecordingError` if it cannot be read. Close the result, or use it in a ``with`` statement.
    """
    path = os.fsdecode(path)
    name = "standard input" if path == "-" else path
    with naming_file(name), ExitStack() as files:
        return Recording(path, name, options, files)


class Recording:
    """Made by `open_recording`."""

    name: str
    sensors: tuple[str, ...]
    """As the file spells them; pass them through `plain` before showing them."""
    summaries: dict[str, SensorSummary]
    ignored: dict[str, str]
    """Why each other column, apart from the time, is not a sensor."""
    time_columns: tuple[str, ...]
    notes: list[str]
    """Warnings and assumptions, safe to print."""
    rows: int
    ticks: int
    tick_seconds: float | None
    first_time: str | None
    last_time: str | None

    def __init__(self, path: str, name: str, options: ReadOptions, files: ExitStack) -> None:
        self.name, self.notes = name, []
        source = Source(path, options.encoding, self.notes, files)
        layout = find_layout(source, options.separator_character(), self.notes)
        table = Table(source, layout, options)
        self._time = find_time_column(layout, options, self.notes)
        if isinstance(self._time, StampTime):
            self._time = settle_date_order(table, self._time, options.date_order, self.notes)
        self._choose_sensors(table, options)
        self._check_one_series(layout, insisted=bool(options.columns))
        self._lay_ticks(options.tick_seconds)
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
            yield from to_blocks(self._ticked_rows())

    def _ordered_rows(self) -> Iterator[tuple[Integers, Values]]:
        batches = ((rows.times, rows.values) for rows in self._survey.rows(self._columns))
        return in_time_order(batches, len(self._columns)) if self._survey.timeline.backward else batches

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
        layout, names = table.layout, table.layout.names
        times = () if self._time is None else self._time.columns
        others = [at for at in range(len(names)) if at not in times]
        if options.columns:
            wanted = (at for pattern in options.columns for at in layout.find(pattern, "--columns"))
            columns = list(dict.fromkeys(at for at in wanted if at not in times))
            reasons: dict[int, str | None] = dict.fromkeys(others, "not in --columns") | dict.fromkeys(
                columns
            )
        else:
            reasons = {at: reason_to_skip(layout, at) for at in others}
            columns = [at for at in others if reasons[at] is None]
        self._survey = Survey(table, self._time, columns, options.zone())
        tallies = self._survey.tallies
        for at, tally in tallies.items():
            if not options.columns:
                reasons[at] = reason_to_ignore(layout, at, tally)
            elif tally.text.occurrences and not tally.readings:
                raise RecordingError(
                    f"--columns names {quoted(names[at])}, which holds text, not numbers ({tally.text.place})"
                )
        self._columns = [at for at in columns if reasons[at] is None]
        # Separators at the ends of lines make columns that nobody meant.
        self.ignored = {
            names[at]: reason
            for at, reason in reasons.items()
            if reason and not (reason == "no readings" and names[at] == f"column {at + 1}")
        }
        if not self._columns:
            found = "; ".join(f"{quoted(name)}: {reason}" for name, reason in list(self.ignored.items())[:12])
            raise RecordingError(
                f"no column holds sensor readings ({found or 'there is only a time'}); "
                "name them with --columns, or check --separator"
            )
        self.time_columns = tuple(names[at] for at in times)
        self.sensors = tuple(names[at] for at in self._columns)
        self.summaries = {names[at]: tallies[at].summary() for at in self._columns}
        self.notes += [*self._survey.notes(), *table.decimal_notes(self._columns)]
        self.notes += sensor_notes({names[at]: tallies[at] for at in self._columns})

    def _check_one_series(self, layout: Layout, insisted: bool) -> None:
        if self._time is None:
            return
        timeline = self._survey.timeline
        labels = [
            at
            for at, name in enumerate(layout.names)
            if name in self.ignored and (layout.kinds[at] is Kind.TEXT or is_id(name))
        ]
        if (column := find_sensor_labels(layout, self._time, timeline, labels)) is not None:
            cause = f"{quoted(layout.names[column])} seems to say which sensor each row is from"
            if not insisted:
                raise RecordingError(
                    f"{cause}; give each sensor a column of its own or, if all rows are one series, "
                    "name its readings with --columns"
                )
            self.notes.append(f"{cause}, but all rows are read as one series.")
        refuse_restarts(layout, self._time, timeline)

    def _lay_ticks(self, tick_seconds: float | None) -> None:
        timeline = self._survey.timeline
        whole = timeline.whole
        per_second = None if self._time is None else self._time.units_per_second
        rhythm = timeline.rhythm
        if timeline.backward:
            rhythm = Rhythm()
            for times, values in self._ordered_rows():
                rhythm.add(times, values)
        # Where the file has no unit of time, `tick_seconds` says how long its own step is.
        step = tick_seconds * per_second if tick_seconds and per_second else None
        self._grid = fit_grid(whole.first, rhythm, step)
        if tick_seconds is None and per_second and whole.first < whole.last:
            tick_seconds = float(f"{self._grid.step / per_second:.12g}")
        self.tick_seconds, self.rows = tick_seconds, timeline.rows
        span = (whole.last - whole.first) / self._grid.step
        if span > MAX_EMPTY_TICKS + 100 * self.rows:
            raise RecordingError(
                f"{counted(self.rows, 'row')} would be spread over {span:,.0f} ticks, nearly all empty; "
                f"the longest jump in time is at line {timeline.longest_step_line}; correct that time, "
                "split the file there, or give a longer --tick"
            )
        self.ticks = int(self._grid.tick_of(np.array([whole.last], np.int64))[0]) + 1
        first, last = self._shown(whole.first), self._shown(whole.last)
        self.first_time, self.last_time = (f"{t:.15g}" if isinstance(t, float) else t for t in (first, last))
        self.notes += self._tick_notes(rhythm)

    def _tick_notes(self, rhythm: Rhythm) -> Iterator[str]:
        timeline, grid = self._survey.timeline, self._grid
        if timeline.repeats:
            rows = counted(timeline.repeats, "row")
            yield f"The time repeats on {rows}; readings that share a tick are averaged."
        steps = rhythm.row_steps.steps / grid.row_step
        if grid.step > 1.01 * grid.row_step:
            yield "The tick is longer than the file's own step; readings that share a tick are averaged."
        elif np.count_nonzero(np.abs(steps - np.maximum(1, steps.round())) > 0.1) > len(steps) / 20:
            yield (
                "The steps in time are uneven. Each row goes to the nearest tick, and readings that share "
                "one are averaged; --tick sets its length."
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
