"""Trains on quiet ticks and finds the events in a recording, for `detect` and `demo`."""

import itertools
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Protocol

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._base.lengths import Length
from tecusum._base.words import counted, in_words
from tecusum._detection.conditioning.model import FEWEST_READINGS
from tecusum._monitoring.describing import assumptions
from tecusum._monitoring.events import Event
from tecusum._monitoring.monitor import Monitor
from tecusum._monitoring.quiet_recording import QuietRecording
from tecusum._monitoring.settings import Settings
from tecusum._monitoring.training import train
from tecusum._pictures.overview import Overview
from tecusum._pictures.plot import Plot
from tecusum.cli.report import say
from tecusum.recordings.read_ahead import read_ahead

_LONGEST_DEFAULT_TRAINING = 5000
_MOST_BASELINE_READINGS = 1_000_000


class Ticks(Protocol):
    sensors: tuple[str, ...]
    ticks: int
    tick_seconds: float | None

    def blocks(self) -> Iterator[Floats]: ...


def find_events(
    recording: Ticks, settings: Settings, training: Length | QuietRecording | None, plot: Plot | None = None
) -> Generator[Event, None, None]:
    """`training` is the length of the quiet start, or a separate quiet recording."""
    with closing(read_ahead(recording.blocks())) as blocks:
        yield from _search(recording, blocks, settings, training, plot)


def _search(
    recording: Ticks,
    blocks: Iterator[Floats],
    settings: Settings,
    training: Length | QuietRecording | None,
    plot: Plot | None,
) -> Iterator[Event]:
    if training is None or isinstance(training, Length):
        training_ticks = _training_ticks(recording, training)
        quiet, blocks = _split(blocks, training_ticks)
        say(f"Training on the first {in_words(training_ticks, recording.tick_seconds)}, taken to be quiet.")
        baseline = train(settings, recording.sensors, quiet, recording.tick_seconds)
    else:
        training_ticks = 0
        quiet = training.readings_of(recording.sensors)
        say(f"Training on {in_words(len(quiet), training.tick_seconds)} of the baseline file.")
        baseline = training.train(settings, recording.sensors, recording.tick_seconds)
    say(*assumptions(baseline, recording.tick_seconds))
    monitor = Monitor(baseline, recording.sensors, training_ticks)
    search: Monitor | Overview = monitor
    if plot:
        search = plot.follow(
            monitor, recording.sensors, recording.ticks, quiet, counts=settings.model == "poisson"
        )
    for block in blocks:
        yield from (change.event for change in search.feed(block) if not change.is_start)
    yield from (change.event for change in search.finish())


def read_quiet(recording: Ticks) -> QuietRecording:
    most = max(_LONGEST_DEFAULT_TRAINING, _MOST_BASELINE_READINGS // len(recording.sensors))
    return QuietRecording(recording.sensors, _split(recording.blocks(), most)[0], recording.tick_seconds)


def _training_ticks(recording: Ticks, training: Length | None) -> int:
    if training is None:
        ticks = min(max(recording.ticks // 5, 2 * FEWEST_READINGS), _LONGEST_DEFAULT_TRAINING)
    else:
        ticks = training.ticks("--train", recording.tick_seconds, least=FEWEST_READINGS)
    if ticks >= recording.ticks:
        raise ValueError(
            f"training takes {counted(ticks, 'tick')} and the recording has {recording.ticks:,}, "
            "which leaves nothing to search; give a shorter --train or a longer recording"
        )
    return ticks


def _split(blocks: Iterator[Floats], ticks: int) -> tuple[Floats, Iterator[Floats]]:
    """The first `ticks` ticks, and the blocks after them."""
    head = []
    for block in blocks:
        head.append(block[:ticks])
        if len(block) >= ticks:
            return np.concatenate(head), itertools.chain([block[ticks:]], blocks)
        ticks -= len(block)
    return np.concatenate(head), blocks
