"""Labels an axis that runs in ticks with the recording's own times."""

# matplotlib.dates has no annotations.
# mypy: allow-untyped-calls

import warnings
from bisect import bisect_left
from datetime import datetime

from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tecusum._monitoring.events import TimeOf, time_in_words


def label_times(axes: Axes, ticks: int, time_of: TimeOf) -> None:
    last_tick = max(ticks - 1, 1)
    first, last = time_of(0), time_of(last_tick)
    if isinstance(first, str) and isinstance(last, str):
        try:
            with warnings.catch_warnings():
                # For a few spans the locator finds no step that it likes, says so, and picks a good one.
                warnings.filterwarnings("ignore", "AutoDateLocator")
                marks, labels, title = _dates(last_tick, time_of)
        except (ValueError, OverflowError):  # clock times without a date, or the very ends of the calendar
            pass
        else:
            _label(axes, marks, labels, title, ticks)
            return
    if isinstance(first, int | float) and isinstance(last, int | float) and first < last:
        times = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(first, last)
        marks = [(time - first) / (last - first) * last_tick for time in times]
        _label(axes, marks, [f"{round(time, 12):.13g}" for time in times], "time", ticks)
        return
    steps = [1, 2, 5, 10] if first is None else [1, 1.2, 3, 6, 10]
    marks = list(MaxNLocator(8, steps=steps, integer=True).tick_values(0, last_tick))
    marks = [mark for mark in marks if 0 <= mark < ticks]
    labels = [
        f"{mark:,.0f}" if first is None else time_in_words(int(mark), time_of(int(mark))) for mark in marks
    ]
    _label(axes, marks, labels, "tick" if first is None else "time", ticks)


def _dates(last_tick: int, time_of: TimeOf) -> tuple[list[float], list[str], str]:
    """The ticks of some round times, their labels, and the axis's title."""

    def stamp(tick: int) -> datetime:
        return datetime.fromisoformat(str(time_of(tick)))

    def days(tick: int) -> float:
        return float(dates.date2num(stamp(tick).replace(tzinfo=None)))

    def tick_at(day: float) -> float:
        # Searched for, because the clock jumps where daylight saving starts or ends.
        after = bisect_left(range(last_tick), day, lo=1, key=days)
        step = days(after) - days(after - 1)
        return after + (day - days(after)) / step if step > 0 else after

    first, last = stamp(0), stamp(last_tick)
    if days(0) >= days(last_tick):
        raise ValueError("the clock does not advance")
    locator = dates.AutoDateLocator(minticks=4, maxticks=11)
    marks = locator.tick_values(first.replace(tzinfo=None), last.replace(tzinfo=None))
    formats = ["%Y", "%b", "%b %d", "%H:%M", "%H:%M", "%S.%f"]
    zero_formats = ["", "%Y", "%b %d", "%b %d", "%H:%M", "%H:%M"]
    if (last - first).total_seconds() > 5:
        formats[-1] = zero_formats[-1] = "%H:%M:%S"
    labels = dates.ConciseDateFormatter(locator, formats=formats, zero_formats=zero_formats).format_ticks(
        marks
    )
    title = f"time, from {first.replace(tzinfo=None).isoformat(' ', 'seconds')} {first.tzname() or ''}"
    return [tick_at(mark) for mark in marks], labels, title.rstrip()


def _label(axes: Axes, marks: list[float], labels: list[str], title: str, ticks: int) -> None:
    inside = [at for at, mark in enumerate(marks) if -0.5 <= mark <= ticks - 0.5]
    # Tick n is drawn from n to n + 1.
    axes.set_xticks([marks[at] + 0.5 for at in inside], [labels[at] for at in inside])
    axes.set_xlabel(title)
