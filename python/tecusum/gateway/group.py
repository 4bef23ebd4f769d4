"""Feeds one group's ticks to its `Monitor`, and knows which sensors have gone silent."""

import time
from collections.abc import Sequence

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._base.messages import Message
from tecusum._base.words import counted, in_words
from tecusum._monitoring.describing import left_out
from tecusum._monitoring.events import Event
from tecusum._monitoring.monitor import Monitor
from tecusum._monitoring.observer import Observer
from tecusum._monitoring.quiet import QuietRecording, training_ticks
from tecusum._monitoring.training import Baseline, NothingToTrainError
from tecusum._monitoring.watcher import Watcher
from tecusum._native import ColumnTallies
from tecusum.gateway.config import GroupConfig
from tecusum.gateway.host import give_back
from tecusum.gateway.log import Log
from tecusum.gateway.roster import Roster
from tecusum.gateway.sources.clocks import Clock
from tecusum.gateway.sources.ticks import Block
from tecusum.recordings.sensors.columns import Tally, find_sentinels, is_counter, sentinel_notes
from tecusum.recordings.text.table import Fault
from tecusum.recordings.times.grid import Integers, to_blocks

_MOST_TRAINING_READINGS = 10_000_000
# A sensor is silent after this many of its usual gaps between readings.
_GAPS_TO_SILENCE = 10
_SENSORS_JUDGED_A_SECOND = 10_000


class Group(Observer):
    is_frugal = True

    def __init__(self, config: GroupConfig, log: Log) -> None:
        self.monitor: Monitor | None = None
        """None until it is trained."""
        self.is_calibrating = self.has_searched = False
        self.patience: Floats = np.empty(0)
        """For each sensor, the ticks without a reading after which it is silent."""
        self._config, self._log = config, log
        self._roster = Roster(config, log, config.most_sensors)
        self._in_training: Monitor | None = None
        self._training_end = self._events_doubted = 0
        self._rhythms: dict[str, tuple[float, float]] = {}
        """Each sensor's patience, and the ticks from its last reading to the end of training."""
        self._last_heard: Floats = np.empty(0)
        self._break_ticks: float | None = None
        """Set from resuming until the first tick."""
        self._resumed_at = self._hint_at = 0.0
        self._failure: Exception | str | None = None
        self._tallies, self._hinted = ColumnTallies(0), set[str]()

    def resume(
        self, watcher: Watcher, patience: Floats, tick_seconds: float | None, break_ticks: float
    ) -> None:
        self.monitor = Monitor._of(watcher.baseline.sensors, self._config.settings, tick_seconds, self)
        self.monitor._watch(watcher)
        self._roster.close(watcher.baseline.sensors, watcher.baseline.dropped)
        self.patience, self._last_heard = patience, np.full(len(patience), -np.inf)
        self._tallies = ColumnTallies(len(patience))
        self._break_ticks, self._resumed_at = break_ticks, time.monotonic()

    def take(self, block: Block, clock: Clock) -> list[Event]:
        while len(block.numbers) and self.monitor is None:
            try:
                block = self._train(block, clock)
            except NothingToTrainError as error:
                if isinstance(self._config.training, QuietRecording):
                    raise
                self._failure = self._roster.why_empty() or error
                self._log.trouble("untrained", Message("Training starts again: {}.", self._failure))
                block = block.where(slice(np.searchsorted(block.numbers, self._training_end), None))
                self._in_training, self.is_calibrating = None, False
        if not len(numbers := block.numbers) or self.monitor is None:
            return []
        if self._break_ticks is not None:
            if self._break_ticks and clock.tick_seconds:
                # The break lasts until the first reading, which a broker that is away can put off.
                waited = (time.monotonic() - self._resumed_at) / clock.tick_seconds
                self._break_ticks += max(waited - int(numbers[-1] + 1 - numbers[0]), 0)
            self.monitor._bridge_break(int(numbers[0]), self._break_ticks)
            self._break_ticks = None
        rows = self._roster.rows(block)
        if np.isfinite(rows[-1]).all():
            self._last_heard[:] = numbers[-1] + 1
        else:
            heard = np.where(np.isfinite(rows), numbers[:, None] + 1, -np.inf).max(axis=0)
            self._last_heard = np.maximum(self._last_heard, heard)
        self._tallies.add(rows.ravel())
        self.has_searched = self.has_searched or bool(np.isfinite(rows).any())
        if events := _feed(self.monitor, numbers, rows):
            self._hint_at_sentinels(self.monitor.sensors)
        if (watcher := self.monitor._watcher) and watcher.quantities.doubts:
            self._log.say(*watcher.quantities.doubts)
            watcher.quantities.doubts.clear()
        return events

    def why_untrained(self) -> str:
        """Once the input has ended."""
        if cause := self._roster.why_empty() or self._failure:
            return Message("{}", cause)
        if (monitor := self._in_training) is None:
            return "the input ended without a reading"
        gathered = counted(monitor._quiet.filled, "tick")
        return f"the input ended before training did, after {gathered}; give a shorter --train"

    def silent(self, idle_ticks: float = 0) -> list[str]:
        """`idle_ticks` have passed since the last tick taken."""
        if self.monitor is None:
            return []
        is_silent = self.monitor.ticks + idle_ticks - self._last_heard > self.patience
        return [self.monitor.sensors[at] for at in np.flatnonzero(is_silent)]

    def _train(self, block: Block, clock: Clock) -> Block:
        """Returns the ticks that were not needed."""
        monitor = self._in_training or self._start_training(int(block.numbers[0]), clock)
        if self.monitor is not None:
            return block
        end = int(np.searchsorted(block.numbers, self._training_end))
        numbers, rows = block.numbers[:end], self._roster.rows(block.where(slice(end)))
        if cause := self._roster.why_empty():
            self._log.trouble("unchosen", f"So far, {cause}.")
        monitor._set_sensors(self._roster.columns)
        monitor._in_full |= {name: others[0] for name, others in block.aliases.items()}
        _feed(monitor, numbers, rows)
        if self.monitor is None and end < len(block.numbers):
            _feed(monitor, np.array([self._training_end - 1], np.int64), np.full((1, rows.shape[1]), np.nan))
        return block.where(slice(end, None))

    def _hint_at_sentinels(self, names: Sequence[str]) -> None:
        if time.monotonic() >= self._hint_at:
            self._hint_at = time.monotonic() + len(names) / _SENSORS_JUDGED_A_SECOND
            tallies = (Tally(*result, Fault(0, 0, "")) for result in self._tallies.results())
            found = find_sentinels(dict(zip(names, tallies, strict=True)))
            self._log.say(*sentinel_notes({value: found[value] for value in found.keys() - self._hinted}))
            self._hinted.update(found)

    def _start_training(self, first_tick: int, clock: Clock) -> Monitor:
        config, training, names, tick_seconds = self._config, self._config.training, [], clock.tick_seconds
        if isinstance(training, QuietRecording):
            names = [name for name in training.sensors if not self._roster.is_excluded(name)]
        else:
            length = training_ticks(training, config.settings, tick_seconds)
            most = min(config.most_sensors, max(1, _MOST_TRAINING_READINGS // length))
            self._roster, self._training_end = Roster(config, self._log, most), first_tick + length
            span = in_words(length, tick_seconds)
            self._log.trouble("training", f"Training on the next {span}, taken to be quiet.")
        monitor = self._in_training = Monitor._of(
            names, config.settings, tick_seconds, self, first_tick=first_tick
        )
        monitor._start_training(training, clock.time_of(first_tick))
        return monitor

    def gathered(self, names: Sequence[str], quiet: Floats) -> Sequence[str]:
        self.is_calibrating = True
        is_live, counters = not isinstance(self._config.training, QuietRecording), {}
        for name, column in zip(names, quiet.T, strict=True):
            if len(heard := np.flatnonzero(np.isfinite(column))):
                since = len(quiet) - 1 - heard[-1] if is_live else np.inf
                self._rhythms[name] = _GAPS_TO_SILENCE * len(quiet) / len(heard), since
            unit_steps = int(np.count_nonzero(np.diff(column[heard]) == 1))
            if is_live and not self._config.reading.columns and is_counter(unit_steps, len(heard)):
                counters[name] = "a counter"
        self._log.say(*left_out("Left out", dict(sorted(counters.items()))))
        return [name for name in names if name not in counters]

    def fitted(self) -> None:
        # Calibration needs the room.
        give_back()

    def trained(self, baseline: Baseline, first_tick: int) -> None:
        give_back()
        monitor, self._in_training = self._in_training, None
        assert monitor is not None
        monitor._set_sensors(baseline.sensors)
        self._roster.close(baseline.sensors, self._roster.columns)
        self.patience, since = np.transpose([self._rhythms[name] for name in baseline.sensors])
        unheard = [name for name in baseline.dropped if name not in self._rhythms]
        self._last_heard, self._rhythms = first_tick - since, {}
        self._tallies = ColumnTallies(len(baseline.sensors))
        self._log.say(*monitor._notes)
        if not isinstance(self._config.training, QuietRecording):
            self._log.say(*self._roster.doubts(unheard))
        self.monitor, self.is_calibrating = monitor, False

    def relearnt(self, baseline: Baseline) -> None:
        give_back()
        self._log.say(f"Learnt again from the recent readings. Threshold {baseline.threshold:.4g}.")

    def changed(self, events: Sequence[Event]) -> None:
        if not (events and self.monitor and (watcher := self.monitor._watcher)):
            return
        # It is said again each time that the count has doubled.
        if watcher.events >= 2 * self._events_doubted and (notes := self.monitor._late_notes()):
            self._log.say(*notes)
            self._events_doubted = watcher.events


def _feed(monitor: Monitor, numbers: Integers, rows: Floats) -> list[Event]:
    blocks = to_blocks([(numbers - monitor.ticks, rows)]) if len(numbers) else ()
    return [event for block in blocks for event in monitor._feed(block)]
