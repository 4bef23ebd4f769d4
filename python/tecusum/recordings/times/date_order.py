"""Decides from the whole file whether 01/02/2024 is in January or February."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tecusum._base.messages import Message
from tecusum._base.words import quoted
from tecusum._native import parse_stamp
from tecusum.recordings.errors import RecordingError
from tecusum.recordings.options import DATE_ORDERS
from tecusum.recordings.text.layout import Layout
from tecusum.recordings.text.table import Fault, Table
from tecusum.recordings.text.time_column import StampTime, TimeColumn

_OPEN_DATE = re.compile(r"\D*\d{1,2}([-/. ]) ?\d{1,2}[-/. ] ?(\d{4}|\d{2})(?![\d:])")


class _Reading(NamedTuple):
    rows: int
    travel: float
    """The sum of all steps, forward or back. The wrong order leaps a month at every midnight."""
    first: int


def settle_date_order(table: Table, time: StampTime, chosen: str | None, notes: list[str]) -> StampTime:
    texts = time.texts(table.layout)
    match = next(filter(None, map(_OPEN_DATE.match, texts)), None)
    if chosen or match is None or not time.dated:
        return replace(time, order=chosen or time.order)
    readable = {order: sum(parse_stamp(text, order) is not None for text in texts) for order in DATE_ORDERS}
    orders = [order for order in _by_custom(match) if readable[order] >= 0.9 * max(readable.values())]
    if len(orders) == 1:
        return replace(time, order=orders[0])
    readings = {order: _read_times(table, replace(time, order=order)) for order in orders}
    best, *others = sorted(orders, key=lambda order: (-readings[order].rows, readings[order].travel))
    for other in others:
        # Two-digit years seldom come first, so that order is only mentioned if it fits as well.
        unlikely = other == "year-first" and readings[other].travel > readings[best].travel
        if readings[other].rows == readings[best].rows and readings[other] != readings[best] and not unlikely:
            notes.append(
                Message(
                    "Dates like {} could be {} or {}, and are read as {}; if that is wrong, give "
                    "{date_order:{}}.",
                    quoted(match[0]),
                    best,
                    other,
                    best,
                    other,
                )
            )
            break
    return replace(time, order=best)


def rival_order(layout: Layout, time: TimeColumn | None) -> StampTime | None:
    """The same with day and month swapped, if the first rows read that way too."""
    if not isinstance(time, StampTime) or time.order == "year-first":
        return None
    rival = replace(time, order="month-first" if time.order == "day-first" else "day-first")
    texts = [text for text in time.texts(layout) if parse_stamp(text, time.order)]
    is_open = all(_OPEN_DATE.match(text) and parse_stamp(text, rival.order) for text in texts)
    return rival if texts and is_open else None


def refuse_other_order(table: Table, time: StampTime, untimed: Fault) -> None:
    """A row that only reads in another order casts doubt on every row that reads both ways."""
    if not untimed.occurrences or not any(map(_OPEN_DATE.match, time.texts(table.layout))):
        return
    for order in {"day-first", "month-first"} - {time.order}:
        batch = next(
            (rows for rows in table.read(replace(time, order=order), []) if rows.lines[-1] >= untimed.line),
            None,
        )
        if batch is not None and untimed.line in batch.lines:
            raise RecordingError(
                Message(
                    "line {} ({}) has a {} date, but the others are read as {}; check {date_order}, or write "
                    "all dates the same way",
                    untimed.line,
                    quoted(untimed.excerpt),
                    order,
                    time.order,
                )
            )


def _by_custom(date: re.Match[str]) -> list[str]:
    """The orders, likeliest first, for when the file cannot tell them apart."""
    if date[1] == "-" and len(date[2]) == 2:
        return ["year-first", "day-first", "month-first"]
    if date[1] == "/" and re.search(r"[AP]M", date.string):
        return ["month-first", "day-first", "year-first"]
    return list(DATE_ORDERS)


def _read_times(table: Table, time: StampTime) -> _Reading:
    count, travel, first, last = 0, 0.0, 0, 0
    for rows in table.read(time, []):
        if not count:
            first = last = int(rows.times[0])
        travel += float(np.abs(np.diff(rows.times, prepend=last)).sum(dtype=float))
        count, last = count + len(rows.times), int(rows.times[-1])
    return _Reading(count, travel, first)
