"""Standard input as a source: CSV or JSON lines, as a serial port or rtl_433 gives them."""

import codecs
import os
import re
import select
import time

from tecusum._base.messages import Message
from tecusum._base.state_file import Tree
from tecusum._native import MAX_LINE_BYTES
from tecusum.gateway.config import GroupConfig
from tecusum.gateway.log import Log
from tecusum.gateway.sources.clocks import ArrivalClock, Clock
from tecusum.gateway.sources.stamp_clock import StampClock
from tecusum.gateway.sources.ticks import Tick
from tecusum.recordings.errors import AmbiguousDateError, RecordingError
from tecusum.recordings.lines import LineReader

_LINE_END = re.compile("\r\n?|\n")
_CHUNK_BYTES = 1 << 15
_WAIT_SECONDS = 0.05


class LineSource:
    messages = None

    def __init__(self, config: GroupConfig, log: Log, descriptor: int = 0) -> None:
        self.has_ended = False
        self.clock: Clock | None = None
        """Chosen when the first readings show whether they have times."""
        self.last_heard = time.monotonic()
        self._config, self._log, self._descriptor = config, log, descriptor
        self._decoder: codecs.IncrementalDecoder | None = None
        self._partial, self._is_overlong, self._number = "", False, 0
        self._reader = LineReader(config.reading)
        if config.clock:
            self._choose_clock(config.clock)

    def poll(self) -> list[Tick]:
        if not select.select([self._descriptor], [], [], _WAIT_SECONDS)[0]:
            return self.clock.due(time.monotonic() - self.last_heard) if self.clock else []
        chunk = os.read(self._descriptor, _CHUNK_BYTES)
        self.has_ended = not chunk
        for text in self._split(chunk):
            try:
                self._take(text.strip("\ufeff\x00\x1a "))
            except AmbiguousDateError as error:
                raise RecordingError(Message("standard input, line {}: {}", self._number, error)) from None
            except RecordingError as error:
                self._log.drop("unreadable", f"Dropped line {self._number}: {error}.")
        return self.clock.due(0) if self.clock else []

    def resume(self, saved: Tree, next_tick: int) -> None:
        self._choose_clock(saved["kind"]).resume(saved, next_tick)

    def _choose_clock(self, kind: str) -> Clock:
        reading = self._config.reading
        if kind == "stamps":
            self.clock = StampClock(reading, self._log)
        else:
            self.clock = (Clock if kind == "rows" else ArrivalClock)(reading.tick_seconds, self._log)
        return self.clock

    def _split(self, chunk: bytes) -> list[str]:
        if self._decoder is None:
            is_utf16 = chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            encoding = self._config.reading.encoding or ("utf-16" if is_utf16 else "utf-8")
            self._decoder = codecs.getincrementaldecoder(encoding)("backslashreplace")
        text = self._decoder.decode(chunk, final=not chunk)
        *lines, self._partial = _LINE_END.split(self._partial + text + ("" if chunk else "\n"))
        if lines and self._is_overlong:
            lines[0], self._is_overlong = "", False
        if len(self._partial) > MAX_LINE_BYTES:
            if not self._is_overlong:
                self._log.drop("too_large", f"Dropped a line of more than {MAX_LINE_BYTES:,} bytes.")
            self._partial, self._is_overlong = "", True
        return lines

    def _take(self, text: str) -> None:
        self._number += 1
        line = self._reader.read(text)
        if line is None or not (line.readings or line.time):
            return
        if self.clock is None:
            is_timed = line.time is not None and self._config.reading.time_column != "none"
            self._choose_clock("stamps" if is_timed else "arrival" if line.names_its_sensor else "rows")
        assert self.clock is not None
        self.clock.add(line)
        self.last_heard = time.monotonic()
