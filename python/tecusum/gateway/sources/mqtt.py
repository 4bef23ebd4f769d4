"""MQTT as a source. Repeats and retained messages are no evidence."""

import math
import re
import time
from collections import OrderedDict
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from tecusum._base.state_file import Tree
from tecusum._base.words import quoted
from tecusum.gateway.log import Log
from tecusum.gateway.sources.arrival_clock import ArrivalClock
from tecusum.gateway.sources.ticks import Block
from tecusum.recordings import Line, ReadOptions, RecordingError
from tecusum.recordings.message import MessageRules

if TYPE_CHECKING:
    from tecusum.gateway.broker import Connection

MOST_PAYLOAD_BYTES = 65_536
_MOST_REMEMBERED = 10_000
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
        """These keys are the stored format."""
        rules = self._reader.rules
        return {"units": list(rules.units.copy().items()), "knows_devices": rules.knows_devices}

    def resume(self, saved: Tree, next_tick: int, sensors: Collection[str]) -> None:
        self.clock.resume(saved, next_tick)
        rules, remembered = self._reader.rules, saved.get("reading", {})
        rules.units, rules.knows_devices = (
            dict(remembered.get("units", ())),
            remembered.get("knows_devices", False),
        )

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
        self.rules, self._options, self._log = MessageRules(options), options, log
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
            line = self.rules.read_payload(topic, payload.decode().strip("\ufeff\x00 \t\r\n"))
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
