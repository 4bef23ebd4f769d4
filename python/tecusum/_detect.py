"""`tecusum detect`, from Python."""

import os
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import fields
from datetime import datetime
from typing import TYPE_CHECKING, Any

from tecusum._base.messages import as_keywords
from tecusum._base.words import plain
from tecusum._monitoring.coverage import Searched
from tecusum._monitoring.describing import events_in_words, what_was_read
from tecusum._monitoring.events import Event
from tecusum._monitoring.keywords import read_baseline, read_keywords
from tecusum._monitoring.replay import find_events
from tecusum._pictures.plot import Plot
from tecusum.recordings.errors import in_keywords
from tecusum.recordings.inputs import opened, paths_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Events(list[Event]):
    """A list that prints as a table."""

    def __init__(self, events: Iterable[Event] = ()) -> None:
        super().__init__(events)
        self.notes: list[str] = []
        """What was read, assumed and doubted: all that the command says beside its results."""
        self._searched = ""
        self._figure: Figure | None = None

    @property
    def figure(self) -> "Figure":
        """The picture of the run, which a notebook shows."""
        if self._figure is None:
            raise AttributeError("there is no figure; give plot=True to detect")
        return self._figure

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each event, in which dates are Timestamps."""
        import pandas  # type: ignore[import-untyped]

        frame = pandas.DataFrame(map(vars, self), columns=[field.name for field in fields(Event)])
        for name in ("onset_time", "alarm_time", "end_time"):
            # Clock times and numbers stay as they are.
            with suppress(TypeError, ValueError):
                frame[name] = [datetime.fromisoformat(time) for time in frame[name]]
        return frame

    def __repr__(self) -> str:
        return "\n".join([*self.notes, "", events_in_words(self, self._searched)]).lstrip()

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(repr(self))

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickles may name public classes only.
        return list, (list(self),)


def detect(
    readings: Any, *, baseline: Any = None, plot: bool | str | os.PathLike[str] | None = False, **options: Any
) -> Events:
    """Find the events in a file or a list of them, a DataFrame or a (ticks, sensors) array.

    The keywords are `tecusum detect`'s options, with underscores: `train`, `false_alarm_every`, and so on.
    A length is a number of ticks, a duration such as "2h", or a timedelta. It trains on the first fifth of
    the ticks that have readings, unless given `train` or a quiet `baseline`. A DataFrame's columns go by
    name, and its time index gives the tick. With `plot=True` the result has a `figure`; with a path, that is
    saved too.

    >>> import numpy as np
    >>> readings = np.random.default_rng(0).normal(20, 0.5, (3000, 4))
    >>> readings[2000:2040, 2] += 1
    >>> (event,) = detect(readings, tick="1m", train="8h", false_alarm_every="30d")
    >>> event.alarm_tick // 100, event.sensors
    (20, ['2'])
    """
    events = Events()

    def say(*notes: str) -> None:
        events.notes += (plain(as_keywords(note)) for note in notes)

    with in_keywords():
        settings, train, reading = read_keywords(options, has_baseline=baseline is not None)
        inputs = [*paths_in(readings), *paths_in(baseline)]
        picture = None if plot is None or plot is False else Plot(None if plot is True else plot, inputs)
        with opened("readings", readings, reading) as recording:
            say(*what_was_read(recording))
            quiet = None if baseline is None else read_baseline(baseline, reading, say, recording.sensors)
            observer = picture.follow(recording, settings) if picture else None
            searched = Searched(recording)
            search = find_events(
                recording,
                settings,
                quiet or train,
                say=say,
                searched=searched,
                observer=observer,
                shows_progress=False,
            )
            with closing(search):
                events += search
            events._searched = searched.summary(len(events))
            events._figure = picture.draw(recording.name, recording.time_of) if picture else None
    return events
