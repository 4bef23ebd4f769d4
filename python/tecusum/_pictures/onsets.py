"""Marks in each lane where an event reached its sensor, which way the sensor went, and how far."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from tecusum._monitoring.details import change_in_words
from tecusum._pictures.overview import MOST_NUMBERED_EVENTS, Overview

_MARKERS = {"up": "^", "down": "v"}
# In points. The lanes are a little wider than this beside the longest names.
_LANES_WIDTH, _FONT_SIZE, _CHARACTER_WIDTH, _MARGIN = 620, 7, 4.4, 7


def draw_onsets(axes: Axes, overview: Overview, colour: str, inches_high: float) -> list[Artist]:
    """Returns the marks for the legend."""
    lane_points = 72 * inches_high / len(overview.lanes)
    are_few = overview.events <= MOST_NUMBERED_EVENTS
    size = min(8 if are_few else 4, 0.6 * lane_points)
    marks: list[Artist] = []
    for way, reached in overview.reached.items():
        columns, lanes = np.nonzero(reached)
        if len(columns):
            places = overview.edges[columns], lanes + _height_in_lane(lane_points)
            marks += axes.plot(
                *places,
                _MARKERS[way],
                color=colour,
                ms=size,
                mec="white",
                mew=0.5,
                zorder=5,
                label=f"its onset, going {way}",
            )
    if are_few and lane_points >= 1.5 * _FONT_SIZE:
        _write_changes(axes, overview, colour, _height_in_lane(lane_points))
    return marks


def _height_in_lane(lane_points: float) -> float:
    """Just above the event's bar."""
    return max(0.5, 0.92 - 6 / lane_points)


def _write_changes(axes: Axes, overview: Overview, colour: str, height: float) -> None:
    """Before the onset, where the lane is quiet, unless the words would cover an earlier event."""
    ticks_a_point = overview.ticks / _LANES_WIDTH
    free_from = dict.fromkeys(overview.sensors, 0)
    for event in overview.first_events:
        for detail in event.details:
            name, onset, words = detail["sensor"], detail["onset_tick"], change_in_words(detail)
            needed = (2 * _MARGIN + _CHARACTER_WIDTH * len(words)) * ticks_a_point
            if words and onset - needed >= free_from[name]:
                axes.annotate(
                    words,
                    (onset, overview.lane_of[name] + height),
                    (-_MARGIN, 0),
                    textcoords="offset points",
                    ha="right",
                    va="center",
                    color=colour,
                    fontsize=_FONT_SIZE,
                    bbox={"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1},
                    in_layout=False,
                )
            free_from[name] = event.end_tick
