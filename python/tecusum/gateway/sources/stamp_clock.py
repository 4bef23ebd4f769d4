"""Puts rows on ticks by the times written in them, as `detect` does, and rides out wrong clocks.

A time that does not follow on is judged by the rows after it. If they go with it, it is a gap, or the clock
was set. If not, it is one wrong time, or its sender's clock is wrong and is corrected from then on.
"""

import math
import time
from collections.abc import Iterator
from enum import Enum, auto
from statistics import median

import numpy as np

from tecusum._base.state_file import Tree
from tecusum._base.words import quoted
from tecusum.gateway.log import Log
from tecusum.gateway.sources.clocks import PAUSE_AFTER_A_ROW, RECENT_STEPS, RowClock
from tecusum.gateway.sources.stamp_grid import StampGrid
from tecusum.gateway.sources.ticks import Block
from tecusum.recordings.streams.roll import Roll
from tecusum.recordings.streams.stream import Readings
from tecusum.recordings.times.grid import Integers

# Up to this many steps behind, a row is only late.
_MOST_STEPS_LATE = 3
# In ticks. A longer jump is a clock being set, not a gap.
_LONGEST_GAP = 100_000
_MOST_REPEATS, _CLOCKS_NAMED_AT_ONCE = 200, 16
_DROPPED = -2
_OUT_OF_ORDER = "If the rows are not in time order, detect sorts them."


class _Verdict(Enum):
    ALONE = auto()
    """The other rows keep to the clock."""
    SHARED = auto()


class StampClock(RowClock):
    kind = "stamps"

    def __init__(self, grid: StampGrid, log: Log) -> None:
        super().__init__(grid.tick_seconds, log)
        self.grid = grid
        self._reach = math.ceil(grid.row_step / grid.step - 0.01) or 1
        """The ticks from one row of a sender to its next."""
        self._doubted: tuple[Readings, Roll] | None = None
        """From a row that cannot be judged yet."""
        self._errors: dict[int, float] = {}
        """How far each wrong clock is ahead."""
        self._suspects: dict[int, tuple[int, int]] = {}
        """The line and the tick at which a clock was first wrong, until that is reported."""
        self._moved_at, self._paced = time.monotonic(), 0
        """When a tick last began, and how many in a row have kept pace with the real time."""
        self._resumed_after: int | None = None

    def add(self, readings: Readings, roll: Roll, verdict: _Verdict | None = None) -> Iterator[Block]:
        """`verdict` is for the first row that is in doubt."""
        if self._doubted:
            readings, self._doubted = self._doubted[0].followed_by(readings), None
        self._make_room(roll)
        before, ticks = self._now, self._in_order(readings)
        if (done := len(ticks)) < len(readings.lines):
            rest = self._one_by_one(readings.where(slice(done, None)), roll, verdict)
            ticks = np.concatenate([ticks, np.array(rest, np.int64)])
        if len(ticks) < len(readings.lines):
            self._doubted = readings.where(slice(len(ticks), None)), roll
        if self._now > before:
            is_paced = self._now - before <= 3 * self._reach and self._has_passed(self._now - before)
            self._paced = (self._paced + 1) * is_paced
            self._moved_at = time.monotonic()
        kept = slice(len(ticks)) if ticks.min(initial=0) >= 0 else np.flatnonzero(ticks >= 0)
        return self._gather(ticks[kept], readings.where(kept), roll) if len(ticks[kept]) else iter(())

    def due(self, idle_seconds: float) -> Iterator[Block]:
        # An event must not wait for the next row where a gap is plain, or costs little if it is none.
        if self._doubted and idle_seconds >= PAUSE_AFTER_A_ROW and (jump := self._doubted_jump()) > 0:
            is_short = jump <= RECENT_STEPS * self._reach and self._active() <= 1
            if is_short or self._has_passed(jump):
                yield from self._give_verdict(_Verdict.SHARED)
        yield from super().due(idle_seconds)

    def flush(self) -> Iterator[Block]:
        while self._doubted:
            is_gap = 0 < self._doubted_jump() <= _LONGEST_GAP
            yield from self._give_verdict(_Verdict.SHARED if is_gap else _Verdict.ALONE)
        yield from super().flush()

    def shift(self, by: int) -> None:
        """All times so far were out by this much."""
        self.grid.shift(by)
        if self._doubted:
            readings, roll = self._doubted
            self._doubted = readings._replace(times=readings.times + by), roll

    def time_of(self, tick: int) -> str | float:
        return self.grid.shown(tick)

    def saved(self) -> Tree:
        return super().saved() | self.grid.saved(self._now)

    def resume(self, saved: Tree, next_tick: int) -> None:
        super().resume(saved, next_tick)
        self._resumed_after = self._now

    def _is_tick_whole(self) -> bool:
        return self.grid.step <= self.grid.row_step and self._senders_since(self._now) == self._active()

    @property
    def _is_live(self) -> bool:
        return self._paced > 2

    def _active(self) -> int:
        return self._senders_since(self._now - RECENT_STEPS * self._reach)

    def _has_passed(self, ticks: int) -> bool:
        """Whether about so long has really gone by since the last tick began."""
        waited = time.monotonic() - self._moved_at
        return self._now == self._resumed_after or waited >= 0.8 * ticks * (self.tick_seconds or math.inf)

    def _doubted_jump(self) -> int:
        assert self._doubted is not None
        first = self._doubted[0]
        return self._corrected_tick(float(first.times[0]), int(first.senders[0])) - self._now

    def _give_verdict(self, verdict: _Verdict) -> Iterator[Block]:
        assert self._doubted is not None
        (readings, roll), self._doubted = self._doubted, None
        return self.add(readings, roll, verdict)

    def _in_order(self, readings: Readings) -> Integers:
        """The ticks of the first rows, as far as `_one_by_one` would plainly take them as they are."""
        ticks = self.grid.ticks_of(readings.times)
        steps = np.diff(ticks, prepend=self._now)
        is_odd = (steps < 0) | (steps > RECENT_STEPS * self._reach)
        is_odd[0] |= bool(self._errors) or self._is_live or not (steps[0] or self._is_open)
        end = int(is_odd.argmax()) if is_odd.any() else len(ticks)
        # A short gap is proved by two more ticks.
        latest = np.flatnonzero(steps[:end])[-2:]
        if (unproved := latest[steps[latest] > self._reach]).size:
            end = int(unproved[0])
        if end:
            self._now, self._is_open = int(ticks[end - 1]), True
            self._heard[readings.senders[:end]] = ticks[:end]
        return ticks[:end]

    def _one_by_one(self, readings: Readings, roll: Roll, verdict: _Verdict | None) -> list[int]:
        """Stops at a row that cannot be judged yet."""
        lines, times, senders = readings.lines.tolist(), readings.times.tolist(), readings.senders.tolist()
        ticks, heard = [], self._heard
        for at, (line, stamp, sender) in enumerate(zip(lines, times, senders, strict=True)):
            if sender in self._errors:
                self._review(sender, stamp, roll)
            tick = self._corrected_tick(stamp, sender)
            if not -_MOST_STEPS_LATE * self._reach <= tick - self._now <= self._reach:
                witnesses = ((times[later], senders[later]) for later in range(at + 1, len(times)))
                if (verdict := verdict or self._judge(tick, sender, witnesses)) is None:
                    break
                settle = self._follow if verdict is _Verdict.SHARED else self._correct
                tick, verdict = settle(line, stamp, sender), None
            elif tick < self._now:
                text = f"Line {line} is a little late, so the rows are not in time order. "
                self._log.trouble("order", text + "Such a row counts for the tick in which it comes.")
                tick = max(self._now, 0)
            if tick == self._now and not self._is_open:
                # The tick has been judged. In the next one, a repeated radio frame would count twice.
                tick = _DROPPED if heard[sender] == tick else tick + 1
                if tick == _DROPPED:
                    self._log.drop("late")
            if tick != _DROPPED:
                self._now, self._is_open, heard[sender] = tick, True, tick
            ticks.append(tick)
        return ticks

    def _corrected_tick(self, stamp: float, sender: int) -> int:
        return self.grid.tick_of(stamp - self._errors.get(sender, 0))

    def _judge(self, tick: int, sender: int, witnesses: Iterator[tuple[float, int]]) -> _Verdict | None:
        active, is_ahead, senders, ticks = self._active(), tick > self._now, {sender}, {tick}
        for count, (stamp, other) in enumerate(witnesses, 1):
            theirs = self._corrected_tick(stamp, other)
            if abs(theirs - self._now) <= abs(theirs - tick):
                return _Verdict.ALONE
            senders.add(other)
            ticks.add(theirs)
            if len(senders) > max(1, active / 2):
                return _Verdict.SHARED
            if len(ticks) > min(active, 2) or count == _MOST_REPEATS + len(self._heard):
                return _Verdict.SHARED if is_ahead or active <= 1 else _Verdict.ALONE
        return None

    def _next_tick_of(self, sender: int) -> int:
        return max(self._now + self._reach * (int(self._heard[sender]) == self._now), 0)

    def _follow(self, line: int, stamp: float, sender: int) -> int:
        """The time has jumped for everyone."""
        tick = self._corrected_tick(stamp, sender)
        jump, is_plain = tick - self._now, self._has_passed(tick - self._now)
        if 0 < jump <= _LONGEST_GAP and (is_plain or not self._is_live or jump <= RECENT_STEPS * self._reach):
            if jump > RECENT_STEPS * self._reach and not is_plain:
                text = f"The time jumps forward by {self.grid.in_words(jump)} at line {line}: "
                self._log.trouble("gap", text + "an outage, or a clock that was set. It is taken as a gap.")
            return tick
        tick = self._next_tick_of(sender)
        self._set(tick, stamp - self._errors.get(sender, 0), line)
        return tick

    def _set(self, tick: int, stamp: float, line: int) -> None:
        way = "forward" if stamp > self.grid.time_of(tick) else "back"
        self.grid.set(tick, stamp)
        if self._now > 0:
            text = f"The time has jumped {way} to {self.grid.shown(tick)} at line {line}, "
            text += "so the clock seems to have been set; going on from there."
            self._log.trouble("clock", text if way == "forward" else f"{text} {_OUT_OF_ORDER}")

    def _correct(self, line: int, stamp: float, sender: int) -> int:
        """The time is wrong for this sender only."""
        if self._active() <= 1 and self._heard[sender] >= self._now - RECENT_STEPS * self._reach:
            text = f"Dropped line {line}, whose time is out of order with those around it."
            self._log.drop("stray_time", text)
            return _DROPPED
        tick = max(self._now, 0)
        self._errors[sender], self._suspects[sender] = stamp - self.grid.time_of(tick), (line, tick)
        behind = [error for error in self._errors.values() if error < 0]
        if len(behind) > max(self._active() / 2, 1):
            # Most cannot be wrong, so it is the rest who are ahead.
            error = median(behind)
            self._set(tick, self.grid.time_of(tick) + error, line)
            self._errors = {one: self._errors.get(one, 0) - error for one in range(len(self._heard))}
            self._suspects = {one: (0, tick) for one in self._errors}
        return tick

    def _review(self, sender: int, stamp: float, roll: Roll) -> None:
        """Only its later rows show whether one time was wrong, or a clock."""
        name, suspect = quoted(roll.senders.names[sender] or "unnamed"), self._suspects.get(sender)
        if -1 <= self.grid.tick_of(stamp) - self._now <= self._reach:
            del self._errors[sender]
            if (suspect := self._suspects.pop(sender, None)) and suspect[0]:
                text = f"One time of {name} is out of order, on line {suspect[0]}; "
                self._log.trouble("stray_time", text + "its place in the stream is used instead.")
        elif suspect and self._now > suspect[1] + self._reach:
            del self._suspects[sender]
            error = self._errors[sender] / self.grid.step
            text = f"The clock of {name} is about {self.grid.in_words(abs(error))} "
            text += f"{'ahead of' if error > 0 else 'behind'} the others; its readings are given their time."
            self._log.trouble(
                f"sender_{sender % _CLOCKS_NAMED_AT_ONCE}", text + f" {_OUT_OF_ORDER}" * (error < 0)
            )
