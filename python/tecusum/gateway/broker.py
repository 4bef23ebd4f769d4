"""One group's connection to the broker. Each group has its own, so that each has its own last will."""

import json
import re
import socket
import ssl
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

from tecusum import __version__
from tecusum._base.state_file import Tree
from tecusum._base.words import counted
from tecusum.gateway.config import Broker, GroupConfig
from tecusum.gateway.log import Log
from tecusum.gateway.sources.clocks import ArrivalClock
from tecusum.gateway.sources.mqtt import MessageReader
from tecusum.gateway.sources.ticks import Tick

MOST_QUEUED_EVENTS = 1000
_MOST_IN_FLIGHT = 20
_KEEPALIVE_SECONDS = 30
_CLOSING_SECONDS = 6.0
_OWN_TOPIC = re.compile(
    r"tecusum/[^/]+/(event|state|availability|attributes)|.*/binary_sensor/tecusum_[^/]+/config"
)


class Connection:
    """Publishes a group's events and status, and passes on the messages of its topics."""

    def __init__(self, name: str, broker: Broker, topics: tuple[str, ...], log: Log) -> None:
        self.on_message: Callable[[str, bytes, bool], None] = lambda *_: None
        self._name, self._broker, self._topics, self._log = name, broker, topics, log
        self._where = f"{broker.host}:{broker.port}"
        self._birth_topic = f"{broker.discovery_prefix}/status" if broker.discovery_prefix else None
        self._outbox: deque[str] = deque()
        self._in_flight: list[tuple[str, mqtt.MQTTMessageInfo]] = []
        self._retained = {"attributes": "{}", "state": "None", "availability": "offline"}
        self._must_repeat = threading.Event()
        # paho's own flag stays up for a while after a keepalive has timed out.
        self._is_connected = False
        self._was_refused = False
        self._owes_good_news = True
        """Whether the log's last word on the connection is not yet that it works."""
        self._client = self._make_client()

    def start(self) -> None:
        self._client.connect_async(self._broker.host, self._broker.port, _KEEPALIVE_SECONDS)
        self._client.loop_start()

    def is_connected(self) -> bool:
        return self._is_connected

    def queue_event(self, payload: str) -> None:
        if len(self._outbox) >= MOST_QUEUED_EVENTS:
            self._outbox.popleft()
            self._log.drop(
                "event_queue", f"Over {MOST_QUEUED_EVENTS:,} events await the broker; the oldest are dropped."
            )
        self._outbox.append(payload)

    def undelivered(self) -> list[str]:
        return [payload for payload, _ in self._in_flight] + list(self._outbox)

    def show(self, is_available: bool, is_on: bool, attributes: str) -> None:
        """Home Assistant reads the state "None" as unknown."""
        state = "ON" if is_on else "OFF" if is_available else "None"
        wanted = {
            "attributes": attributes,
            "state": state,
            "availability": "online" if is_available else "offline",
        }
        if must_repeat := self._must_repeat.is_set():
            self._must_repeat.clear()
        if must_repeat and self._broker.discovery_prefix:
            self._retain(
                f"{self._broker.discovery_prefix}/binary_sensor/tecusum_{self._name}/config",
                self._discovery(),
            )
        for leaf, payload in wanted.items():
            if must_repeat or payload != self._retained[leaf]:
                self._retain(self._topic(leaf), payload)
        self._retained = wanted

    def deliver(self) -> None:
        """Hands events to paho a few at a time. It sends them again after a reconnect, until acknowledged."""
        self._in_flight = [(payload, sent) for payload, sent in self._in_flight if not _is_acknowledged(sent)]
        # After a reconnect, a new event could otherwise overtake one that paho has yet to send again.
        if self._in_flight:
            return
        while self._outbox and len(self._in_flight) < _MOST_IN_FLIGHT and self.is_connected():
            payload = self._outbox.popleft()
            self._in_flight.append((payload, self._client.publish(self._topic("event"), payload, qos=1)))

    def close(self) -> None:
        # A short input can end before the first connection is made, so this waits for one too.
        deadline = time.monotonic() + _CLOSING_SECONDS
        while self.undelivered() and time.monotonic() < deadline:
            self.deliver()
            time.sleep(0.01)
        if left := len(self.undelivered()):
            self._log.say(f"Stopping with {counted(left, 'event message')} not delivered to {self._where}.")
        self.show(False, False, self._retained["attributes"])
        # paho sends in order, so the status goes out before the disconnect, which cancels the will.
        was_connected = self.is_connected()
        self._client.disconnect()
        while was_connected and self._client.socket() and time.monotonic() < deadline + 2:
            time.sleep(0.01)

    def _topic(self, leaf: str) -> str:
        return f"tecusum/{self._name}/{leaf}"

    def _retain(self, topic: str, payload: str) -> None:
        # At QoS 0 nothing stale queues up while the broker is away. All is sent again on each connect.
        if self._is_connected:
            self._client.publish(topic, payload, retain=True)

    def _discovery(self) -> str:
        device = {
            "identifiers": [f"tecusum_{self._name}"],
            "name": f"tecusum {self._name}",
            "sw_version": __version__,
        }
        return json.dumps(
            {
                "name": "Event",
                "unique_id": f"tecusum_{self._name}",
                "device_class": "problem",
                "state_topic": self._topic("state"),
                "availability_topic": self._topic("availability"),
                "json_attributes_topic": self._topic("attributes"),
                "device": device,
            }
        )

    def _make_client(self) -> mqtt.Client:
        broker = self._broker
        # A fixed id makes the broker drop a dead connection, and send its will, before this one goes online.
        client = mqtt.Client(
            CallbackAPIVersion.VERSION2, client_id=f"tecusum-{socket.gethostname()}-{self._name}"
        )
        client.will_set(self._topic("availability"), "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, 5)
        if broker.username is not None:
            client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            client.tls_set_context(_tls_context(broker))
        client.on_connect, client.on_connect_fail = self._connected, self._failed
        client.on_disconnect, client.on_subscribe = self._disconnected, self._subscribed
        client.on_message = self._received
        return client

    def _connected(self, client: mqtt.Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        self._was_refused = reason.is_failure
        if reason.is_failure:
            self._complain("refused", f"The broker at {self._where} refused the connection: {reason}.")
            return
        if self._owes_good_news:
            self._log.say(f"Connected to {self._where}.")
        self._owes_good_news = False
        if topics := [*self._topics, *filter(None, [self._birth_topic])]:
            client.subscribe([(topic, 0) for topic in topics])
        self._is_connected = True
        self._must_repeat.set()

    def _subscribed(self, _client: Any, _data: Any, _id: int, reasons: list[Any], _properties: Any) -> None:
        for topic, reason in zip(self._topics, reasons, strict=False):
            if reason.is_failure:
                self._log.trouble("subscription", f"The broker refused the subscription to {topic!r}.")

    def _failed(self, _client: Any, _data: Any) -> None:
        # paho calls this while it handles the error, and passes it no other way.
        cause = str(sys.exception()).rstrip(".")
        self._complain("unreachable", f"Cannot connect to {self._where}: {cause}.")

    def _disconnected(self, _client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        was_connected, self._is_connected = self._is_connected, False
        if reason.is_failure and was_connected:
            self._complain("lost", f"Lost the connection to {self._where}.")
        elif reason.is_failure and not self._was_refused:
            hint = "a client certificate (--cert-file)" if self._broker.tls else "TLS (mqtts://)"
            self._complain("unanswered", f"{self._where} did not answer in MQTT; it may want {hint}.")

    def _complain(self, kind: str, text: str) -> None:
        self._owes_good_news |= self._log.trouble(kind, f"{text} Trying again.")

    def _received(self, _client: Any, _data: Any, message: mqtt.MQTTMessage) -> None:
        try:
            topic = message.topic
            if topic == self._birth_topic:
                if message.payload == b"online":
                    self._must_repeat.set()
            elif "tecusum" not in topic or not _OWN_TOPIC.fullmatch(topic):
                self.on_message(topic, bytes(message.payload), bool(message.retain))
        except Exception as error:
            # An exception here would end paho's thread, and with it all input.
            self._log.drop("unreadable", f"Dropped a message: {error!r}.")


def _is_acknowledged(sent: mqtt.MQTTMessageInfo) -> bool:
    # paho keeps a message that met a broken connection and sends it later, but leaves its first error in rc.
    sent.rc = mqtt.MQTT_ERR_SUCCESS
    return sent.is_published()


def _tls_context(broker: Broker) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
        if broker.cert_file:
            context.load_cert_chain(broker.cert_file, broker.key_file, password=lambda: b"")
    except OSError as error:
        files = ", ".join(filter(None, [broker.ca_file, broker.cert_file, broker.key_file]))
        raise ValueError(f"cannot use the TLS files ({files}): {error}") from None
    return context


class MqttSource:
    """Readings from the broker, timed by their arrival."""

    has_ended = False

    def __init__(self, config: GroupConfig, connection: Connection, log: Log) -> None:
        self.clock = ArrivalClock(config.reading.tick_seconds, log)
        self.last_heard = time.monotonic()
        self.messages = 0
        """How many have given readings."""
        self._reader = MessageReader(config.reading, log)
        connection.on_message = self._take

    def poll(self) -> list[Tick]:
        time.sleep(0.05)
        return self.clock.due(0)

    def resume(self, saved: Tree, next_tick: int) -> None:
        self.clock.resume(saved, next_tick)

    def _take(self, topic: str, payload: bytes, is_retained: bool) -> None:
        line = self._reader.read(topic, payload, is_retained)
        if line and line.readings:
            self.clock.add(line)
            self.messages += 1
            self.last_heard = time.monotonic()
