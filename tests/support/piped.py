"""Runs `tecusum watch -` as a process of its own."""

import datetime
import json
import subprocess
import sys

import numpy as np

START = datetime.datetime(2024, 3, 1)
COMMAND = [sys.executable, "-m", "tecusum", "watch"]
OPTIONS = ["--train", "200", "--threshold", "14", "--json"]


def readings(ticks=700, events=(slice(400, 460),), seed=0):
    values = np.random.default_rng(seed).normal(10, 1, (ticks, 3))
    for event in events:
        values[event, 1] += 3
    return values.round(3)


def stamp(tick):
    return (START + datetime.timedelta(minutes=tick)).isoformat()


def csv_lines(values, first=0):
    return [
        "time,a,b,c",
        *(f"{stamp(tick)},{','.join(map(str, row))}" for tick, row in enumerate(values, first)),
    ]


def watch(lines, *options, source=("-",), **keywords):
    data = lines if isinstance(lines, bytes) else "".join(f"{line}\n" for line in lines).encode()
    command = [*COMMAND, *source, *map(str, options)]
    ended = subprocess.run(command, input=data, capture_output=True, timeout=120, **keywords)
    ended.stdout, ended.stderr = ended.stdout.decode(), ended.stderr.decode()
    return ended


def events(ended, state="end"):
    assert ended.returncode == 0, ended.stderr
    messages = [json.loads(line) for line in ended.stdout.splitlines()]
    return [
        {key: value for key, value in one.items() if key != "state"}
        for one in messages
        if one["state"] == state
    ]


def start(*options):
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [*COMMAND, "-", *map(str, options)], stdin=pipe, stdout=pipe, stderr=pipe, text=True
    )


def send(process, lines):
    process.stdin.write("".join(f"{line}\n" for line in lines))
    process.stdin.flush()
