"""Draws the lanes: their sensors' readings as a line, over their running mean as a colour."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba
from numpy.typing import NDArray

from tecusum._base.arrays import Floats
from tecusum._base.words import counted
from tecusum._pictures.overview import Overview

INK = "#1c2430"
MISSING_COLOUR = "#e2e2e2"
# White for a while either side of zero, so that plain noise stays blank.
_COLOURS = LinearSegmentedColormap.from_list(
    "change",
    [(0, "#4a90d0"), (0.22, "#aed0ee"), (0.4, "white"), (0.6, "white"), (0.78, "#ffc480"), (1, "#f0552d")],
).with_extremes(bad=MISSING_COLOUR)
_LINE_HEIGHT = 0.74


def draw_lanes(axes: Axes, key: Axes, overview: Overview) -> None:
    """Lane n runs downwards from n to n + 1. `key` gets the colour scale."""
    _draw_colours(axes, key, overview)
    _draw_lines(axes, overview)
    axes.set_ylim(len(overview.lanes), 0)


def _draw_colours(axes: Axes, key: Axes, overview: Overview) -> None:
    # The merge gap is about as long as an event of the size looked for must last.
    span = min(max(overview.baseline.merge_ticks, 30), overview.ticks / 30)
    window = int(span / overview.ticks_per_column) | 1
    readings = _running_sum(overview.readings, window)
    means = _running_sum(overview.total, window) / np.maximum(readings, 1)
    means[readings == 0] = np.nan
    seen = overview.readings > 0
    # Colour is linear across the noise of such a mean, and logarithmic beyond it.
    knee = 6 / np.sqrt(np.median(readings[seen])) if seen.any() else 1.0
    shades = np.arcsinh(means / knee)
    limit = max(1.0, np.percentile(np.abs(shades[seen]), 99.5)) if seen.any() else 1.0
    shades[_gaps(overview)] = np.nan
    # Not an image, which matplotlib would resample to several arrays of floats for every pixel.
    lanes, norm = np.arange(len(overview.lanes) + 1), Normalize(-limit, limit)
    scale = axes.pcolormesh(
        overview.edges, lanes, shades.T, cmap=_COLOURS, norm=norm, rasterized=True, zorder=0
    )
    bar = axes.figure.colorbar(scale, cax=key)
    marks = [float(f"{knee * np.sinh(share * limit):.1g}") for share in (-0.85, -0.45, 0, 0.45, 0.85)]
    bar.set_ticks(np.arcsinh(np.array(marks) / knee).tolist(), labels=[f"{mark:g}" for mark in marks])
    bar.set_label(f"change in sigmas,\nmean of {counted(window * overview.ticks_per_column, 'tick')}")


def _running_sum(values: Floats, window: int) -> Floats:
    # Not by differences of a cumulative sum, in which one huge reading would drown all later ones.
    return np.column_stack([np.convolve(lane, np.ones(window), "same") for lane in values.T])


def _gaps(overview: Overview) -> NDArray[np.bool_]:
    """Empty columns, apart from those between the readings of a sensor that always reports slowly."""
    gaps: NDArray[np.bool_] = overview.readings == 0
    for lane in gaps.T:
        seen = np.flatnonzero(~lane)
        steps = np.diff(seen)
        if len(steps) >= 10 and (usual := np.median(steps)) > 1:
            for start, step in zip(seen, steps, strict=False):
                lane[start + 1 : start + step] = step > 1.5 * usual
    return gaps


def _draw_lines(axes: Axes, overview: Overview) -> None:
    outlines = []
    for lane, gaps in enumerate(_gaps(overview).T):
        seen = np.flatnonzero(overview.readings[:, lane])
        if len(seen) == 0:
            continue
        extremes = np.array([overview.lowest[seen, lane], overview.highest[seen, lane]])
        # Linear over the lane's usual range and logarithmic beyond, so that a spike flattens nothing.
        low, middle, high = np.percentile(extremes, [30, 50, 70])
        heights = np.arcsinh((extremes - middle) / max(3, 3 * (high - low)))
        heights -= (heights.max() + heights.min()) / 2
        y = lane + 0.45 - _LINE_HEIGHT * heights / max(np.ptp(heights), 1)
        for run in np.split(np.arange(len(seen)), np.flatnonzero(gaps[seen[:-1] + 1]) + 1):
            x = overview.centres[seen[run]]
            if len(run) == 1:  # a lone reading needs some width to be seen
                run, x = run.repeat(2), x + np.array([-0.5, 0.5]) * overview.ticks_per_column
            outlines.append(np.column_stack([np.r_[x, x[::-1]], np.r_[y[0, run], y[1, run[::-1]]]]))
    # A band of noise is a mass of ink, which would hide the colour under it.
    fill, edge = to_rgba(INK, 0.18), to_rgba(INK, 0.6 if overview.ticks_per_column > 2 else 0.9)
    axes.add_collection(
        PolyCollection(outlines, facecolor=fill, edgecolor=edge, linewidth=0.4, rasterized=True)
    )
