"""MQTT as a source. A message is a bare number, or flat or nested JSON."""

import math
import re
import time
from collections import OrderedDict
from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import TYPE_CHECKING

from tecusum._base.state_file import Tree
from tecusum._base.words import quoted
from tecusum._native import parse_cell
from tecusum.gateway.log import Log
from tecusum.gateway.sources.arrival_clock import ArrivalClock
from tecusum.gateway.sources.ticks import Block
from tecusum.recordings import Line, ReadOptions, RecordingError, read_json_line
from tecusum.recordings.sensors.columns import reason_in_name

if TYPE_CHECKING:
    from tecusum.gateway.broker import Connection

MOST_PAYLOAD_BYTES = 65_536
_MOST_REMEMBERED = 10_000
_LONGEST_FIELD = 100
# The same payload again within this, and within half a tick, is the same measurement.
_ECHO_SECONDS = 2.0
_OWN_TOPIC = re.compile(
    r"tecusum/[^/]+/(event|state|availability|attributes)|.*/binary_sensor/tecusum_[^/]+/config"
)


class MqttSource:
    """Readings from the broker, timed by their arrival."""

    has_ended = False

    def __init__(self, options: ReadOptions, connection: "Connection") -> None:
        self.clock = ArrivalClock(options.tick_seconds, connection.log)
        self.last_heard, self.messages = time.monotonic(), 0
        self._reader = MessageReader(options, connection.log)
        connection.on_message = self._take

    def poll(self) -> Iterator[Block]:
        time.sleep(0.05)
        return self.clock.due(0)

    def remembered(self) -> Tree:
        return {}

    def resume(self, saved: Tree, next_tick: int, sensors: Collection[str]) -> None:
        self.clock.resume(saved, next_tick)

    def _take(self, topic: str, payload: bytes, is_retained: bool) -> None:
        if "tecusum" in topic and _OWN_TOPIC.fullmatch(topic):
            return
        line = self._reader.read(topic, payload, is_retained)
        if line and line.readings:
            self.clock.hear(line.readings)
            self.messages += 1
            self.last_heard = time.monotonic()


class MessageReader:
    def __init__(self, options: ReadOptions, log: Log) -> None:
        self._options, self._log = options, log
        self._echo_seconds = min(_ECHO_SECONDS, (options.tick_seconds or math.inf) / 2)
        self._last: OrderedDict[int, tuple[int, float]] = OrderedDict()
        """For each sender: the hash of the last payload that was taken, and when that came."""

    def read(self, topic: str, payload: bytes, is_retained: bool) -> Line | None:
        if is_retained:
            self._log.drop("retained")
            return None
        if len(payload) > MOST_PAYLOAD_BYTES:
            self._log.drop(
                "too_large", f"Dropped a message of over {MOST_PAYLOAD_BYTES:,} bytes on {quoted(topic)}."
            )
            return None
        try:
            line = self._parse(topic, payload.decode().strip("\ufeff\x00 \t\r\n"))
        except (RecordingError, UnicodeDecodeError) as error:
            self._log.drop("unreadable", f"Dropped a message on {quoted(topic)}: {error}.")
            return None
        if line.readings and self._is_repeat(line, hash(payload)):
            self._log.drop("repeated")
            return None
        return line

    def _is_repeat(self, line: Line, payload_hash: int) -> bool:
        # Known by its first sensor, because many devices may take turns on one topic.
        sender, now = hash(next(iter(line.readings))), time.monotonic()
        last_hash, taken_at = self._last.get(sender, (None, 0.0))
        # A payload that carries its own time is old news however late it is repeated.
        is_dated = line.time is not None and (self._options.tick_seconds or 0) >= 1
        if last_hash == payload_hash and (is_dated or now - taken_at < self._echo_seconds):
            return True
        self._last[sender] = payload_hash, now
        if len(self._last) > _MOST_REMEMBERED:
            self._last.popitem(last=False)
        return False

    def _is_wanted(self, topic: str) -> bool:
        """Whether a bare number on this topic is a reading, and not housekeeping such as `.../rssi`."""
        field, columns = topic.rpartition("/")[2], self._options.columns
        return field in columns or topic in columns or not _is_housekeeping(field[-_LONGEST_FIELD:])

    def _parse(self, topic: str, text: str) -> Line:
        if text.startswith("{"):
            line = read_json_line(text, self._options)
            return line._replace(
                readings={f"{topic}/{field}": value for field, value in line.readings.items()}
            )
        number = parse_cell(text.strip('"'), self._options.decimal or "either")
        if text in self._options.missing or number in self._options.missing_numbers():
            number = math.nan
        if number is None:
            raise RecordingError(f"{quoted(text)} is neither a number nor a JSON object")
        return Line(None, {topic: number} if self._is_wanted(topic) else {})


@lru_cache(maxsize=4096)
def _is_housekeeping(field: str) -> bool:
    return reason_in_name(field) is not None
