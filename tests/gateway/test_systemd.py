"""The notify protocol, and the files in deploy/."""

import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.mqtt_rig import until

DEPLOY = Path(__file__).parents[2] / "deploy"


@pytest.fixture
def manager(tmp_path_factory):
    """A notify socket, in a folder with a short name because its path is limited."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(tmp_path_factory.mktemp("sd") / "notify"))
        listener.settimeout(60)
        yield listener


def supervised_by(manager):
    return {"NOTIFY_SOCKET": manager.getsockname(), "WATCHDOG_USEC": "400000"}


def test_it_is_ready_and_alive_without_a_broker_and_says_when_it_stops(manager, watch_topic):
    service = watch_topic("#", environment=supervised_by(manager))
    assert [manager.recv(100) for _ in range(4)] == [b"READY=1", *[b"WATCHDOG=1"] * 3]
    service.process.terminate()
    until(lambda: manager.recv(100) == b"STOPPING=1")
    assert service.wait() == 0


def test_a_group_that_hangs_starves_the_watchdog(manager, launch):
    hang = """
import time, tecusum.gateway.sources.stdin as lines
lines.LineSource.poll = lambda _: time.sleep(600)
"""
    service = launch("-", environment=supervised_by(manager), prelude=hang)
    assert manager.recv(100) == b"READY=1"
    manager.settimeout(1)
    with pytest.raises(TimeoutError):
        until(lambda: not manager.recv(100))
    assert service.process.poll() is None


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze: apt install systemd")
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "tecusum.service"
    # The program that a unit names must exist.
    installed = str(Path(sys.executable).with_name("tecusum"))
    unit.write_text((DEPLOY / unit.name).read_text().replace("/opt/tecusum/bin/tecusum", installed))
    result = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    # A misspelt setting is only a warning.
    assert (result.returncode, [line for line in result.stderr.splitlines() if "tecusum" in line]) == (0, [])


def test_the_example_configuration_runs(broker, peer, launch, tmp_path):
    service = launch("--config", DEPLOY / "tecusum.toml", "--mqtt", broker.url, "--state", tmp_path / "state")
    peer.sensors = {"site/a": str}
    service.await_log("Training on")
    peer.await_last("availability", "offline", "site")
