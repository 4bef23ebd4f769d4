"""Tells sensors from counters, ids, coordinates and text."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tecusum._base.messages import Message
from tecusum._base.words import counted, listed, quoted
from tecusum.recordings.text.cells import TIME_KINDS, Kind, kind_of, words_of
from tecusum.recordings.text.layout import Layout
from tecusum.recordings.text.table import Fault
from tecusum.recordings.text.time_column import is_elapsed_time

# Matched against the whole name, as lower-case words. `UV index` and `NO` are sensors.
_NOT_SENSORS = {
    "an id": r"(.* )?(id|uid|uuid|serial|serial (no|number)|mac|imei)"
    r"|(sensor|device|station|node|site|run) (no|nr|number)",
    "a counter": r"#|index|idx|(record|row|line|seq|sequence|sample|frame|scan) (no|nr|num|number)"
    r"|record|recno|row|seq|sequence|unnamed 0|tick",
    "a coordinate": r"(gps )?(lat|latitude|lon|long|lng|longitude|easting|northing)( deg| degrees| [new])?",
    "housekeeping": r"uptime( \w+)?|rssi|lqi|link ?quality|mem|(free )?heap|(firmware|fw|hardware)( .*)?"
    r"|version|battery( level| percent| ok| low)?|snr|protocol",
    "part of the date": r"year|month|day|hour|minute|weekday|doy",
}
_NOT_SENSORS_IF_CONSTANT = {
    "an id": r"location|station|site|device|node|sensor|channel|run",
    "a coordinate": r"(gps )?(alt|altitude|elev|elevation)( m)?",
}
_FLAG_WORDS = {"anomaly", "changepoint", "label", "flag", "status", "class", "target", "valid", "qc"}
_FLAG_WORDS |= {"event", "alarm", "fault", "error", "truth", "quality"}
_SENTINEL = re.compile(
    r"-9{2,}(\.9+)?|9{3,}(\.9+)?|-(127|200|1000|7999|8888|3276[78])|32767|65535|4294967295"
)


@dataclass(frozen=True)
class SensorSummary:
    """A sensor's readings as the file has them, before they are put on ticks."""

    count: int
    mean: float
    min: float
    max: float


class Tally(NamedTuple):
    readings: int
    total: float
    low: tuple[float, int, float]
    """The lowest value, how often it occurs, and the next lowest."""
    high: tuple[float, int, float]
    unit_steps: int
    text: Fault

    @classmethod
    def joined(cls, parts: Sequence["Tally"], text: Fault) -> "Tally":
        def extreme(ends: list[tuple[float, int, float]], sign: int) -> tuple[float, int, float]:
            value = sign * min(sign * end[0] for end in ends)
            others = (sign * (end[2] if end[0] == value else end[0]) for end in ends)
            return value, sum(end[1] for end in ends if end[0] == value), sign * min(others)

        return cls(
            sum(part.readings for part in parts),
            sum(part.total for part in parts),
            extreme([part.low for part in parts], 1),
            extreme([part.high for part in parts], -1),
            sum(part.unit_steps for part in parts),
            text,
        )

    def summary(self) -> SensorSummary:
        if not self.readings:
            return SensorSummary(0, math.nan, math.nan, math.nan)
        return SensorSummary(self.readings, self.total / self.readings, self.low[0], self.high[0])


def is_id(name: str) -> bool:
    return re.fullmatch(_NOT_SENSORS["an id"], " ".join(words_of(name))) is not None


def is_counter(unit_steps: int, readings: int, *, is_first: bool = False) -> bool:
    """Small counts often step by one, but not nearly always upwards. A first column needs less proof."""
    return unit_steps >= max(4 if is_first else 9, 0.9 * (readings - 1))


def reason_in_name(name: str, constant: bool = False) -> str | None:
    """Why its name alone shows that a number is not a reading."""
    whole = " ".join(words_of(name))
    last = " ".join(words_of(name.rpartition(".")[2])) if "." in name else None
    for reason, pattern in [*_NOT_SENSORS.items(), *(_NOT_SENSORS_IF_CONSTANT.items() if constant else ())]:
        # A nested key such as `Wifi.RSSI` is known by its last part, but `temp.day` is no date.
        if re.fullmatch(pattern, whole) or (
            last and reason != "part of the date" and re.fullmatch(pattern, last)
        ):
            return reason
    return None


def reason_to_skip(layout: Layout, column: int) -> str | None:
    """Why a column need not even be read."""
    if layout.kinds[column] in TIME_KINDS:
        return "another time"
    if layout.kinds[column] is Kind.NUMBER and is_elapsed_time(layout, column):
        return "another time"
    return None


def reason_to_ignore(layout: Layout, column: int, tally: Tally) -> str | None:
    if not tally.readings:
        return "text" if tally.text.occurrences else "no readings"
    # A sensor that is mostly off repeats one or two words. Free text does not.
    if tally.text.occurrences > tally.readings:
        words = {cell for cell in layout.sample[column] if kind_of(cell) is Kind.TEXT}
        if len(words) > 3 or tally.readings < 10:
            return "text"
    name = " ".join(words_of(layout.names[column]))
    if reason := reason_in_name(layout.names[column], constant=tally.low[0] == tally.high[0]):
        return reason
    if is_counter(tally.unit_steps, tally.readings, is_first=not column):
        return "a counter"
    extremes = dict([tally.low[:2], tally.high[:2]])
    zeros_and_ones = extremes.get(0, 0) + extremes.get(1, 0)
    if zeros_and_ones == tally.readings and _FLAG_WORDS.intersection(name.split()):
        return "a flag"
    return None


def text_notes(faults: dict[str, Fault]) -> Iterator[str]:
    wordy = [(name, text) for name, text in faults.items() if text.occurrences]
    for name, text in wordy[:5]:
        cells = counted(text.occurrences, "cell")
        yield f"{quoted(name)} has text in {cells}, taken as missing ({text.place})."
    if wordy[5:]:
        yield f"Text is also taken as missing in {listed([name for name, _ in wordy[5:]], 12, quoted)}."


def find_sentinels(tallies: dict[str, Tally]) -> dict[str, list[str]]:
    """Values that seem to mean no reading, and the sensors that have them."""
    sentinels: dict[str, list[str]] = {}
    for name, tally in tallies.items():
        for value in _sentinels(tally):
            sentinels.setdefault(value, []).append(name)
    return sentinels


def sentinel_notes(sentinels: dict[str, list[str]]) -> Iterator[str]:
    for value, names in sentinels.items():
        yield (
            Message(
                "{} stands far from the other readings of {}; if it means no reading, give {missing:={}}.",
                value,
                listed(names, 4, quoted),
                value,
            )
        )


def _sentinels(tally: Tally) -> Iterator[str]:
    for (value, _, nearest), (opposite, _, _) in ((tally.low, tally.high), (tally.high, tally.low)):
        text = f"{value:.12g}"
        if _SENTINEL.fullmatch(text) and math.isfinite(nearest):
            alone_below_zero = value < 0 <= nearest
            if alone_below_zero or abs(value - nearest) > abs(nearest - opposite) > 0:
                yield text
