"""Labels an axis that runs in ticks with the recording's own times."""

from datetime import datetime

from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tecusum.cli._report import TimeOf, time_in_words


def label_times(axes: Axes, ticks: int, time_of: TimeOf) -> None:
    last_tick = max(ticks - 1, 1)
    first, last = time_of(0), time_of(last_tick)
    if isinstance(first, str) and isinstance(last, str):
        try:
            marks, labels, title = _dates(datetime.fromisoformat(first), datetime.fromisoformat(last))
        except (ValueError, OverflowError):  # clock times without a date, or the very ends of the calendar
            pass
        else:
            _label(axes, [mark * last_tick for mark in marks], labels, title, ticks)
            return
    if isinstance(first, int | float) and isinstance(last, int | float) and first < last:
        times = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(first, last)
        marks = [(time - first) / (last - first) * last_tick for time in times]
        _label(axes, marks, [f"{round(time, 12):.13g}" for time in times], "time", ticks)
        return
    steps = [1, 2, 5, 10] if first is None else [1, 1.2, 3, 6, 10]
    marks = list(MaxNLocator(8, steps=steps, integer=True).tick_values(0, last_tick))
    marks = [mark for mark in marks if 0 <= mark < ticks]
    labels = [f"{mark:,.0f}" if first is None else time_in_words(int(mark), time_of) for mark in marks]
    _label(axes, marks, labels, "tick" if first is None else "time", ticks)


def _dates(first: datetime, last: datetime) -> tuple[list[float], list[str], str]:
    """Round times as shares of the way from `first` to `last`, their labels, and the axis's title."""
    zone = first.tzinfo
    if zone is not None:
        last = last.astimezone(zone)
    first, last = first.replace(tzinfo=None), last.replace(tzinfo=None)
    if first >= last:
        raise ValueError("the times do not advance")
    locator = dates.AutoDateLocator(minticks=4, maxticks=11)
    marks = locator.tick_values(first, last)
    start, end = dates.date2num([first, last])
    labels = dates.ConciseDateFormatter(locator).format_ticks(marks)
    title = f"time from {first.isoformat(' ', 'seconds')}" + (f" {zone}" if zone else "")
    return [(mark - start) / (end - start) for mark in marks], labels, title


def _label(axes: Axes, marks: list[float], labels: list[str], title: str, ticks: int) -> None:
    inside = [at for at, mark in enumerate(marks) if -0.5 <= mark <= ticks - 0.5]
    # Tick n is drawn from n to n + 1.
    axes.set_xticks([marks[at] + 0.5 for at in inside], [labels[at] for at in inside])
    axes.set_xlabel(title)
