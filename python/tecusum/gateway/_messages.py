"""An MQTT message as named readings: a bare number, or flat or nested JSON."""

import math
import time
from collections import OrderedDict

from tecusum._native import parse_cell
from tecusum.gateway._log import Log
from tecusum.recordings import Line, ReadOptions, RecordingError, read_json_line
from tecusum.recordings._columns import reason_in_name
from tecusum.recordings._messages import quoted

MOST_PAYLOAD_BYTES = 65_536
_MOST_REMEMBERED_TOPICS = 10_000
# The same payload again within this, and within half a tick, is the same measurement.
_ECHO_SECONDS = 2.0


class MessageReader:
    def __init__(self, options: ReadOptions, log: Log) -> None:
        self._options, self._log = options, log
        self._echo_seconds = min(_ECHO_SECONDS, (options.tick_seconds or math.inf) / 2)
        self._last: OrderedDict[int, tuple[int, float, bool]] = OrderedDict()
        """By the hash of a topic: its last payload's hash, when that came, and whether it is wanted."""
        self._sentinels = {parse_cell(word, "either") for word in options.missing}

    def read(self, topic: str, payload: bytes, is_retained: bool) -> Line | None:
        if is_retained:
            self._log.drop("retained")
            return None
        if len(payload) > MOST_PAYLOAD_BYTES:
            self._log.drop(
                "too_large", f"Dropped a message of over {MOST_PAYLOAD_BYTES:,} bytes on {quoted(topic)}."
            )
            return None
        now, last = time.monotonic(), self._last.get(hash(topic))
        is_wanted = last[2] if last else self._is_wanted(topic)
        self._last[hash(topic)] = hash(payload), now, is_wanted
        if len(self._last) > _MOST_REMEMBERED_TOPICS:
            self._last.popitem(last=False)
        try:
            line = self._parse(topic, payload.decode().strip("\ufeff\x00 \t\r\n"), is_wanted)
        except (RecordingError, UnicodeDecodeError) as error:
            self._log.drop("unreadable", f"Dropped a message on {quoted(topic)}: {error}.")
            return None
        # A payload that carries its own time is old news however late it is repeated.
        is_dated = line.time is not None and (self._options.tick_seconds or 0) >= 1
        if last and last[0] == hash(payload) and (is_dated or now - last[1] < self._echo_seconds):
            self._log.drop("repeated")
            return None
        return line

    def _is_wanted(self, topic: str) -> bool:
        """Whether a bare number on this topic is a reading, and not housekeeping such as `.../rssi`."""
        field = topic.rpartition("/")[2]
        return field in self._options.columns or topic in self._options.columns or not reason_in_name(field)

    def _parse(self, topic: str, text: str, is_wanted: bool) -> Line:
        if text.startswith("{"):
            line = read_json_line(text, self._options)
            return line._replace(
                readings={f"{topic}/{field}": value for field, value in line.readings.items()}
            )
        number = parse_cell(text.strip('"'), self._options.decimal or "either")
        if text in self._options.missing or (number is not None and number in self._sentinels):
            number = math.nan
        if number is None:
            raise RecordingError(f"{quoted(text)} is neither a number nor a JSON object")
        return Line(None, {topic: number} if is_wanted else {})
