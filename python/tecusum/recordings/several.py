"""Opens several files, and decides which go on from each other and which are different sensors."""

import os
import re
import tempfile
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import date
from functools import cache
from itertools import islice
from typing import IO

import numpy as np

from tecusum._base.messages import Message
from tecusum._base.words import listed, plain
from tecusum.recordings.errors import NoNumbersError, NoRowsError, RecordingError, naming_file
from tecusum.recordings.formats.known import table_of
from tecusum.recordings.formats.spool import SAMPLE_ROWS, Spool
from tecusum.recordings.joined import Joined, Part
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.sensors.naming import find_naming
from tecusum.recordings.text.cells import Kind
from tecusum.recordings.text.known_fields import reason_in_name
from tecusum.recordings.text.source import Source, open_seekable
from tecusum.recordings.text.time_column import StampTime, TimeColumn, find_time_column
from tecusum.recordings.times.date_order import settle_date_order

_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_./]?([01]\d)[-_./]?([0-3]\d)(?:[-_T ]?\d{4,6})?(?!\d)")


def open_parts(paths: Sequence[str], options: ReadOptions, notes: list[str], files: ExitStack) -> list[Part]:
    """Their text goes into one temporary file, so that only one of them is open at a time."""
    copy = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    parts: list[Part] = []
    noted = defaultdict(list)
    for path in paths:
        name, own = "standard input" if path == "-" else path, list[str]()
        with naming_file(name):
            part = _open_part(path, name, options, own, copy, max(5, SAMPLE_ROWS // len(paths)))
        parts += [part] if part else []
        for note in own if part else ["There are no rows of data, so it is left out."]:
            noted[note].append(name)
    notes += [Message("{}: {}", listed(names, 3, plain), note) for note, names in noted.items()]
    if not parts:
        raise RecordingError(f"{listed(paths, 3, plain)}: there are no rows of data")
    model = max(parts, key=lambda part: (_time_in_words(part) == "dates", part.table.layout.has_header))
    for part in parts:
        if _time_in_words(part) != _time_in_words(model):
            found = f"{plain(part.name)} has {_time_in_words(part)}, but {plain(model.name)} has"
            raise RecordingError(Message("{} {}; check {time_column}", found, _time_in_words(model)))
        model = part if part.table.layout.has_header else model
        _match_columns(part, model)
    return parts


def _open_part(
    path: str, name: str, options: ReadOptions, notes: list[str], copy: IO[bytes], rows: int
) -> Part | None:
    with ExitStack() as files:
        source = Source(open_seekable(path, files), options.encoding, notes)
        try:
            table = table_of(source, options, notes, files)
        except NoRowsError:
            return None
        except NoNumbersError:
            # So few lines are only a heading.
            if source.start.count(b"\n") < 30:
                return None
            raise
        time = find_time_column(table.layout, options, notes)
        if time is None and not table.layout.has_header and re.search(rb"(?i)time|date", source.start):
            # Titles with a number in them, above a header and nothing else.
            with suppress(IndexError):
                if not re.search(rb"(^|[,;\t])\d", source.start.strip().splitlines()[-1]):
                    return None
        start = copy.seek(0, os.SEEK_END)
        copy.writelines(table.source.chunks())
    table.source = Spool(copy, start, copy.tell())
    table.layout = replace(table.layout, sample=[cells[:rows] for cells in table.layout.sample])
    return Part(name, table, time, {})


def _time_in_words(part: Part) -> str:
    if part.time is None or part.time.dated:
        return "dates" if part.time else "no times"
    return "times of day" if isinstance(part.time, StampTime) else "elapsed times"


def _match_columns(part: Part, model: Part) -> None:
    """A file without a header goes on from the one before it."""
    names, usual = part.table.layout.names, model.table.layout.names
    if not part.table.layout.has_header and len(names) == len(usual):
        names = usual
    times = part.time.columns if part.time else ()
    part.columns = {name: at for at, name in enumerate(names) if at not in times}


def arranged(parts: list[Part], options: ReadOptions, notes: list[str]) -> tuple[Joined, ReadOptions]:
    """The files in order as one table, and the options that read it."""
    whole = Joined(parts, options)
    names = whole.layout.names
    options = replace(options, time_column=whole.time_name or "none")
    time = find_time_column(whole.layout, options, [])
    if isinstance(time, StampTime):
        time = settle_date_order(whole, time, options.date_order, notes)
        options = replace(options, date_order=time.order)
    is_dated = time is not None and time.dated
    if not is_dated:
        _date_by_name(parts)
    spans = {part: _span(part, time) for part in parts}
    given, parts = parts, sorted(parts, key=lambda part: spans[part][0] if is_dated else part.day)

    @cache
    def naming() -> list[str]:
        table = Joined(parts, options)
        found = find_naming(table, time, options)
        return [table.layout.names[at] for at in found.columns] if found else []

    @cache
    def series(part: Part) -> set[tuple[str, ...]]:
        if not (own := [part.columns[name] for name in naming() if name in part.columns]):
            return {()}
        reading = part.table.read(None, [], [own])
        deque(reading, 0)
        return set(map(tuple, reading.labels()[0]))

    def clashes(part: Part, earlier: list[Part]) -> bool:
        """Whether one of these has other readings for the same times and series."""
        start, end = spans[part]
        rivals = (one for one in reversed(earlier) if spans[one][1] >= start and spans[one][0] <= end)
        rivals = (one for one in rivals if one.day == part.day and not series(one).isdisjoint(series(part)))
        # Those that repeat each other need not all be compared.
        for one in islice(rivals, 3):
            shared = sorted(_readings(one) & _readings(part))
            both = max(start, spans[one][0]), min(end, spans[one][1])
            if not shared or _digest(one, time, shared, *both) != _digest(part, time, shared, *both):
                return True
        return False

    column = next(name for name in ("file", "file name", "the file's name") if name not in names)
    asked = [name.casefold() for name in options.name_columns]
    labels = [""] if asked == ["none"] else _names(parts) if column in asked else _labels(parts, clashes)
    if len(set(labels)) == 1 and column not in asked:
        note = "The {} files are read as one recording{}; if each is another sensor, give {name_column:{}}."
        notes.append(Message(note, len(parts), "" if is_dated else ", one after another", column))
        return Joined(parts, options), options
    label_of = dict(zip(parts, labels, strict=True))
    order = {label: at for at, label in enumerate(dict.fromkeys(label_of[part] for part in given))}
    owned = {(name, label) for part, label in label_of.items() for name in _readings(part)}
    are_distinct = len(dict(owned)) == len(owned) > 1 and column not in asked
    others = [name for name in options.name_columns if name != column] if column in asked else naming()
    for part, label in label_of.items():
        # Blank labels keep the series apart, and add nothing to the names.
        part.label = " " * (order[label] + 1) if are_distinct else label
    if are_distinct:
        notes.append(f"The {len(parts)} files hold different sensors, and are read side by side.")
    else:
        note = "The {} files are read side by side, as sensors named {}; to join them instead, give "
        notes.append(Message(note + "{name_column:none}.", len(parts), listed(list(order), 6, plain)))
    parts = sorted(parts, key=lambda part: order[label_of[part]])
    return Joined(parts, options, column), replace(options, name_columns=(column, *others))


def _date_by_name(parts: list[Part]) -> None:
    found = [_DATE.search(name) for name in _names(parts)]
    with suppress(ValueError):
        days = [date(*map(int, day.groups())).toordinal() for day in found if day]
        for part, day in zip(parts, days, strict=True) if len(days) == len(parts) else ():
            part.day = day - min(days)


def _span(part: Part, time: TimeColumn | None) -> list[float]:
    """Without its ends, where files that follow each other may overlap, or the clock may have been unset."""
    times = [
        rows.times[:: len(rows.times) // 200 + 1].copy() for rows in part.table.read(part.time_like(time), [])
    ]
    return list(map(float, np.percentile(np.concatenate(times) if times else 0, [5, 95])))


def _readings(part: Part) -> set[str]:
    numbers = (name for name, at in part.columns.items() if part.table.layout.kinds[at] is Kind.NUMBER)
    return {name for name in numbers if not reason_in_name(name)}


def _digest(part: Part, time: TimeColumn | None, names: list[str], start: float, end: float) -> int:
    """The same for the same readings at the same times, in any order."""
    total = 0
    for rows in part.table.read(part.time_like(time), [part.columns[name] for name in names]):
        rows = rows.where((rows.times >= start) & (rows.times <= end))
        bits = np.nan_to_num(rows.values).view(np.uint64) + rows.times.astype(np.uint64)[:, None]
        mixed = (bits ^ bits >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
        mixed *= np.arange(1, 2 * len(names), 2, dtype=np.uint64)
        total += int((mixed ^ mixed >> np.uint64(29)).sum())
    return total % 2**64


def _names(parts: list[Part]) -> list[str]:
    """Without the folders that all share, and without the endings if that leaves them different."""
    paths = [os.path.abspath(part.name) for part in parts]
    folder = os.path.commonpath([os.path.dirname(path) for path in paths])
    names = [os.path.relpath(path, folder).encode(errors="replace").decode() for path in paths]
    stems = [re.sub(r"(\.[A-Za-z]\w{0,5})?(\.gz)?$", "", name, count=1) for name in names]
    return stems if len(set(stems)) == len(stems) and all(stems) else names


def _labels(parts: list[Part], clashes: Callable[[Part, list[Part]], bool]) -> list[str]:
    """The fewest labels that keep clashing files apart: none, or their names less a date or some words.

    So `north_day1` and `north_day2` are both `north_day`, beside a `south_day` of those days.
    """

    def keeps_apart(labels: list[str]) -> bool:
        earlier: dict[str, list[Part]] = defaultdict(list)
        for part, label in zip(parts, labels, strict=True):
            if clashes(part, earlier[label]):
                return False
            earlier[label].append(part)
        return True

    def shortened() -> Iterator[list[str]]:
        words = [re.findall(r"[\W_]*(?:\d+|[^\W\d_]+)", name) for name in names]
        for count in range(1, min(map(len, words))):
            for kept in (slice(-count), slice(count, None)):
                yield ["".join(some[kept]).lstrip("-_./ ") for some in words]

    names = _names(parts)
    dateless = [_DATE.sub("", name).strip("-_./ ") or name for name in names]
    choices = sorted([[""] * len(parts), dateless, names, *shortened()], key=lambda labels: len(set(labels)))
    return next(filter(keeps_apart, choices), names)
