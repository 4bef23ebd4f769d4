"""The broker, the clock and the disk fail, and detection goes on."""

import json
import resource
from datetime import datetime

import pytest

from tests.support.mqtt_rig import DETECTION, rows_with_events, until

MOST_QUEUED_EVENTS = 1000


@pytest.mark.slow
def test_a_broker_may_start_late_and_restart(idle_broker, join, watch_topic):
    service = watch_topic("site/#")
    service.await_log("Connection refused")
    for _ in range(2):
        idle_broker.start()
        peer = join()
        peer.sensors = {"site/a": str}
        peer.await_last("availability", "online")
        assert peer.payloads("homeassistant/binary_sensor/tecusum_default/config")
        peer.close()
        idle_broker.stop()
    service.stop()
    assert service.log.count("Connected to") == 2
    assert service.log.count("Lost the connection") == service.log.count("Watching") == 1


@pytest.fixture
def revive(idle_broker, join, tmp_path):
    """The broker is down. This starts it, and returns a subscriber whose session it has kept."""
    settings = "persistence true", f"persistence_location {tmp_path}/", "max_queued_messages 5000"
    idle_broker.start(*settings)
    join(name="keeper").close()
    idle_broker.stop()

    def start():
        idle_broker.start(*settings)
        return join(name="keeper")

    return start


@pytest.mark.slow
def test_events_wait_for_the_broker_in_a_bounded_queue(idle_broker, revive, launch):
    service = launch("-", "--mqtt", idle_broker.url, *DETECTION)
    service.write(rows_with_events(MOST_QUEUED_EVENTS // 2 + 3))
    until(lambda: len(service.out) == MOST_QUEUED_EVENTS + 6)
    peer = revive()
    until(lambda: len(peer.said("event")) >= MOST_QUEUED_EVENTS)
    service.stop()
    assert peer.events() == [json.loads(line) | {"group": "default"} for line in service.out[6:]]
    assert service.dropped("event_queue") == 6


def test_waiting_events_outlive_a_kill(idle_broker, revive, launch, tmp_path):
    arguments = "-", "--mqtt", idle_broker.url, *DETECTION, "--state", tmp_path / "state"
    first = launch(*arguments)
    first.write(rows_with_events(2))
    until(lambda: len(first.out) == 4)
    first.kill()
    peer = revive()
    second = launch(*arguments)
    until(lambda: len(peer.events()) >= 4)
    second.stop()
    assert [event["state"] for event in peer.events()] == ["start", "end"] * 2
    assert second.out == []


def test_events_are_delivered_when_the_input_ends_before_the_connection_is_made(broker, peer, launch):
    slow_network = """
import socket, time
connect = socket.create_connection
socket.create_connection = lambda *args, **options: time.sleep(0.5) or connect(*args, **options)
"""
    service = launch("-", "--mqtt", broker.url, *DETECTION, prelude=slow_network)
    service.write(rows_with_events(1))
    service.process.stdin.close()
    assert service.wait() == 0
    until(lambda: len(peer.events()) == 2)
    peer.await_last("availability", "offline")


def test_a_jump_of_the_wall_clock_moves_times_but_not_ticks(peer, watch_topic, tmp_path):
    year = 365 * 86_400
    jumped = tmp_path / "jumped"
    clock = f"""
import os, time
true_time = time.time
time.time = lambda: true_time() + (0 if os.path.exists({str(jumped)!r}) else -{year})
"""
    peer.sensors = {"site/a": str}
    watch_topic("site/#", prelude=clock)
    peer.await_last("availability", "online")
    before = peer.raise_event()
    jumped.touch()
    peer.rise = 0
    until(lambda: peer.events()[-1]["state"] == "end")
    after = peer.raise_event()
    first, second = (datetime.fromisoformat(event["alarm_time"]) for event in (before, after))
    assert (second - first).days == 365
    assert 0 < after["alarm_tick"] - before["alarm_tick"] < year / 1000


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux, to limit another process's files")
def test_a_full_disk_stops_neither_detection_nor_later_saves(peer, watch_topic, tmp_path):
    peer.sensors, state = {"site/a": str}, tmp_path / "state"
    service = watch_topic("site/#", "--state", state)
    until(lambda: state.exists() and service.metrics().get("available"))
    saved = state.read_bytes()
    # As on a full disk, a write stops part of the way.
    limits = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (100, limits[1]))
    assert peer.raise_event()["state"] == "start"
    service.await_log(f"Cannot save {state}")
    service.await_log(f"Cannot write {service.metrics_path}")
    assert state.read_bytes() == saved
    assert service.metrics()["events_total"] == 0
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, limits)
    service.stop()
    assert state.read_bytes() != saved
    assert service.dropped("state_not_saved") >= 1
