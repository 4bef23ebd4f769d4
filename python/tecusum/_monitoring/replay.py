"""Feeds a whole recording to a `Monitor`, for `tecusum.detect` and the commands."""

from collections.abc import Generator
from contextlib import closing

from tecusum._base.lengths import Length
from tecusum._base.messages import Message
from tecusum._base.words import counted, in_words
from tecusum._monitoring.describing import Say
from tecusum._monitoring.events import Event
from tecusum._monitoring.monitor import Monitor
from tecusum._monitoring.observer import Observer
from tecusum._monitoring.quiet import QuietRecording, first_fifth, training_ticks
from tecusum._monitoring.settings import Settings
from tecusum.recordings.inputs import Ticks
from tecusum.recordings.read_ahead import read_ahead


def find_events(
    recording: Ticks,
    settings: Settings,
    training: Length | QuietRecording | None,
    *,
    say: Say,
    observer: Observer | None = None,
    shows_progress: bool = True,
) -> Generator[Event, None, None]:
    """Each event at its end. `training` is the length of the quiet start, or a separate quiet recording."""
    tick_seconds = recording.tick_seconds
    monitor = Monitor._of(
        recording.sensors, settings, tick_seconds, observer or Observer(), shows_progress=shows_progress
    )
    training = training or Length(first_fifth(recording.ticks))
    say(_announcement(recording, settings, training))
    monitor._start_training(training)
    said = 0
    with closing(read_ahead(recording.blocks())) as blocks:
        for block in blocks:
            changes = monitor._feed(block)
            say(*monitor._notes[said:])
            said = len(monitor._notes)
            yield from (event._timed(recording.time_of) for event in changes if event.state == "end")
    yield from (event._timed(recording.time_of) for event in monitor.finish())


def _announcement(recording: Ticks, settings: Settings, training: Length | QuietRecording) -> str:
    if isinstance(training, QuietRecording):
        return f"Training on {in_words(len(training.readings), training.tick_seconds)} of the baseline file."
    ticks = training_ticks(training, settings, recording.tick_seconds)
    if ticks >= recording.ticks:
        text = (
            "training takes {} and the recording has {:,}, which leaves nothing to search; "
            "give a shorter {train} or a longer recording"
        )
        raise ValueError(Message(text, counted(ticks, "tick"), recording.ticks))
    return f"Training on the first {in_words(ticks, recording.tick_seconds)}, taken to be quiet."
