"""Lays out the picture: the sensors above, the statistic below, and the events across both."""

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from numpy.typing import NDArray

from tecusum._base.words import counted, plain
from tecusum._monitoring.events import TimeOf
from tecusum._pictures.lanes import INK, MISSING_COLOUR, draw_lanes
from tecusum._pictures.onsets import draw_onsets
from tecusum._pictures.overview import MOST_NUMBERED_EVENTS, Overview
from tecusum._pictures.time_axis import label_times

_STYLE = {
    "font.size": 9,
    "text.parse_math": False,  # a $ in a name is a dollar
    "svg.fonttype": "none",  # text stays text, in the viewer's fonts
    "svg.hashsalt": "tecusum",  # the same run gives the same bytes
    "axes.edgecolor": "#888888",
}
_EVENT, _THRESHOLD, _TRAINING, _TRUTH = "#7b2fbe", "#d62718", "#dcebdc", "#00804a"
_MOST_LABELS, _MOST_IN_A_ROW = 90, 6


class Picture(Figure):
    def _repr_png_(self) -> bytes:
        """Without pyplot, a notebook would show a figure only as text."""
        return self.rendered("png")

    def rendered(self, kind: str) -> bytes:
        picture = io.BytesIO()
        with _own_style():
            self.savefig(picture, format=kind, dpi=130, metadata={"Date": None})
        return picture.getvalue()


@contextmanager
def _own_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        yield


@_own_style()
def draw(overview: Overview, title: str, time_of: TimeOf, truth: Mapping[str, range]) -> Picture:
    count = len(overview.lanes)
    height = min(max(2.0, min(0.45 * count, 4 + 0.13 * count)), 14)
    figure = Picture(figsize=(12, height + 2.9), layout="constrained")
    grid = figure.add_gridspec(2, 2, height_ratios=[height, 1.7], width_ratios=[80, 1])
    lanes = figure.add_subplot(grid[0, 0])
    statistic = figure.add_subplot(grid[1, 0], sharex=lanes)
    key = figure.add_subplot(grid[0, 1])

    draw_lanes(lanes, key, overview)
    _name_lanes(lanes, overview)
    legend = [*_draw_statistic(statistic, overview), *_draw_training(lanes, statistic, overview)]
    legend += [*_draw_events(lanes, statistic, overview), *draw_onsets(lanes, overview, _EVENT, height)]
    legend += _draw_truth(lanes, overview, truth)
    if not overview.readings.all():
        legend.append(Patch(color=MISSING_COLOUR, label="no readings"))
    label_times(statistic, overview.ticks, time_of)
    statistic.set_xlim(0, overview.ticks)
    found = counted(overview.events, "event") if overview.events else "no events"
    lanes.set_title(f"{_shortened(title, 70)}: {found}", loc="left", fontsize=11, fontweight="bold")
    columns = len(legend) if len(legend) <= _MOST_IN_A_ROW else -(-len(legend) // 2)
    statistic.legend(
        handles=legend, loc="upper center", bbox_to_anchor=(0.5, -0.3), ncols=columns, frameon=False
    )
    return figure


def _shortened(text: str, most: int) -> str:
    """Both ends are kept, because names often differ only in their last characters."""
    text = plain(text)
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-(most // 2) :]}"


def _name_lanes(axes: Axes, overview: Overview) -> None:
    count = len(overview.lanes)
    lanes = range(0, count, -(-count // _MOST_LABELS))
    axes.set_yticks([lane + 0.5 for lane in lanes], [_shortened(overview.lanes[lane], 26) for lane in lanes])
    axes.tick_params(labelbottom=False)
    axes.tick_params(axis="y", length=0, labelsize=9 if count <= 30 else 7.5)
    if count <= _MOST_LABELS:
        axes.hlines(range(1, count), 0, overview.ticks, color="#bbbbbb", linewidth=0.4)
    if overview.sensors_per_lane > 1:
        axes.set_ylabel(f"up to {overview.sensors_per_lane:,} sensors a lane, named by the first")


def _draw_statistic(axes: Axes, overview: Overview) -> list[Artist]:
    threshold, values = overview.baseline.threshold, overview.statistic
    line = axes.stairs(
        values, overview.edges, baseline=None, color=INK, linewidth=0.8, label="statistic", zorder=3
    )
    lowest, highest = np.nanmin(values, initial=0), np.nanmax(values, initial=0)
    unit = min(max(threshold, 1e-100), 1e100)
    top = max(highest, unit)
    if top > 4 * unit:
        # The threshold stays a third of the way up, however high the peaks.
        decades = np.log10(top / unit)
        axes.set_yscale("symlog", linthresh=unit, linscale=decades / 2)
        marks = [0, unit, *(float(f"{unit * 10 ** (share * decades):.1g}") for share in (0.5, 1))]
        axes.set_yticks(marks, [f"{mark:,.0f}" if 1e3 <= mark < 1e6 else f"{mark:.3g}" for mark in marks])
        axes.minorticks_off()
        top *= 10 ** (decades / 6)
    axes.set_ylim(max(lowest, -unit) - 0.04 * unit, 1.25 * top)
    axes.set_ylabel("global statistic")
    label = f"threshold {threshold:.4g}"
    return [line, axes.axhline(threshold, color=_THRESHOLD, linestyle="--", lw=1, label=label, zorder=4)]


def _draw_training(lanes: Axes, statistic: Axes, overview: Overview) -> list[Artist]:
    if not overview.training_ticks:
        return []
    lanes.axvline(overview.training_ticks, color=INK, linewidth=0.9, linestyle=":")
    return [statistic.axvspan(0, overview.training_ticks, color=_TRAINING, linewidth=0, label="training")]


def _draw_events(lanes: Axes, statistic: Axes, overview: Overview) -> list[Artist]:
    if not overview.events:
        return []
    across = statistic.get_xaxis_transform()
    spans = _spans(overview, overview.in_event)
    statistic.broken_barh(spans, (0, 1), transform=across, color=_EVENT, alpha=0.16, linewidth=0.6)
    for lane, named in enumerate(overview.named.T):
        thickness = 0.03 if len(overview.lanes) < 4 else 0.09
        lanes.broken_barh(_spans(overview, named), (lane + 0.97 - thickness, thickness), color=_EVENT, lw=0.6)
    alarms = overview.centres[overview.first_alarm]
    size = 6 if overview.events <= MOST_NUMBERED_EVENTS else 3
    marks = statistic.plot(
        alarms, np.full(len(alarms), 0.97), "v", transform=across, color=_EVENT, ms=size, label="first alarm"
    )
    if overview.events <= MOST_NUMBERED_EVENTS:
        taken = -np.inf
        for number, event in enumerate(overview.first_events, 1):
            if event.alarm_tick - taken > overview.ticks / 55:
                statistic.text(
                    event.alarm_tick + 0.5, 1.02, str(number), transform=across, color=_EVENT, ha="center"
                )
                taken = event.alarm_tick
    return [
        Patch(color=_EVENT, alpha=0.16, label="event"),
        *marks,
        Line2D([], [], color=_EVENT, linewidth=3, label="sensor above is in the event"),
    ]


def _draw_truth(axes: Axes, overview: Overview, truth: Mapping[str, range]) -> list[Artist]:
    boxes: list[Artist] = []
    for name, ticks in truth.items():
        corner = ticks.start, overview.lane_of[name] + 0.04
        box = Rectangle(corner, len(ticks), 0.8, fill=False, color=_TRUTH, lw=1.4, label="true exposure")
        boxes.append(axes.add_patch(box))
    return boxes[:1]


def _spans(overview: Overview, marked: NDArray[np.bool_]) -> list[tuple[float, float]]:
    """The first tick and the length of each run of marked columns."""
    bounds = overview.edges[np.flatnonzero(np.diff(marked, prepend=False, append=False))]
    return [(start, end - start) for start, end in bounds.reshape(-1, 2).tolist()]
