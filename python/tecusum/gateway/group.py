"""One group's ticks in, events out: first training, then the monitor that `detect` runs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tecusum._base.arrays import Floats
from tecusum._base.words import in_words
from tecusum._detection.conditioning import trackers
from tecusum._detection.conditioning.model import FEWEST_READINGS
from tecusum._monitoring.describing import assumptions, left_out
from tecusum._monitoring.events import Change
from tecusum._monitoring.monitor import Monitor
from tecusum._monitoring.quiet_recording import QuietRecording
from tecusum._monitoring.training import Baseline, NothingToTrainError, learn
from tecusum.gateway.config import GroupConfig
from tecusum.gateway.host import give_back
from tecusum.gateway.log import Log
from tecusum.gateway.roster import Roster, counters
from tecusum.gateway.sources.ticks import Tick

_MOST_TRAINING_READINGS = 10_000_000
_BLOCK_READINGS = 1 << 16
# A sensor is silent after this many of its usual gaps between readings.
_GAPS_TO_SILENCE = 10
# After a longer break, a sensor that wanders may be anywhere.
_SHORT_BREAK = 60


class _Beat(NamedTuple):
    """How a sensor reported in training."""

    patience: float
    ticks_since: int
    """Since its last reading."""


def _beats(quiet: Floats, names: list[str]) -> dict[str, _Beat]:
    return {
        name: _Beat(_GAPS_TO_SILENCE * len(quiet) / is_heard.sum(), int(is_heard[::-1].argmax()))
        for name, is_heard in zip(names, map(np.isfinite, quiet.T), strict=True)
        if is_heard.any()
    }


class Group:
    def __init__(self, config: GroupConfig, log: Log) -> None:
        self.monitor: Monitor | None = None
        self.is_calibrating = False
        self.patience: Floats = np.empty(0)
        """For each sensor, the ticks without a reading after which it is silent."""
        self._config, self._log = config, log
        self._roster = Roster(config, log, config.most_sensors)
        self._quiet: Floats = np.empty((0, 0))
        self._quiet_filled = 0
        self._training = range(0)
        self._last_heard: Floats = np.empty(0)
        self._break_ticks: float | None = None
        """Set from resuming until the first tick."""

    def resume(self, monitor: Monitor, patience: Floats, break_ticks: float) -> None:
        self._watch(monitor, patience, monitor.baseline.dropped)
        self._break_ticks = break_ticks

    def take(self, ticks: Sequence[Tick], tick_seconds: float | None) -> list[Change]:
        """The ticks are in order. Those left out between them had no readings."""
        while ticks and self.monitor is None:
            ticks = self._train(ticks, tick_seconds)
        if not ticks or self.monitor is None:
            return []
        if self._break_ticks is not None:
            self._bridge_break(self.monitor, ticks[0].number, self._break_ticks)
        return self._feed(
            self.monitor, np.array([tick.number for tick in ticks], np.int64), self._roster.rows(ticks)
        )

    def silent(self, idle_ticks: float = 0) -> list[str]:
        """`idle_ticks` have passed since the last tick taken."""
        if self.monitor is None:
            return []
        is_silent = self.monitor.next_tick + idle_ticks - self._last_heard > self.patience
        return [self.monitor.baseline.sensors[at] for at in np.flatnonzero(is_silent)]

    def _feed(self, monitor: Monitor, numbers: NDArray[np.int64], rows: Floats) -> list[Change]:
        heard = np.where(np.isfinite(rows), numbers[:, None] + 1, -np.inf).max(axis=0)
        self._last_heard = np.maximum(self._last_heard, heard)
        changes = []
        while (start := monitor.next_tick) <= numbers[-1]:
            end = min(start + max(1, _BLOCK_READINGS // rows.shape[1]), int(numbers[-1]) + 1)
            block, inside = (
                np.full((end - start, rows.shape[1]), np.nan),
                (numbers >= start) & (numbers < end),
            )
            block[numbers[inside] - start] = rows[inside]
            changes += monitor.feed(block)
        return changes

    def _bridge_break(self, monitor: Monitor, first_tick: int, break_ticks: float) -> None:
        skipped = max(first_tick - monitor.next_tick, 0)
        monitor.skip(skipped)
        values, starts, counts, rows = monitor.detector._snapshot()
        if rows and max(skipped, break_ticks) > _SHORT_BREAK and monitor.merger.current is None:
            monitor.detector._restore(
                values, starts, counts, trackers.to_rows(trackers.after_a_break(trackers.from_rows(rows)))
            )
        self._break_ticks = None

    def _train(self, ticks: Sequence[Tick], tick_seconds: float | None) -> Sequence[Tick]:
        """Returns the ticks that were not needed."""
        training, settings = self._config.training, self._config.settings
        if isinstance(training, QuietRecording):
            self.is_calibrating = True
            names = [name for name in training.sensors if self._roster.is_chosen(name)]
            baseline = training.train(settings, names, tick_seconds)
            self._start(baseline, _beats(training.readings_of(names), names), ticks[0].number, tick_seconds)
            return ticks
        if not self._training:
            length = training.ticks("--train", tick_seconds, least=FEWEST_READINGS)
            self._training = range(ticks[0].number, ticks[0].number + length)
            self._roster = Roster(
                self._config,
                self._log,
                min(self._config.most_sensors, max(1, _MOST_TRAINING_READINGS // length)),
            )
            self._log.trouble(
                "training", f"Training on the next {in_words(length, tick_seconds)}, taken to be quiet."
            )
        inside = [tick for tick in ticks if tick.number in self._training]
        if heard := [tick for tick in inside if tick.readings]:
            self._keep([tick.number - self._training.start for tick in heard], self._roster.rows(heard))
        if ticks[-1].number + 1 >= self._training.stop:
            self._finish_training(tick_seconds)
        return ticks[len(inside) :]

    def _keep(self, numbers: list[int], rows: Floats) -> None:
        """Rows are blanked as training reaches them, so that making room for a sensor costs little."""
        filled, narrow = self._quiet_filled, self._quiet
        if narrow.shape != (len(self._training), rows.shape[1]):
            self._quiet = np.empty((len(self._training), rows.shape[1]))
            self._quiet[:filled] = np.nan
            self._quiet[:filled, : narrow.shape[1]] = narrow[:filled]
        self._quiet_filled = numbers[-1] + 1
        self._quiet[filled : self._quiet_filled] = np.nan
        self._quiet[numbers] = rows

    def _finish_training(self, tick_seconds: float | None) -> None:
        quiet, first_tick = self._quiet, self._training.stop
        quiet[self._quiet_filled :] = np.nan
        self._training, self._quiet, self._quiet_filled = range(0), np.empty((0, 0)), 0
        is_counter = counters(quiet) & (not self._config.reading.columns)
        names = [name for name, counts in zip(self._roster.columns, is_counter, strict=True) if not counts]
        self._log.say(
            *left_out("Left out", dict.fromkeys(sorted(self._roster.columns.keys() - names), "a counter"))
        )
        quiet = quiet[:, ~is_counter] if is_counter.any() else quiet
        self.is_calibrating = True
        try:
            calibrate, beats = learn(self._config.settings, names, quiet, tick_seconds), _beats(quiet, names)
            # Calibration needs the room.
            del quiet
            give_back()
            baseline = calibrate()
            give_back()
            self._start(baseline, beats, first_tick, tick_seconds)
        except NothingToTrainError as error:
            self._log.trouble("untrained", f"Training starts again: {error}.")
        finally:
            self.is_calibrating = False

    def _start(
        self, baseline: Baseline, beats: dict[str, _Beat], first_tick: int, tick_seconds: float | None
    ) -> None:
        patience = np.array([beats[name].patience for name in baseline.sensors])
        self._watch(Monitor(baseline, baseline.sensors, first_tick), patience, self._roster.columns)
        if not isinstance(self._config.training, QuietRecording):
            self._last_heard = np.array(
                [first_tick - beats[name].ticks_since for name in baseline.sensors], float
            )
        self._log.say(*assumptions(baseline, tick_seconds))
        self.is_calibrating = False

    def _watch(self, monitor: Monitor, patience: Floats, known: dict[str, int] | dict[str, str]) -> None:
        self._roster.close(monitor.baseline.sensors, list(known))
        self.patience, self._last_heard = patience, np.full(len(patience), -np.inf)
        self.monitor = monitor
