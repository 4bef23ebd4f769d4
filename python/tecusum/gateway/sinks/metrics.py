"""Each group's status, as a file for the Prometheus node exporter's textfile collector."""

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from tecusum._base.words import plain

_ALWAYS_LISTED = ("unreadable", "too_large", "too_many_sensors", "backlog")


class Status(NamedTuple):
    name: str
    events: int = 0
    dropped: Mapping[str, int] = {}
    is_connected: bool | None = None
    sensors: int = 0
    silent: Sequence[str] = ()
    statistic: float | None = None
    threshold: float | None = None
    ticks: int = 0
    is_in_event: bool = False
    is_running: bool = True
    messages: int | None = None

    @property
    def is_available(self) -> bool:
        return self.is_running and len(self.silent) < self.sensors


_METRICS = {
    "available": "1 if the group is trained and has a live sensor.",
    "statistic": "The global statistic of the last tick.",
    "threshold": "The statistic that raises an alarm.",
    "event_open": "1 during an event.",
    "events_total": "Events started.",
    "ticks_total": "Ticks taken.",
    "sensors": "Sensors watched.",
    "silent_sensors": "Watched sensors that have gone silent.",
    "sensor_silent": "1 for each of those.",
    "broker_connected": "1 while connected to the broker.",
    "messages_total": "MQTT messages that gave readings.",
    "dropped_messages_total": "Messages, lines and sensors that were not used, by reason.",
    "written_timestamp_seconds": "When this file was written.",
}


def textfile(statuses: Sequence[Status]) -> str:
    samples = [(status.name, *sample) for status in statuses for sample in _samples(status)]
    lines = []
    for metric, about in _METRICS.items():
        kind = "counter" if metric.endswith("_total") else "gauge"
        lines += [f"# HELP tecusum_{metric} {about}", f"# TYPE tecusum_{metric} {kind}"]
        for group, name, labels, value in samples:
            if name == metric and value is not None:
                number = f"{float(value):.15g}".replace("inf", "Inf")
                lines.append(f'tecusum_{metric}{{group="{group}"{labels}}} {number}')
    return "\n".join(lines) + "\n"


def _samples(status: Status) -> Iterator[tuple[str, str, float | None]]:
    yield "available", "", status.is_available
    yield "statistic", "", status.statistic
    yield "threshold", "", status.threshold
    yield "event_open", "", status.is_in_event if status.is_available or status.is_in_event else None
    yield "events_total", "", status.events
    yield "ticks_total", "", status.ticks
    yield "sensors", "", status.sensors
    yield "silent_sensors", "", len(status.silent)
    # Two names can look alike once their control characters are spelt out, and a series may appear only once.
    for sensor in dict.fromkeys(map(plain, status.silent)):
        escaped = sensor.replace("\\", "\\\\").replace('"', '\\"')
        yield "sensor_silent", f',sensor="{escaped}"', 1
    yield "broker_connected", "", status.is_connected
    yield "messages_total", "", status.messages
    for reason, count in (dict.fromkeys(_ALWAYS_LISTED, 0) | dict(status.dropped)).items():
        yield "dropped_messages_total", f',reason="{reason}"', count
    yield "written_timestamp_seconds", "", round(time.time())
