"""Feeds one group's ticks to its `Monitor`, and knows which sensors have gone silent."""

import time
from collections.abc import Sequence

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._base.messages import Message
from tecusum._base.words import in_words
from tecusum._monitoring.describing import left_out
from tecusum._monitoring.events import Event
from tecusum._monitoring.monitor import Monitor
from tecusum._monitoring.observer import Observer
from tecusum._monitoring.quiet import QuietRecording, training_ticks
from tecusum._monitoring.training import Baseline, NothingToTrainError
from tecusum._monitoring.watcher import Watcher
from tecusum.gateway.config import GroupConfig
from tecusum.gateway.host import give_back
from tecusum.gateway.log import Log
from tecusum.gateway.roster import Roster
from tecusum.gateway.sources.clocks import Clock
from tecusum.gateway.sources.ticks import Tick
from tecusum.recordings.sensors.columns import is_counter
from tecusum.recordings.times.grid import Integers, to_blocks

_MOST_TRAINING_READINGS = 10_000_000
# A sensor is silent after this many of its usual gaps between readings.
_GAPS_TO_SILENCE = 10


class Group(Observer):
    is_frugal = True

    def __init__(self, config: GroupConfig, log: Log) -> None:
        self.monitor: Monitor | None = None
        """None until it is trained."""
        self.is_calibrating = False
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
        self._resumed_at = 0.0

    def resume(
        self, watcher: Watcher, patience: Floats, tick_seconds: float | None, break_ticks: float
    ) -> None:
        self.monitor = Monitor._of(watcher.baseline.sensors, self._config.settings, tick_seconds, self)
        self.monitor._watch(watcher)
        self._roster.close(watcher.baseline.sensors, watcher.baseline.dropped)
        self.patience, self._last_heard = patience, np.full(len(patience), -np.inf)
        self._break_ticks, self._resumed_at = break_ticks, time.monotonic()

    def take(self, ticks: Sequence[Tick], clock: Clock) -> list[Event]:
        """The ticks are in order. Those left out between them had no readings."""
        while ticks and self.monitor is None:
            try:
                ticks = self._train(ticks, clock)
            except NothingToTrainError as error:
                if isinstance(self._config.training, QuietRecording):
                    raise
                self._log.trouble("untrained", Message("Training starts again: {}.", error))
                ticks = [tick for tick in ticks if tick.number >= self._training_end]
                self._in_training, self.is_calibrating = None, False
        if not ticks or self.monitor is None:
            return []
        if self._break_ticks is not None:
            if self._break_ticks and clock.tick_seconds:
                # The break lasts until the first reading, which a broker that is away can put off.
                waited = (time.monotonic() - self._resumed_at) / clock.tick_seconds
                self._break_ticks += max(waited - (ticks[-1].number + 1 - ticks[0].number), 0)
            self.monitor._bridge_break(ticks[0].number, self._break_ticks)
            self._break_ticks = None
        rows, numbers = self._roster.rows(ticks), np.array([tick.number for tick in ticks], np.int64)
        heard = np.where(np.isfinite(rows), numbers[:, None] + 1, -np.inf).max(axis=0)
        self._last_heard = np.maximum(self._last_heard, heard)
        return _feed(self.monitor, numbers, rows)

    def silent(self, idle_ticks: float = 0) -> list[str]:
        """`idle_ticks` have passed since the last tick taken."""
        if self.monitor is None:
            return []
        is_silent = self.monitor.ticks + idle_ticks - self._last_heard > self.patience
        return [self.monitor.sensors[at] for at in np.flatnonzero(is_silent)]

    def _train(self, ticks: Sequence[Tick], clock: Clock) -> Sequence[Tick]:
        """Returns the ticks that were not needed."""
        monitor = self._in_training or self._start_training(ticks[0].number, clock)
        if self.monitor is not None:
            return ticks
        inside = [tick for tick in ticks if tick.number < self._training_end]
        later, last = ticks[len(inside) :], self._training_end - 1
        if later and not (inside and inside[-1].number == last):
            inside.append(Tick(last, {}))
        rows = self._roster.rows(inside)
        monitor._set_sensors(self._roster.columns)
        _feed(monitor, np.array([tick.number for tick in inside], np.int64), rows)
        return later

    def _start_training(self, first_tick: int, clock: Clock) -> Monitor:
        config, training, names, tick_seconds = self._config, self._config.training, [], clock.tick_seconds
        if isinstance(training, QuietRecording):
            names = [name for name in training.sensors if self._roster.is_chosen(name)]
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
        self._last_heard, self._rhythms = first_tick - since, {}
        self._log.say(*monitor._notes)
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
    blocks = to_blocks([(numbers - monitor.ticks, rows)])
    return [event for block in blocks for event in monitor._feed(block)]
