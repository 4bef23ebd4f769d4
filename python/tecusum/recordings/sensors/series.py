"""Follows each series of a long table through one pass."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from tecusum._base.messages import Message
from tecusum._native import MAX_LABELS, MAX_TALLIES, ColumnTallies
from tecusum.recordings.errors import RecordingError
from tecusum.recordings.sensors.columns import Tally
from tecusum.recordings.text.table import Fault, Rows
from tecusum.recordings.times.grid import Integers

MAX_SENSORS = MAX_LABELS


def too_many_sensors(line: int | None = None) -> RecordingError:
    return RecordingError(
        Message(
            "{}the rows name more sensors than the limit of {:,}; check {name_column} and {value_column}, or "
            "split the file",
            "" if line is None else f"by line {line}, ",
            MAX_SENSORS,
        )
    )


def runs_of(batches: Iterable[Rows]) -> Iterator[tuple[Rows, bool]]:
    """Rows of one series at a time, and whether they follow those of another."""
    previous = 0
    for rows in batches:
        series = rows.codes[:, 0]
        for start, end in pairwise([0, *(np.flatnonzero(np.diff(series)) + 1).tolist(), len(series)]):
            yield rows.where(slice(start, end)), series[start] != previous
            previous = series[start]


class SeriesCounter:
    """Without times, a series' nth row is its nth tick."""

    def __init__(self) -> None:
        self._seen = np.zeros(MAX_LABELS + 1, np.int64)

    def count(self, series: Integers) -> Integers:
        order = np.argsort(series, kind="stable")
        counts = self._seen[series]
        counts[order] += np.arange(len(series)) - np.searchsorted(series[order], series[order])
        self._seen += np.bincount(series.astype(np.intp), minlength=len(self._seen))
        return counts


class SeriesTallies:
    def __init__(self, width: int) -> None:
        self._width, self._tallies = width, ColumnTallies(width)

    def add(self, rows: Rows) -> None:
        beyond = rows.codes[:, 0] >= MAX_LABELS
        if beyond.any():
            raise too_many_sensors(int(rows.lines[beyond.argmax()]))
        if (rows.codes.max() + 1) * self._width > MAX_TALLIES:
            raise RecordingError(
                Message(
                    "names times columns pass the limit of {:,}; choose some with {value_column}", MAX_TALLIES
                )
            )
        self._tallies.add_at((rows.codes * self._width + np.arange(self._width)).ravel(), rows.values.ravel())

    def by_column(self) -> list[list[Tally]]:
        tallies = [Tally(*result, Fault(0, 0, "")) for result in self._tallies.results()]
        return [tallies[at :: self._width] for at in range(self._width)]
