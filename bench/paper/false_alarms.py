"""How false alarms accumulate at the thresholds of the validation."""

import numpy as np
from numpy.typing import NDArray

import tecusum as tc

from ._estimates import mean, percent
from ._output import STYLES, legend_below, panels, print_table, save
from ._validation import METHODS, MODEL, QUIET_TICKS, RUN_LENGTH, SENSORS, threshold

WINDOW = 1000


def first_alarms(method: tc.Method, ticks: int, runs: int) -> NDArray[np.float64]:
    return tc.evaluate(
        MODEL,
        method,
        SENSORS,
        threshold=threshold(method, MODEL),
        size=0,
        affected=1,
        length=ticks,
        after=0,
        runs=runs,
    ).delays


def run() -> None:
    figure, (left, right) = panels(1, 2, (10, 4.2))
    early_ticks, late_ticks = np.linspace(0, QUIET_TICKS + WINDOW, 101), np.linspace(0, 3 * RUN_LENGTH, 101)
    rows = []
    for name, method in METHODS.items():
        early = first_alarms(method, QUIET_TICKS + WINDOW, runs=10_000)
        whole = first_alarms(method, 100 * RUN_LENGTH, runs=1500)
        for panel, alarms, ticks in (left, early, early_ticks), (right, whole, late_ticks):
            panel.plot(ticks, [100 * np.mean(alarms <= tick) for tick in ticks], label=name, **STYLES[name])
        run_length = mean(whole)
        rows.append(
            [
                name,
                f"{threshold(method, MODEL):.2f}",
                f"{run_length.value:,.0f} ± {run_length.margin:,.0f}",
                percent(early <= WINDOW),
                percent(early <= QUIET_TICKS),
            ]
        )
    header = ["method", "threshold", "run length", f"% by tick {WINDOW:,}", f"% by tick {QUIET_TICKS:,}"]
    print_table("The first false alarm after a start", header, rows)
    left.set(title="Soon after a start", xlabel="tick", ylabel="% of runs with a false alarm")
    right.set(title="Over three run lengths", xlabel="tick")
    legend_below(figure)
    save(figure, "false-alarms")
