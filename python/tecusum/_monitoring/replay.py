"""Feeds a whole recording to a `Monitor`, for `tecusum.detect` and the commands."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from tecusum._base.lengths import Length
from tecusum._base.messages import Message
from tecusum._base.words import counted, in_words, listed
from tecusum._monitoring.coverage import Opening, Searched
from tecusum._monitoring.describing import Say
from tecusum._monitoring.events import Event, time_in_words
from tecusum._monitoring.monitor import Monitor
from tecusum._monitoring.observer import Observer
from tecusum._monitoring.quantities import Quantities
from tecusum._monitoring.quiet import QuietRecording, QuietStart, training_ticks
from tecusum._monitoring.sensitivity import smallest_changes
from tecusum._monitoring.settings import Settings
from tecusum.recordings.health import Health
from tecusum.recordings.inputs import Ticks
from tecusum.recordings.read_ahead import read_ahead
from tecusum.recordings.recording import Recording

# A block is up to 1 MB.
_BLOCKS_AHEAD = 24


def find_events(
    recording: Ticks,
    settings: Settings,
    training: Length | QuietRecording | None,
    *,
    say: Say,
    searched: Searched,
    observer: Observer | None = None,
    shows_progress: bool = True,
) -> Generator[Event, None, None]:
    """Each event at its end. `training` is the length of the quiet start, or a separate quiet recording.

    `searched` is filled in on the way.
    """
    tick_seconds = recording.tick_seconds
    monitor = Monitor._of(
        recording.sensors, settings, tick_seconds, observer or Observer(), shows_progress=shows_progress
    )
    training = training or _default_training(recording)
    if isinstance(training, QuietRecording):
        training = training.in_the_units_of(recording)
    trained_at = training_ticks(training, settings, tick_seconds) if isinstance(training, Length) else 0
    say(_announcement(recording, training, trained_at))
    monitor._in_full |= recording._in_full
    monitor._start_training(training, recording.time_of(0))
    said = start = 0
    with closing(read_ahead(recording.blocks(), _BLOCKS_AHEAD)) as blocks:
        for block in blocks:
            changes = monitor._feed(block)
            say(*monitor._notes[said:])
            said = len(monitor._notes)
            if monitor._watcher:
                first = max(start, trained_at)
                searched.add(first, block[first - start :], monitor._watcher.baseline.dropped)
            start += len(block)
            yield from (event._timed(recording.time_of) for event in changes if event.state == "end")
    if not searched.ticks:
        raise ValueError(_why_nothing_was_searched(recording, monitor, trained_at))
    say(*monitor._late_notes())
    yield from (event._timed(recording.time_of) for event in monitor.finish())


def foreseen_changes(
    recording: Ticks, settings: Settings, training: int, missing: Sequence[float]
) -> dict[str, float]:
    """The smallest change on each sensor that a search would watch. `missing` values are no readings."""
    monitor = Monitor._of(
        recording.sensors, settings, recording.tick_seconds, Observer(), shows_progress=False
    )
    monitor._in_full |= recording._in_full
    monitor._start_training(Length(training))
    for block in recording.blocks():
        needed = block[: training - monitor.ticks]
        monitor._feed(np.where(np.isin(needed, missing), np.nan, needed))
        if monitor._watcher:
            return smallest_changes(monitor._watcher)
    return {}


def as_watched(healths: dict[str, Health], recording: Recording, training: int) -> dict[str, Health]:
    """What is found in the readings of a total or a direction says nothing of what a search would watch."""
    start, missing = QuietStart(training, len(recording.sensors)), [*map(float, recording.sentinels)]
    for block in recording.blocks():
        if len(start.take(np.where(np.isin(block, missing), np.nan, block))):
            break
    healths = dict(healths)
    for name, one in Quantities.learn(recording.sensors, start.readings, Settings(), recording._in_full)[
        0
    ].items():
        kept = {key: words for key, words in healths[name].findings.items() if key in ("missing", "constant")}
        healths[name] = replace(healths[name], findings={one.KIND: one.IN_WORDS} | kept)
    return healths


def _default_training(recording: Ticks) -> Length:
    opening = Opening.of(recording)
    if opening.default_training >= recording.ticks > opening.filled_ticks:
        text = (
            "the recording has readings on only {}, which leaves nothing to search after training; "
            "give a longer recording or a {baseline}"
        )
        raise ValueError(Message(text, counted(opening.filled_ticks, "tick")))
    return Length(opening.default_training)


def _why_nothing_was_searched(recording: Ticks, monitor: Monitor, trained_at: int) -> Message:
    dropped = list(monitor._watcher.baseline.dropped) if monitor._watcher else []
    who = f"no sensor that is watched (dropped: {listed(dropped, 4)})" if dropped else "no sensor"
    if not trained_at:
        return Message("nothing was searched: {} has a reading in {}", who, recording.name)
    text = "nothing was searched: {} has a reading from {} on, where training ends; give a shorter {train}"
    return Message(text, who, time_in_words(trained_at, recording.time_of(trained_at)))


def _announcement(recording: Ticks, training: Length | QuietRecording, ticks: int) -> str:
    if isinstance(training, QuietRecording):
        return f"Training on {in_words(len(training.readings), training.tick_seconds)} of the baseline file."
    if ticks >= recording.ticks:
        text = (
            "training takes {} and the recording has {:,}, which leaves nothing to search; "
            "give a shorter {train} or a longer recording"
        )
        raise ValueError(Message(text, counted(ticks, "tick"), recording.ticks))
    return f"Training on the first {in_words(ticks, recording.tick_seconds)}, taken to be quiet."
