"""Which ticks of a recording have readings: those to train on by default, and those that were searched."""

from collections.abc import Collection, Sequence
from typing import Self

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._base.words import counted, duration
from tecusum._monitoring.events import time_in_words
from tecusum._monitoring.quiet import LONGEST_DEFAULT_TRAINING, first_fifth
from tecusum.recordings.inputs import Ticks
from tecusum.recordings.recording import Recording
from tecusum.recordings.times.grid import Integers

# Later ticks cannot change the default training, so the rest of a large file is not read for it.
_MOST_LOOKED_AT = 5 * LONGEST_DEFAULT_TRAINING


class Opening:
    """The first ticks that have readings."""

    def __init__(self, filled: Integers, ticks: int) -> None:
        self._filled, self._ticks = filled, ticks

    @classmethod
    def of(cls, recording: Ticks, missing: Sequence[float] = ()) -> Self:
        """`missing` are further values that are no readings."""
        if not missing and _is_regular(recording):
            return cls(np.arange(min(recording.ticks, _MOST_LOOKED_AT), dtype=np.int64), recording.ticks)
        pieces, start, found = [], 0, 0
        for block in recording.blocks():
            pieces.append(start + _filled(np.where(np.isin(block, missing), np.nan, block)))
            start, found = start + len(block), found + len(pieces[-1])
            if found >= _MOST_LOOKED_AT:
                break
        return cls(np.concatenate(pieces), recording.ticks)

    @property
    def default_training(self) -> int:
        """In ticks, gaps included. With too few readings, it passes the end by as many as are lacking."""
        needed = first_fifth(len(self._filled))
        lacking = needed - len(self._filled)
        return self._ticks + lacking if lacking >= 0 else int(self._filled[needed - 1]) + 1

    @property
    def halfway(self) -> int:
        """The tick by which about half of the readings have come."""
        is_whole = 0 < len(self._filled) < _MOST_LOOKED_AT
        return int(self._filled[len(self._filled) // 2]) if is_whole else self._ticks // 2

    @property
    def filled_ticks(self) -> int:
        """All of the recording's, if they are few."""
        return len(self._filled)


class Searched:
    """Counts the ticks after training on which a watched sensor has a reading."""

    def __init__(self, recording: Ticks) -> None:
        self._recording = recording
        self.ticks = self._first = self._last = 0

    def add(self, first_tick: int, block: Floats, dropped: Collection[str]) -> None:
        if dropped:
            block = block.compress([name not in dropped for name in self._recording.sensors], axis=1)
        if len(filled := _filled(block)):
            self._first = self._first if self.ticks else first_tick + int(filled[0])
            self._last, self.ticks = first_tick + int(filled[-1]), self.ticks + len(filled)

    def summary(self, events: int) -> str:
        first, last = (time_in_words(at, self._recording.time_of(at)) for at in (self._first, self._last))
        tick_seconds = self._recording.tick_seconds
        span = f" ({duration((self._last - self._first + 1) * tick_seconds)})" if tick_seconds else ""
        found = counted(events, "event") if events else "No events"
        return f"{found} in {counted(self.ticks, 'tick')} with readings, from {first} to {last}{span}."


def _is_regular(recording: Ticks) -> bool:
    """Whether the first reading of the file showed a row for each tick, and too few blanks to matter."""
    if not isinstance(recording, Recording) or recording.distinct_times != recording.ticks:
        return False
    fullest = max(summary.count for summary in recording.summaries.values())
    return abs(recording.ticks - fullest) <= min(recording.ticks // 5, LONGEST_DEFAULT_TRAINING) // 10


def _filled(block: Floats) -> Integers:
    # One sensor usually settles it, which spares a pass over the others.
    if np.isfinite(block[:, 0]).all():
        return np.arange(len(block), dtype=np.int64)
    return np.flatnonzero(np.isfinite(block).any(axis=1)).astype(np.int64)
