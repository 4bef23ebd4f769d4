"""Prints messages, tables and JSON."""

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence

from tecusum._base.words import listed
from tecusum._monitoring.describing import TimeOf, time_in_words
from tecusum._monitoring.events import Event
from tecusum._base.words import plain


def say(*lines: str) -> None:
    for text in lines:
        print(plain(text), file=sys.stderr, flush=True)


def finite_or_none(number: float) -> float | None:
    return number if math.isfinite(number) else None


def print_json(fields: Mapping[str, object]) -> None:
    print(json.dumps(fields, allow_nan=False), flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [header, *([plain(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def print_events(events: Sequence[Event], time_of: TimeOf) -> None:
    if not events:
        print("No events.")
        return
    rows = (
        [
            str(number),
            *(time_in_words(tick, time_of) for tick in (event.onset_tick, event.alarm_tick, event.end_tick)),
            f"{event.peak:.3g}",
            listed(event.sensors, 8),
        ]
        for number, event in enumerate(events, 1)
    )
    print_table(["event", "onset", "first alarm", "last alarm", "peak", "sensors, strongest first"], rows)
