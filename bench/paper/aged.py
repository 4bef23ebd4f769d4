"""The comparison again, on detectors that have run for a long time before the event."""

import numpy as np

from ._output import BLUE, RED, legend_below, panels, print_table, save
from ._validation import METHODS, ONE_SENSOR, QUIET_TICKS, detected, mean_of_twelve

AGE = 60_000
# Each aged run costs forty times as much as a young one.
RUNS_A_CELL, ONE_SENSOR_RUNS = 300, 3000


def run() -> None:
    found = {
        name: [
            mean_of_twelve(method),
            mean_of_twelve(method, AGE, RUNS_A_CELL),
            detected(method, ONE_SENSOR),
            detected(method, ONE_SENSOR, AGE, ONE_SENSOR_RUNS),
        ]
        for name, method in METHODS.items()
    }
    print_table(
        f"Percent detected after {QUIET_TICKS:,} quiet ticks (young) and after {AGE:,} (aged)",
        ["method", "twelve cells, young", "twelve cells, aged", "one sensor, young", "one sensor, aged"],
        ([name, *estimates] for name, estimates in found.items()),
    )

    figure, (left, right) = panels(1, 2, (9, 4), sharey=True)
    places = np.arange(len(found))
    ages = [(QUIET_TICKS, BLUE, "o", -0.12), (AGE, RED, "s", 0.12)]
    for column, estimates in enumerate(zip(*found.values(), strict=True)):
        age, colour, marker, offset = ages[column % 2]
        values, margins = [each.value for each in estimates], [each.margin for each in estimates]
        figure.axes[column // 2].errorbar(
            values, places + offset, xerr=margins, fmt=marker, color=colour, label=f"after {age:,} ticks"
        )
    left.set_yticks(places, list(found))
    left.invert_yaxis()
    for panel, title in (left, "Several sensors: mean of the twelve cells"), (right, "One sensor"):
        panel.set(title=title, xlabel="% detected")
        panel.grid(axis="y", color="0.92")
    legend_below(figure)
    save(figure, "aged")
