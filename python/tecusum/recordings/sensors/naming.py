"""Finds the columns of a long table that say which sensor each row is from."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tecusum._base.messages import Message
from tecusum._base.words import quoted
from tecusum._native import MAX_LABELS
from tecusum.recordings.errors import RecordingError
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.sensors.series import too_many_sensors
from tecusum.recordings.text.cells import Kind, words_of
from tecusum.recordings.text.known_fields import is_id, known_of
from tecusum.recordings.text.layout import Layout
from tecusum.recordings.text.table import Table
from tecusum.recordings.text.time_column import TimeColumn
from tecusum.recordings.times.grid import Integers

_SENSOR_WORDS = {"sensor", "entity", "field", "variable", "parameter", "metric", "series", "topic", "probe"}
_SENSOR_WORDS |= {"detector", "measurement", "quantity"}
_LABEL_WORDS = _SENSOR_WORDS | {"name", "device", "node", "station", "site", "location", "channel", "tag"}
_LABEL_WORDS |= {"model", "host", "room", "id"}
_KEPT_ROWS = 50_000
_MOST_CANDIDATES = 16


class Naming(NamedTuple):
    columns: tuple[int, ...]
    in_runs: bool
    """Whether the series come one after another."""


def is_value_name(name: str) -> bool:
    return words_of(name) in (["value"], ["val"], ["reading"], ["state"])


def is_label_name(name: str) -> bool:
    """Whether this is like `device` or `sensor_name`, and unlike `sensor_status`."""
    words = words_of(name)
    return is_id(name) or (bool(words) and words[-1] in _LABEL_WORDS)


def find_naming(table: Table, time: TimeColumn | None, options: ReadOptions) -> Naming | None:
    layout = table.layout
    times = () if time is None else time.columns
    if [name.casefold() for name in options.name_columns] == ["none"] and "none" not in layout.names:
        return None
    if options.name_columns:
        found = [at for name in options.name_columns for at in layout.find(name, "name_column")]
        if clash := set(found).intersection(times):
            raise RecordingError(
                Message("{name_column!s} names {}, which is the time", quoted(layout.names[clash.pop()]))
            )
        columns = list(dict.fromkeys(found))
        return _Labels(table, time, columns).naming(columns)
    if own := [layout.names.index(name) for name in known_of(layout.names).labels]:
        labels = _Labels(table, time, own)
        best = max(own, key=labels.names_in)
        return labels.naming([best]) if labels.names_in(best) > 1 else None
    if not (candidates := _candidates(layout, time, options)):
        return None
    # Where a word and a number tell the same series apart, the word makes the better name.
    candidates.sort(key=lambda at: (not _is_named(layout, at), layout.kinds[at] is not Kind.TEXT))
    labels = _Labels(table, time, candidates[:_MOST_CANDIDATES])
    columns = _choose(layout, labels)
    return labels.naming(sorted(columns)) if columns else None


def columns_to_watch(layout: Layout, time: TimeColumn | None, options: ReadOptions) -> list[int] | None:
    """For a table that starts as a wide one with some text: the names that must stay constant if it is."""
    candidates = _candidates(layout, time, options)
    is_named = options.name_columns or known_of(layout.names).labels
    if not candidates or is_named or any(map(is_value_name, layout.names)):
        return None
    named = [at for at in candidates if _is_named(layout, at)]
    varies = any(len(set(layout.sample[at])) > 1 for at in named)
    return None if varies or any(_takes_turns(layout.sample[at]) for at in candidates) else named


def _candidates(layout: Layout, time: TimeColumn | None, options: ReadOptions) -> list[int]:
    times = () if time is None else time.columns
    values = [at for name in options.value_columns for at in layout.find(name, "value_column")]
    others = [at for at in range(len(layout.names)) if at not in (*times, *values)]
    return [at for at in others if _could_name(layout, at)] if len(layout.names) - len(times) > 1 else []


def _could_name(layout: Layout, column: int) -> bool:
    name, kind = layout.names[column], layout.kinds[column]
    if kind is Kind.NUMBER and not is_id(name):
        return is_label_name(name) and all(re.fullmatch(r"\w*", cell) for cell in layout.sample[column])
    return is_label_name(name) or (kind is Kind.TEXT and not is_value_name(name))


def _is_named(layout: Layout, column: int) -> bool:
    """Whether the header can be believed. Numbers under `sensor` may well be its readings."""
    name = layout.names[column]
    return is_id(name) or (is_label_name(name) and layout.kinds[column] is not Kind.NUMBER)


def _choose(layout: Layout, labels: "_Labels") -> list[int]:
    has_value = any(map(is_value_name, layout.names))
    named = [at for at in labels.columns if _is_named(layout, at)]
    of_sensors = [at for at in named if _SENSOR_WORDS.intersection(words_of(layout.names[at]))]
    usable = [at for at in labels.columns if labels.repeats_its_names(at)]
    chosen: list[int] = []
    for at in usable:
        if labels.series([*chosen, at]) == labels.series(chosen):
            continue
        if at in named:
            fits = bool(chosen) or (
                labels.has_several_names(at) and (at in of_sensors or labels.overlaps(at))
            )
        elif chosen and words_of(layout.names[at]) == ["channel"]:
            fits = True
        else:
            rest = [other for other in usable if other != at]
            fits = labels.restarts_time(at, chosen) or labels.parts_shared_times(at, chosen, rest)
            fits = fits or (not chosen and _takes_turns(layout.sample[at]))
        if fits:
            chosen.append(at)
    if not chosen and labels.apart([]) < 0.5:
        for at in named:
            if labels.overflows(at) and layout.kinds[at] is Kind.TEXT:
                raise too_many_sensors()
    if not chosen and has_value:
        # The export of one sensor keeps the name that it has in an export of many.
        return [at for at in of_sensors if at in usable and layout.kinds[at] is Kind.TEXT][:1]
    return chosen


def _takes_turns(cells: Sequence[str]) -> bool:
    """Whether the same few names follow each other in a fixed order."""
    names = len(set(cells))
    usual = sum(count for (a, b), count in Counter(pairwise(cells)).most_common(names) if a != b)
    return all(cells) and len(cells) >= 5 * names and usual >= 0.85 * (len(cells) - 1)


class _Labels:
    """One pass over the columns that might name sensors, in bounded memory."""

    def __init__(self, table: Table, time: TimeColumn | None, columns: list[int]) -> None:
        self.columns, self._rows = columns, 0
        self._highest = np.full(len(columns), -1)
        self._uses = np.zeros((len(columns), MAX_LABELS + 1), np.int64)
        self._changes: Counter[int] = Counter()
        """How often each set of columns, as bits, changes from one row to the next."""
        self._turns = (Counter[int](), Counter[int]())
        """The same where time goes back, and where it goes on."""
        self._sample = self._firsts = last = np.empty((0, 1 + len(columns)), np.int64)
        stride = np.uint64(1)
        reading = table.read(time, [], [[at] for at in columns])
        for batch in reading:
            rows = np.column_stack([batch.times, batch.codes])
            self._count_changes(np.diff(np.concatenate([last, rows]), axis=0))
            by_column = batch.codes.T.astype(np.intp)  # on a 32-bit system, bincount refuses int64
            self._uses += [np.bincount(codes, minlength=MAX_LABELS + 1) for codes in by_column]
            highest = np.maximum.accumulate(np.vstack([self._highest, batch.codes]))
            self._firsts = np.concatenate([self._firsts, rows[np.diff(highest, axis=0).any(axis=1)]])
            self._highest, last, self._rows = highest[-1], rows[-1:], self._rows + len(rows)
            self._sample = np.concatenate([self._sample, _thinned(rows, stride)])
            if len(self._sample) > _KEPT_ROWS:
                stride = min(stride * np.uint64(2), np.uint64(1 << 31))
                self._sample = _thinned(self._sample, stride)[: 4 * _KEPT_ROWS]
        self._names = reading.labels()

    def naming(self, columns: list[int]) -> Naming:
        changes = self._count(self._changes, columns)
        return Naming(tuple(columns), changes < min(2 * self.series(columns), self._rows / 2))

    def overflows(self, column: int) -> bool:
        return bool(self._highest[self.columns.index(column)] >= MAX_LABELS)

    def repeats_its_names(self, column: int) -> bool:
        return not self.overflows(column) and self._distinct(column) <= 0.6 * self._rows

    def names_in(self, column: int) -> int:
        return sum(bool(cells[0]) for cells in self._names[self.columns.index(column)])

    def has_several_names(self, column: int) -> bool:
        """Blanks and the odd damaged cell do not make a second sensor."""
        at = self.columns.index(column)
        filled = [code for code, cells in enumerate(self._names[at]) if cells[0]]
        uses = self._uses[at, filled]
        return bool(np.count_nonzero(uses > 1) > 1 and uses.sum() > self._rows / 2)

    def series(self, columns: list[int]) -> int:
        return _distinct_rows(np.concatenate([self._firsts, self._sample])[:, self._places(columns)])

    def apart(self, columns: list[int]) -> float:
        """The share of rows that their time and these columns tell apart."""
        rows = self._sample[:, [0, *self._places(columns)]]
        # Thinning leaves nothing where very many rows share a few times.
        return _distinct_rows(rows) / (len(rows) or max(self._rows, 1))

    def overlaps(self, column: int) -> bool:
        """Whether its names share a stretch of time, as those of successive runs or visits do not."""
        changes = self._count(self._changes, [column])
        mixed = changes >= 2 * self._distinct(column)
        return mixed or self.restarts_time(column, []) or self.apart([column]) > 1.05 * self.apart([])

    def restarts_time(self, column: int, chosen: list[int]) -> bool:
        turns = min(self._turns, key=Counter.total)
        restarts = self._count(turns, [column], unless=chosen)
        changes = self._count(self._changes, [column], unless=chosen)
        return restarts > 0 and changes <= 2 * restarts and changes < self._rows / 4

    def parts_shared_times(self, column: int, chosen: list[int], rest: list[int]) -> bool:
        """A remark also differs between rows at one time, but not always, or not by the same few words."""
        before, after = self.apart(chosen), self.apart([*chosen, column])
        dense = after / before >= 0.6 * self.series([*chosen, column]) / self.series(chosen)
        return after > 1.1 * before and dense and self.apart([column, *rest]) > 0.9

    def _distinct(self, column: int) -> int:
        return len(self._names[self.columns.index(column)])

    def _places(self, columns: Sequence[int]) -> list[int]:
        return [self.columns.index(at) + 1 for at in columns]

    def _count(self, changes: Counter[int], columns: list[int], unless: Sequence[int] = ()) -> int:
        wanted, unwanted = (sum(1 << at - 1 for at in self._places(group)) for group in (columns, unless))
        return sum(count for bits, count in changes.items() if bits & wanted and not bits & unwanted)

    def _count_changes(self, steps: Integers) -> None:
        bits = (steps[:, 1:] != 0) @ (1 << np.arange(len(self.columns), dtype=np.int64))
        chosen = (bits, bits[steps[:, 0] < 0], bits[steps[:, 0] > 0])
        for counter, some in zip((self._changes, *self._turns), chosen, strict=True):
            patterns, counts = np.unique(some, return_counts=True)
            counter.update(dict(zip(patterns.tolist(), counts.tolist(), strict=True)))


def _thinned(rows: Integers, stride: np.uint64) -> Integers:
    """Chosen by a hash of the time, so that rows which share one stay together wherever they lie."""
    hashes = (rows[:, 0].astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)
    return np.asarray(rows[hashes % stride == 0])


def _distinct_rows(rows: Integers) -> int:
    if not rows.size:
        return 1
    return 1 + int(np.diff(rows[np.lexsort(rows.T)], axis=0).any(axis=1).sum())
