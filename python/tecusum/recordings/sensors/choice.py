"""Chooses the sensors of a wide or a long table, and says why the rest is left out."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tecusum._base.messages import Message, setting
from tecusum._base.words import listed, quoted
from tecusum.recordings.errors import RecordingError
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.sensors.columns import Tally, reason_to_ignore, reason_to_skip
from tecusum.recordings.sensors.naming import Naming, columns_to_watch, find_naming, is_value_name
from tecusum.recordings.sensors.series import MAX_SENSORS, too_many_sensors
from tecusum.recordings.sensors.survey import Survey
from tecusum.recordings.text.cells import words_of
from tecusum.recordings.text.known_fields import reasons_in_names
from tecusum.recordings.text.layout import Layout, find_names, unique_names
from tecusum.recordings.text.table import Table
from tecusum.recordings.text.time_column import TimeColumn
from tecusum.recordings.times.grid import Integers

NOT_THE_VALUES, FIXED = "not the column of values", "fixed for each sensor"


class Choice(NamedTuple):
    survey: Survey
    columns: list[int]
    sensors: dict[str, Tally]
    ignored: dict[str, str]
    naming: Naming | None = None
    places: Integers | None = None
    """In a long table, the sensor of each series and column, or -1."""


def choose_sensors(table: Table, time: TimeColumn | None, options: ReadOptions) -> Choice:
    # A table that starts as a wide one nearly always is, and its survey shows that with no extra pass.
    if (watched := columns_to_watch(table.layout, time, options)) is not None:
        with suppress(RecordingError):  # raised again below, unless the table is long
            choice = _choose_wide(table, time, options, watched)
            timeline = choice.survey.timeline
            overlaps = timeline.repeats > timeline.rows / 25 or (timeline.forward and timeline.backward)
            if len(choice.survey.labels) <= 1 and not overlaps:
                return choice
    if naming := find_naming(table, time, options):
        return _choose_long(table, time, options, naming)
    return _choose_wide(table, time, options)


def _choose_wide(
    table: Table, time: TimeColumn | None, options: ReadOptions, watched: Sequence[int] = ()
) -> Choice:
    wanted = ("columns", options.columns) if options.columns else ("value_column", options.value_columns)
    return _choose_columns(table, time, options, None, *wanted, watched)


def _choose_long(table: Table, time: TimeColumn | None, options: ReadOptions, naming: Naming) -> Choice:
    survey, columns, _, ignored, *_ = _choose_columns(
        table, time, options, naming, "value_column", options.value_columns
    )
    headers = table.layout.names
    if not options.value_columns:
        beside = dict(_beside_the_readings(survey, columns, table.layout))
        ignored |= {headers[at]: reason for at, reason in beside.items()}
        columns = [at for at in columns if at not in beside]
    labels = [" ".join(filter(None, cells)).replace('""', '"') or "unnamed" for cells in survey.labels]
    pairs, tallies = [], []
    for series, of_series in enumerate(zip(*(survey.series_tallies[at] for at in columns), strict=True)):
        if not any(tally.readings for tally in of_series):
            ignored[labels[series]] = "no readings"
        pairs += [(series, at) for at, tally in enumerate(of_series) if tally.readings]
        tallies += [tally for tally in of_series if tally.readings]
    parts = [(labels[series], headers[columns[at]]) for series, at in pairs]
    names = unique_names([label if len(columns) == 1 else f"{label} {header}" for label, header in parts])
    found = [at for wanted in options.columns for at in _find_sensors(names, parts, wanted)]
    kept = dict.fromkeys(found or range(len(names)))
    if len(kept) > MAX_SENSORS:
        raise too_many_sensors()
    ignored |= {name: Message("not in {columns}") for at, name in enumerate(names) if at not in kept}
    places = np.full((len(labels), len(columns)), -1, np.int64)
    for sensor, at in enumerate(kept):
        places[pairs[at]] = sensor
    return Choice(survey, columns, {names[at]: tallies[at] for at in kept}, ignored, naming, places)


def _beside_the_readings(survey: Survey, columns: list[int], layout: Layout) -> Iterator[tuple[int, str]]:
    headers = layout.names
    # Any device may report a `state` among its readings, but `value` is the reading.
    values = [at for at in columns if is_value_name(headers[at]) and words_of(headers[at]) != ["state"]]
    most = survey.timeline.rows / 2
    values = [at for at in values if layout.has_value_column and survey.tallies[at].readings > most]
    varying = [at for at in columns if any(one.low[0] < one.high[0] for one in survey.series_tallies[at])]
    for at in columns:
        if values and at not in values:
            yield at, NOT_THE_VALUES
        elif not values and varying and at not in varying:
            yield at, FIXED


def _find_sensors(names: list[str], parts: list[tuple[str, str]], wanted: str) -> list[int]:
    """By the whole name, by either half of it, or by position."""
    if found := find_names(names, wanted):
        return found
    if found := [at for at, halves in enumerate(parts) if find_names(halves, wanted)]:
        return found
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(names):
        return [int(wanted) - 1]
    if "," in wanted.strip(","):
        return [at for part in wanted.split(",") if part for at in _find_sensors(names, parts, part)]
    raise RecordingError(
        Message("{columns!s} names {}, but the sensors are {}", quoted(wanted), listed(names, 30, quoted))
    )


def _choose_columns(
    table: Table,
    time: TimeColumn | None,
    options: ReadOptions,
    naming: Naming | None,
    option: str,
    patterns: tuple[str, ...],
    watched: Sequence[int] = (),
) -> Choice:
    layout, names = table.layout, table.layout.names
    taken = (*(() if time is None else time.columns), *(() if naming is None else naming.columns))
    others = [at for at in range(len(names)) if at not in taken]
    if patterns:
        wanted = (at for pattern in patterns for at in layout.find(pattern, option))
        columns = list(dict.fromkeys(at for at in wanted if at not in taken))
        reasons: dict[int, str | None] = dict.fromkeys(others, Message("not in {}", setting(option)))
        reasons |= dict.fromkeys(columns)
    else:
        reasons = {at: reason_to_skip(layout, at) for at in others}
        if naming is not None:
            reasons |= {at: None for at in others if is_value_name(names[at])}
        columns = [at for at in others if reasons[at] is None]
    survey = Survey(table, time, columns, options.zone(), naming, watched)
    known = reasons_in_names(names)
    for at, tally in survey.tallies.items():
        if patterns and tally.text.occurrences and not tally.readings:
            raise RecordingError(
                Message(
                    "{} names {}, which holds text, not numbers ({})",
                    setting(option),
                    quoted(names[at]),
                    tally.text.place,
                )
            )
        # One column of values may hold switches and counters beside the sensors.
        trusted = bool(patterns) or (naming is not None and is_value_name(names[at]))
        if not trusted or (naming is not None and not tally.readings):
            reasons[at] = reason_to_ignore(layout, at, tally, known.get(names[at]))
    columns = [at for at in columns if reasons[at] is None]
    # Separators at the ends of lines make columns that nobody meant.
    ignored = {
        names[at]: reason
        for at, reason in reasons.items()
        if reason and not (reason == "no readings" and names[at] == f"column {at + 1}")
    }
    if not columns:
        first = [Message("{}: {}", quoted(name), reason) for name, reason in list(ignored.items())[:12]]
        found = Message("; ".join(["{}"] * len(first)), *first)
        raise RecordingError(
            Message(
                "no column holds sensor readings ({}); name them with {}, or check {separator}",
                found or "there is only a time",
                setting("columns" if naming is None else option),
            )
        )
    return Choice(survey, columns, {names[at]: survey.tallies[at] for at in columns}, ignored)
