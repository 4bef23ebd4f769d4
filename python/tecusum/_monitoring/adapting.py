"""Learns again from the stream, on the owner's word that it is mostly quiet."""

from collections.abc import Sequence

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._monitoring.events import Event
from tecusum._monitoring.training import Teacher
from tecusum._monitoring.watcher import Watcher


def remember(watcher: Watcher, ticks: Floats, changes: Sequence[Event], teacher: Teacher) -> bool:
    """`ticks` have just been watched, and must fit the history's room. Returns whether it learnt again."""
    history = watcher.history
    assert history is not None
    history.take(ticks)
    ended = [event for event in changes if event.state == "end"]
    is_due = history.room <= 0 and not (watcher.merger.current and history.wait())
    if is_due and watcher.merger.current:
        ended.append(watcher.merger.current.at_its("end"))
    for event in ended:
        sensors = list(map(watcher.baseline.sensors.index, event.sensors))
        since_onset, since_end = watcher.next_tick - event.onset_tick, watcher.next_tick - event.end_tick - 1
        history.note_event(since_onset, since_end, event.peak, sensors)
    if not is_due:
        return False

    history.accept_habits(teacher.settings.run_length(teacher.tick_seconds))
    quiet = history.without_events()
    # After a long outage there is less to learn from than is known already.
    if (readings := int(np.count_nonzero(np.isfinite(quiet)))) <= history.readings_learnt / 2:
        history.go_on(history.earlier_peaks)
        return False
    watcher.relearn(teacher.learn_again(watcher.baseline, quiet, history.earlier_peaks))
    history.readings_learnt = readings
    history.go_on(list(watcher.baseline.peaks))
    return True
