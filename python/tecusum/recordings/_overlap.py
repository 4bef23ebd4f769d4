"""Notices tables whose rows are not one series, which sorting and averaging would mix up."""

from itertools import pairwise

from ._cells import words_of
from ._layout import Layout
from ._messages import RecordingError, quoted
from ._time_column import NumberTime, TimeColumn
from ._timeline import Timeline

_LABEL_WORDS = {"id", "name", "sensor", "device", "node", "station", "site", "location", "channel"}
_LABEL_WORDS |= {"entity", "topic", "field", "variable", "parameter", "metric", "series", "tag"}


def find_sensor_labels(layout: Layout, time: TimeColumn, timeline: Timeline, labels: list[int]) -> int | None:
    """Which of the text and id columns `labels`, if any, says what sensor each row is from."""
    times = list(zip(*(layout.sample[at] for at in time.columns), strict=True))
    for column in labels:
        cells = layout.sample[column]
        named = bool(_LABEL_WORDS.intersection(words_of(layout.names[column])))
        if not all(cells) or len(set(cells)) > len(cells) / 2:
            continue
        tells_rows_apart = len(set(zip(times, cells, strict=True))) > 0.9 * len(cells) > len(set(times))
        takes_turns = sum(a != b for a, b in pairwise(cells)) > len(cells) / 2
        may_vary = len(set(cells)) > 1 or timeline.rows > len(cells)
        if tells_rows_apart and (named or len(set(times)) <= 0.6 * len(cells)):
            return column
        if named and (takes_turns or (may_vary and _starts_again(timeline))):
            return column
    return None


def refuse_restarts(layout: Layout, time: TimeColumn, timeline: Timeline) -> None:
    """Time since power-on returns to zero at each restart, and how long the logger was off is unknown."""
    if isinstance(time, NumberTime) and not time.dated and _starts_again(timeline):
        raise RecordingError(
            f"{quoted(layout.names[time.columns[0]])} starts again at line {timeline.first_backward_line}; "
            "split the file there, or give --time-column none to take each row as one tick"
        )


def _starts_again(timeline: Timeline) -> bool:
    """Whether long runs of rows, each in order, go over the same times."""
    turns = min(timeline.forward, timeline.backward)
    span = timeline.whole.last - timeline.whole.first
    far_back = timeline.longest_retreat > span / 2
    return 0 < turns <= timeline.rows / 5 and far_back and timeline.travel > 2.1 * span
