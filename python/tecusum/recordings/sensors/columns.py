"""Tells sensors from counters, ids, coordinates and text."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

from tecusum._base.messages import Message
from tecusum._base.words import counted, listed, quoted
from tecusum.recordings.text.cells import TIME_KINDS, Kind, kind_of, words_of
from tecusum.recordings.text.known_fields import reason_in_name
from tecusum.recordings.text.layout import Layout
from tecusum.recordings.text.table import Fault
from tecusum.recordings.text.time_column import is_elapsed_time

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
    low: tuple[float, ...]
    """The three lowest values, each followed by how often it occurs, and then the fourth."""
    high: tuple[float, ...]
    unit_steps: int
    text: Fault

    @classmethod
    def joined(cls, parts: Sequence["Tally"], text: Fault) -> "Tally":
        def extreme(ends: list[tuple[float, ...]], sign: int) -> tuple[float, ...]:
            counts: dict[float, float] = {}
            for end in ends:
                for value, count in zip(end[::2], (*end[1::2], 0), strict=True):
                    counts[value] = counts.get(value, 0) + count
            values = sorted(counts, reverse=sign < 0) + [sign * math.inf] * 3
            return tuple(part for value in values[:4] for part in (value, counts.get(value, 0)))[:-1]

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


def is_counter(unit_steps: int, readings: int, *, is_first: bool = False) -> bool:
    """Small counts often step by one, but not nearly always upwards. A first column needs less proof."""
    return unit_steps >= max(4 if is_first else 9, 0.9 * (readings - 1))


def reason_to_skip(layout: Layout, column: int) -> str | None:
    """Why a column need not even be read."""
    if layout.kinds[column] in TIME_KINDS:
        return "another time"
    if layout.kinds[column] is Kind.NUMBER and is_elapsed_time(layout, column):
        return "another time"
    return None


def reason_to_ignore(layout: Layout, column: int, tally: Tally, known: str | None) -> str | None:
    """`known` is what `reasons_in_names` says of it."""
    if not tally.readings:
        return "text" if tally.text.occurrences else "no readings"
    # A sensor that is mostly off repeats one or two words. Free text does not.
    if tally.text.occurrences > tally.readings:
        words = {cell for cell in layout.sample[column] if kind_of(cell) is Kind.TEXT}
        if len(words) > 3 or tally.readings < 10:
            return "text"
    name = " ".join(words_of(layout.names[column]))
    if reason := known or (
        tally.low[0] == tally.high[0] and reason_in_name(layout.names[column], constant=True)
    ):
        return reason
    if is_counter(tally.unit_steps, tally.readings, is_first=not column):
        return "a counter"
    extremes = {end[0]: end[1] for end in (tally.low, tally.high)}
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


def spelling_notes(names: Iterable[str]) -> Iterator[str]:
    """Names that differ only in case, spacing or Unicode form, and so may be one sensor."""
    alike: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        key = "".join(unicodedata.normalize("NFKC", name).casefold().split())
        alike.setdefault(key, []).append(name)
    # T and t are two quantities.
    groups = [group for key, group in alike.items() if len(group) > 1 and len(key) > 1]
    for group in groups[:5]:
        yield (
            f"{listed(group, 4, quoted)} differ only in case, spacing or Unicode form, and are read as "
            "separate sensors; if they are one, spell them alike."
        )
    if groups[5:]:
        yield f"Also spelt in several ways: {listed([group[0] for group in groups[5:]], 12, quoted)}."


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
    repeated = _repeated_outliers(tally)
    for end, other in ((tally.low, tally.high), (tally.high, tally.low)):
        value, nearest, opposite = end[0], end[2], other[0]
        if _SENTINEL.fullmatch(f"{value:.12g}") and math.isfinite(nearest):
            alone_below_zero = value < 0 <= nearest
            if alone_below_zero or abs(value - nearest) > abs(nearest - opposite) > 0:
                repeated.append(value)
    return (f"{value:.12g}" for value in sorted(set(repeated)))


def _repeated_outliers(tally: Tally) -> list[float]:
    """Exact values that recur, each far from all others. A real level has noise, and so has neighbours."""
    lows, highs = tally.low[::2], tally.high[::2]
    if max(lows[1] - lows[0], highs[0] - highs[1]) <= highs[-1] - lows[-1]:
        return []
    for below, above in product(reversed(range(len(lows))), repeat=2):
        # Fewer than three values between them would be levels themselves.
        if (
            not lows[below] < highs[above]
            or highs[above] in lows[: below + 2]
            or lows[below] in highs[: above + 2]
        ):
            continue
        gaps = [abs(a - b) for end in (lows[: below + 1], highs[: above + 1]) for a, b in pairwise(end)]
        counts = dict(
            zip(lows[:below] + highs[:above], tally.low[1::2][:below] + tally.high[1::2][:above], strict=True)
        )
        if (
            all(gap > 1.5 * (highs[above] - lows[below]) for gap in gaps)
            and sum(counts.values()) < tally.readings / 2
        ):
            # Zero is also what a machine draws when it is off, so it must be rarer.
            return [
                value
                for value, count in counts.items()
                if 3 <= count <= tally.readings / (3 if value else 10)
            ]
    return []
