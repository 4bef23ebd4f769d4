"""Reads bytes as `tecusum watch -` does, without a process or a detector."""

from typing import NamedTuple

import numpy as np

from tecusum._base.lengths import Length
from tecusum.gateway.config import GroupConfig
from tecusum.gateway.log import Log
from tecusum.gateway.sources.stdin import LineSource
from tecusum.recordings import ReadOptions


class QuietLog(Log):
    def __init__(self):
        super().__init__()
        self.text = ""

    def say(self, *lines):
        self.text += "".join(f"{line}\n" for line in lines)


class Streamed(NamedTuple):
    sensors: tuple
    ticks: np.ndarray
    source: LineSource
    said: str


def new_source(train=10**6, **options):
    log = QuietLog()
    return LineSource(GroupConfig(reading=ReadOptions(**options), training=Length(train)), log), log


def stream(chunks, saved=None, **options):
    """`chunks` may be text. None among them is a moment's pause. `saved` is an earlier `Streamed`."""
    source, log = new_source(**options)
    if saved:
        clock = saved.source.clock.saved() | {"reading": saved.source.remembered()}
        source.resume(clock, len(saved.ticks), saved.sensors)
    chunks = [chunks.encode()] if isinstance(chunks, str) else chunks
    blocks = [block for chunk in [*chunks, b""] for block in source.take(chunk)]
    blocks += source.clock.flush()
    sensors = tuple(max((block.names for block in blocks), key=len, default=()))
    ticks = np.full((blocks[-1].numbers[-1] + 1 if blocks else 0, len(sensors)), np.nan)
    for block in blocks:
        ticks[block.numbers, : len(block.names)] = block.rows
    return Streamed(sensors, ticks, source, log.text)


def pieces(data, rng):
    """Cut anywhere, into single bytes or whole pages."""
    at, scale = 0, rng.choice([3, 40, 700, 20_000])
    while at < len(data):
        size = int(rng.integers(1, scale))
        yield data[at : at + size]
        at += size
