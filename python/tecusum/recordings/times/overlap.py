"""Notices tables whose rows are not one series, which sorting and averaging would mix up."""

from tecusum._base.messages import Message
from tecusum._base.words import quoted
from tecusum.recordings.errors import RecordingError
from tecusum.recordings.text.layout import Layout
from tecusum.recordings.text.time_column import NumberTime, TimeColumn
from tecusum.recordings.times.timeline import Timeline


def refuse_restarts(layout: Layout, time: TimeColumn, timeline: Timeline) -> None:
    """Time since power-on returns to zero at each restart, and how long the logger was off is unknown."""
    if isinstance(time, NumberTime) and not time.dated and _starts_again(timeline):
        raise RecordingError(
            Message(
                "{} starts again at line {}; split the file there, give {name_column} if a column names each "
                "row's sensor, or give {time_column:none} to take each row as one tick",
                quoted(layout.names[time.columns[0]]),
                timeline.first_backward_line,
            )
        )


def _starts_again(timeline: Timeline) -> bool:
    """Whether long runs of rows, each in order, go over the same times."""
    turns = min(timeline.forward, timeline.backward)
    span = timeline.whole.last - timeline.whole.first
    far_back = timeline.longest_retreat > span / 2
    return 0 < turns <= timeline.rows / 5 and far_back and timeline.travel > 2.1 * span
