"""How a table is read: its time, its sensors and its rhythm. A file's comes from all of it, and a stream's
from its first lines."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from tecusum._base.messages import Message
from tecusum._base.words import listed, quoted
from tecusum.recordings.errors import RecordingError
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.sensors.choice import Choice, choose_sensors
from tecusum.recordings.sensors.columns import find_sentinels, sentinel_notes, spelling_notes, text_notes
from tecusum.recordings.text.layout import MAX_COLUMNS
from tecusum.recordings.text.table import Table
from tecusum.recordings.text.time_column import StampTime, find_time_column
from tecusum.recordings.times.date_order import settle_date_order
from tecusum.recordings.times.grid import Integers, Values
from tecusum.recordings.times.pivot import SeriesRhythm
from tecusum.recordings.times.sorting import in_time_order
from tecusum.recordings.times.timeline import Rhythm


class Plan:
    def __init__(self, table: Table, options: ReadOptions, notes: list[str]) -> None:
        self.table, self.time = table, find_time_column(table.layout, options, notes)
        if isinstance(self.time, StampTime):
            self.time = settle_date_order(table, self.time, options.date_order, notes)
        self.units_per_second = None if self.time is None else self.time.units_per_second
        self.choice = choice = self._choose(options, notes)
        self.sentinels = find_sentinels(choice.sensors)
        names, survey = table.layout.names, choice.survey
        if choice.naming is not None and not options.name_columns:
            text = "Each row's sensor is named by {}; "
            text += "if that is wrong, give {name_column} with other columns, or none."
            notes.append(Message(text, listed([names[at] for at in choice.naming.columns], 12, quoted)))
        notes += [*survey.notes(), *table.decimal_notes(choice.columns)]
        notes += text_notes({names[at]: survey.tallies[at].text for at in choice.columns})
        notes += [*sentinel_notes(self.sentinels), *spelling_notes(choice.sensors)]

    def _choose(self, options: ReadOptions, notes: list[str]) -> Choice:
        table = self.table
        try:
            choice = choose_sensors(table, self.time, options)
            if not (names := choice.survey.new_names):
                return choice
        except RecordingError:
            # An option may name a column that only a later header has.
            if not (options.columns or options.value_columns):
                raise
            deque(reading := table.read(self.time, []), 0)
            if not (names := reading.new_names()):
                raise
        if len(table.layout.names) + len(names) > MAX_COLUMNS:
            raise RecordingError(f"later headers bring more columns than the limit of {MAX_COLUMNS:,}")
        notes.append(f"A later header adds {listed(names, 12, quoted)}, with no readings above it.")
        table.add_columns(names)
        return choose_sensors(table, self.time, options)

    def ordered_rows(self) -> Iterator[tuple[Integers, Values]]:
        """In a long table, each row's values are followed by the number of its series."""
        survey, columns, is_long = self.choice.survey, self.choice.columns, self.choice.places is not None
        batches = (
            (rows.times, np.column_stack([rows.values, rows.codes]) if is_long else rows.values)
            for rows in survey.rows(columns)
        )
        return in_time_order(batches, len(columns) + is_long) if survey.timeline.backward else batches

    def rhythm(self) -> Rhythm:
        places, timeline = self.choice.places, self.choice.survey.timeline
        if places is None and not timeline.backward:
            return timeline.rhythm
        rhythm = Rhythm() if places is None else SeriesRhythm(places, self.units_per_second)
        for times, values in self.ordered_rows():
            rhythm.add(times, values)
        if isinstance(rhythm, SeriesRhythm):
            rhythm.finish()
        return rhythm
