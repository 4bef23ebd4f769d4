"""`tecusum watch` under load, as a process of its own with a real Mosquitto. Needs Linux.

messages: 5,000 MQTT messages a second from 1,000 sensors, through training, calibration and watching.
ticks:    ten million ticks on standard input, with events, to show that memory stays flat.
"""

import argparse
import compileall
import contextlib
import getpass
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import paho.mqtt.client as mqtt

import tecusum

SENSORS, RATE, BURST = 1000, 5000, 50
PAYLOADS = {"number": "{:.7f}", "json": '{{"value":{:.7f},"battery":97,"linkquality":120}}'}


@contextlib.contextmanager
def running(command: list[str], **options: object) -> Iterator[subprocess.Popen]:
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def mosquitto(folder: Path) -> Iterator[int]:
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
    if program is None:
        sys.exit("This needs Mosquitto: apt install mosquitto")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    config = folder / "mosquitto.conf"
    config.write_text(f"user {getpass.getuser()}\nlistener {port} 127.0.0.1\nallow_anonymous true\n")
    with running([program, "-c", str(config)], stderr=subprocess.PIPE, text=True) as broker:
        if not any("running" in line for line in broker.stderr):
            sys.exit("Mosquitto did not start.")
        yield port


class Watch:
    def __init__(self, process: subprocess.Popen, folder: Path) -> None:
        self.process, self._folder = process, folder

    def megabytes(self, field: str) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(rf"{field}:\s*(\d+)", status)[1]) * 1024 / 1e6

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def has_said(self, text: str) -> bool:
        log = (self._folder / "log").read_text()
        if self.process.poll():
            sys.exit(log)
        return text in log

    def metric(self, name: str) -> int:
        text = (self._folder / "metrics").read_text()
        return sum(map(int, re.findall(rf"^tecusum_{name}{{.*}} (\d+)$", text, re.MULTILINE)))


@contextlib.contextmanager
def watching(folder: Path, port: int, *options: str) -> Iterator[Watch]:
    command = [sys.executable, "-m", "tecusum", "watch", "--mqtt", f"mqtt://127.0.0.1:{port}", *options]
    command += ["--state", str(folder / "state"), "--metrics", str(folder / "metrics")]
    with (
        open(folder / "log", "w") as log,
        running(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=log) as process,
    ):
        watch = Watch(process, folder)
        while not watch.has_said("Connected"):
            time.sleep(0.1)
        # The subscription follows the connection.
        time.sleep(1)
        yield watch


def publish(port: int, payload: str) -> Iterator[int]:
    """Sends a burst each time that it is advanced, on schedule, and yields the number sent so far."""
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", port, keepalive=0)
    noise, started, sent = np.random.default_rng(0), time.monotonic(), 0
    while True:
        time.sleep(max(0, started + sent / RATE - time.monotonic()))
        for reading in noise.normal(20, 1, BURST).tolist():
            client.publish(f"site/node{sent % SENSORS}/methane", payload.format(reading))
            sent += 1
        while client.want_write():
            client.loop()
        yield sent


def messages(folder: Path, port: int, args: argparse.Namespace) -> None:
    with watching(folder, port, "--topic", "site/#", "--tick", args.tick, "--train", args.train) as watch:
        started, bursts = time.monotonic(), publish(port, PAYLOADS[args.payload])
        sent = next(sent for sent in bursts if watch.has_said("Watching"))
        trained_after, sent_before, cpu_before = time.monotonic() - started, sent, watch.cpu_seconds()
        sent = next(sent for sent in bursts if sent >= sent_before + args.seconds * RATE)
        rate = sent / (time.monotonic() - started)
        # A service that has fallen further behind than this has not held the rate.
        time.sleep(1)
        cpu, peak = watch.cpu_seconds(), watch.megabytes("VmHWM")
        watch.process.terminate()
        watch.process.wait()
        received, dropped, sensors = map(
            watch.metric, ("messages_total", "dropped_messages_total", "sensors")
        )
    print(f"{sent:,} sent at {rate:,.0f} a second; {received:,} received, {dropped:,} dropped")
    print(f"{sensors:,} sensors watched after {trained_after:.0f} s; peak memory {peak:.1f} MB")
    print(
        f"CPU a message: {1e6 * (cpu - cpu_before) / (sent - sent_before):.0f} us while watching, "
        f"{1e6 * cpu / sent:.0f} us with start-up and calibration"
    )


def ticks(folder: Path, port: int, args: argparse.Namespace) -> None:
    readings = np.random.default_rng(0).normal(20, 1, (args.ticks // 100, 2))
    readings[len(readings) // 2 :][:30, 0] += 3
    block, sizes = "".join(f"{a:.3f},{b:.3f}\n" for a, b in readings).encode(), []
    with watching(folder, port, "-") as watch:
        watch.process.stdin.write(b"a,b\n")
        for _ in range(100):
            watch.process.stdin.write(block)
            sizes.append(watch.megabytes("VmRSS"))
        cpu = watch.cpu_seconds()
        watch.process.stdin.close()
        watch.process.wait()
        taken, events = watch.metric("ticks_total"), watch.metric("events_total")
    print(f"{taken:,} of {100 * len(readings):,} ticks taken, {events:,} events")
    print(f"{1e6 * cpu / taken:.2g} us of CPU a tick")
    print("MB after each tenth:", *(f"{size:.1f}" for size in sizes[9::10]))


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m bench.hub", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=["messages", "ticks"])
    parser.add_argument("--payload", choices=PAYLOADS, default="number")
    parser.add_argument("--tick", default="200ms")
    parser.add_argument("--train", default="600")
    parser.add_argument("--seconds", type=float, default=30, help="of watching, after calibration")
    parser.add_argument("--ticks", type=int, default=10_000_000)
    args = parser.parse_args()
    # As pip does on installing. Compiling at start-up would count towards the memory.
    compileall.compile_dir(Path(tecusum.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder, mosquitto(Path(folder)) as port:
        (messages if args.part == "messages" else ticks)(Path(folder), port, args)


if __name__ == "__main__":
    main()
