"""Runs one group: from its source, through its monitor, to its outputs and its state file."""

import json
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from tecusum._base.state_file import Tree
from tecusum._monitoring.describing import assumptions, event_fields
from tecusum._monitoring.events import Change
from tecusum.gateway import checkpoint as _checkpoint
from tecusum.gateway.config import GroupConfig
from tecusum.gateway.group import Group
from tecusum.gateway.log import Log
from tecusum.gateway.sinks.metrics import Status
from tecusum.gateway.sources.stdin import LineSource
from tecusum.gateway.sources.ticks import Tick

if TYPE_CHECKING:
    from tecusum.gateway.broker import Connection, MqttSource

Announce = Callable[[Tree], None]

# Rarely enough for an SD card.
_SAVE_EVERY_SECONDS, _RETRY_SAVE_SECONDS = 3600.0, 60.0


class Worker:
    def __init__(self, config: GroupConfig, announce: Announce, log: Log) -> None:
        self.heartbeat = time.monotonic()
        self.failure: BaseException | None = None
        self.group = Group(config, log)
        self.status = Status(config.name)
        self._config, self._announce, self._log = config, announce, log
        self._connection: Connection | None = None
        self._source: LineSource | MqttSource
        if config.broker:
            from tecusum.gateway import broker as _mqtt

            self._connection = _mqtt.Connection(config.name, config.broker, config.topics, log)
        self._source = (
            _mqtt.MqttSource(config, self._connection, log)
            if self._connection and config.topics
            else LineSource(config, log)
        )
        self._announced: Tree = {}
        self._events = 0
        self._save_at = 0.0
        self._saved_undelivered = False
        if config.state_path and (checkpoint := _checkpoint.load(config.state_path, config)):
            self._resume(checkpoint)

    def run(self, stop: threading.Event) -> None:
        try:
            if self._connection:
                self._connection.start()
            while not stop.is_set() and not self._source.has_ended:
                self._take(self._source.poll())
                self.heartbeat = time.monotonic()
            self._finish()
        except BaseException as error:
            self.failure = error
        finally:
            self._close()

    def _resume(self, checkpoint: _checkpoint.Checkpoint) -> None:
        tick_seconds = checkpoint.clock["tick_seconds"]
        is_live = checkpoint.clock["kind"] == "arrival"
        self._source.resume(checkpoint.clock, checkpoint.monitor.next_tick)
        self.group.resume(
            checkpoint.monitor, checkpoint.patience, checkpoint.age_seconds / tick_seconds if is_live else 0
        )
        self._announced, self._events = checkpoint.announced, checkpoint.events
        self._save_at, self._saved_undelivered = (
            time.monotonic() + _SAVE_EVERY_SECONDS,
            bool(checkpoint.undelivered),
        )
        for payload in checkpoint.undelivered if self._connection else []:
            self._connection.queue_event(payload)  # type: ignore[union-attr]
        self._log.say(
            f"Resuming from {self._config.state_path}.",
            *assumptions(checkpoint.monitor.baseline, tick_seconds),
        )

    def _take(self, ticks: list[Tick]) -> None:
        clock = self._source.clock
        self._publish(self.group.take(ticks, clock.tick_seconds) if clock else [])

    def _publish(self, changes: list[Change]) -> None:
        messages = [self._describe(change) for change in changes]
        payloads = [json.dumps(message, allow_nan=False) for message in messages]
        connection = self._connection
        # Saved first, so that no crash can announce an event twice. Only events that must wait for the
        # broker are saved with it, for the same reason.
        waiting = [] if connection is None or connection.is_connected() else payloads
        has_delivered = self._saved_undelivered and connection is not None and not connection.undelivered()
        if changes or has_delivered or time.monotonic() >= self._save_at:
            self._save(waiting)
        for message, payload in zip(messages, payloads, strict=True):
            if connection:
                connection.queue_event(payload)
            self._announce(message)
        self.status = self._status()
        if connection:
            connection.deliver()
            connection.show(self.status.is_available, self.status.is_in_event, json.dumps(self._announced))

    def _describe(self, change: Change) -> Tree:
        assert self._source.clock is not None
        fields = event_fields(change.event, self._source.clock.time_of)
        if change.is_start:
            self._events += 1
        else:
            # The clock may have been set, or the service restarted, since these were first given.
            fields |= {key: self._announced[key] for key in ("onset_time", "alarm_time")}
            if fields["end_tick"] == fields["alarm_tick"]:
                fields["end_time"] = fields["alarm_time"]
        self._announced = {
            **fields,
            "state": "start" if change.is_start else "end",
            "group": self._config.name,
        }
        return self._announced

    def _status(self) -> Status:
        monitor, clock = self.group.monitor, self._source.clock
        is_connected = self._connection.is_connected() if self._connection else None
        status = Status(self._config.name, self._events, self._log.dropped(), is_connected)
        if not isinstance(self._source, LineSource):
            status = status._replace(messages=self._source.messages)
        if monitor is None or clock is None:
            return status
        # Other clocks stand still when the lines stop.
        is_stalled = clock.kind != "arrival" and clock.tick_seconds is not None
        idle_ticks = (
            (time.monotonic() - self._source.last_heard - 1) / (clock.tick_seconds or 1) if is_stalled else 0
        )
        return status._replace(
            sensors=len(monitor.baseline.sensors),
            silent=self.group.silent(max(idle_ticks, 0)),
            statistic=monitor.detector.statistic,
            threshold=monitor.baseline.threshold,
            ticks=monitor.next_tick,
            is_in_event=monitor.merger.current is not None,
        )

    def _save(self, waiting: list[str]) -> None:
        path, monitor, clock = self._config.state_path, self.group.monitor, self._source.clock
        if path is None or monitor is None or clock is None:
            return
        undelivered = (self._connection.undelivered() if self._connection else []) + waiting
        checkpoint = _checkpoint.Checkpoint(
            monitor, self.group.patience, clock.saved(), self._announced, self._events, undelivered
        )
        self._save_at, self._saved_undelivered = time.monotonic() + _SAVE_EVERY_SECONDS, bool(undelivered)
        try:
            _checkpoint.save(path, self._config, checkpoint)
        except OSError as error:
            self._save_at = time.monotonic() + _RETRY_SAVE_SECONDS
            self._log.drop("state_not_saved", f"Cannot save {path}: {error.strerror}. Detection goes on.")

    def _finish(self) -> None:
        has_ended = self._source.has_ended
        if self._source.clock and (has_ended or self.group.monitor):
            self._take(self._source.clock.flush())
        monitor = self.group.monitor
        if monitor is None and has_ended:
            raise ValueError("the input ended before training did; give a shorter --train")
        # With a state file, an event outlives a restart.
        if monitor and (has_ended or self._config.state_path is None):
            self._publish(monitor.finish())

    def _close(self) -> None:
        if self._connection:
            self._connection.close()
        if self.failure is None:
            self._save([])
        self.status = self.status._replace(is_running=False, dropped=self._log.dropped())
