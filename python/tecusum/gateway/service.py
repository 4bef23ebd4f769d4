"""Runs each group in a thread of its own, and looks after signals, metrics and systemd."""

import signal
import threading
import time
from collections.abc import Sequence

from tecusum._base.state_file import replace_file
from tecusum.gateway import systemd as _systemd
from tecusum.gateway.config import GroupConfig
from tecusum.gateway.host import share_one_heap
from tecusum.gateway.log import Log
from tecusum.gateway.sinks.metrics import textfile
from tecusum.gateway.worker import Announce, Worker

_METRICS_EVERY_SECONDS = 10.0
_STOP_SECONDS = 20.0


def serve(configs: Sequence[GroupConfig], announce: Announce, metrics_path: str | None) -> None:
    """Returns when stopped by a signal, or when every group's input has ended."""
    share_one_heap()
    stop, signals = threading.Event(), []
    # A handler must not take a lock, and setting an Event does.
    handlers = {
        number: signal.signal(number, lambda number, _: signals.append(number))
        for number in (signal.SIGTERM, signal.SIGINT)
    }
    try:
        workers = [
            Worker(config, announce, Log(f"{config.name}: " if len(configs) > 1 else ""))
            for config in configs
        ]
        metrics = _Metrics(metrics_path, workers)
        threads = {
            threading.Thread(target=worker.run, args=[stop], daemon=True): worker for worker in workers
        }
        for thread in threads:
            thread.start()
        _systemd.notify("READY=1")
        _supervise(threads, signals, metrics)
        _systemd.notify("STOPPING=1")
        stop.set()
        deadline = time.monotonic() + _STOP_SECONDS
        for thread in threads:
            thread.join(deadline - time.monotonic())
        metrics.write()
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    for worker in workers:
        if worker.failure:
            raise worker.failure


def _supervise(threads: dict[threading.Thread, Worker], signals: list[int], metrics: "_Metrics") -> None:
    watchdog, pinged = _systemd.watchdog_seconds(), 0.0
    while not signals and any(map(threading.Thread.is_alive, threads)):
        if any(worker.failure for worker in threads.values()):
            return
        now = time.monotonic()
        if watchdog and now - pinged >= watchdog / 4:
            running = (worker for thread, worker in threads.items() if thread.is_alive())
            # A group that hangs must starve the watchdog. One that calibrates is only busy.
            if all(
                worker.group.is_calibrating or now - worker.heartbeat < max(watchdog, 1) for worker in running
            ):
                _systemd.notify("WATCHDOG=1")
                pinged = now
        metrics.write_if_due()
        time.sleep(0.05)


class _Metrics:
    def __init__(self, path: str | None, workers: list[Worker]) -> None:
        self._path, self._workers, self._log = path, workers, Log()
        self._due, self._summary = 0.0, self._summarise()

    def write_if_due(self) -> None:
        if time.monotonic() >= self._due or self._summarise() != self._summary:
            self.write()

    def write(self) -> None:
        self._due, self._summary = time.monotonic() + _METRICS_EVERY_SECONDS, self._summarise()
        if self._path is None:
            return
        try:
            replace_file(
                self._path, textfile([worker.status for worker in self._workers]).encode(), durably=False
            )
        except OSError as error:
            self._log.trouble("metrics", f"Cannot write {self._path}: {error.strerror}. Detection goes on.")

    def _summarise(self) -> list[tuple[bool, bool, int]]:
        statuses = [worker.status for worker in self._workers]
        return [(status.is_available, status.is_in_event, status.events) for status in statuses]
