"""One stream with a small lasting change: the alarm, and the estimate of when the change began."""

import numpy as np

import tecusum as tc

from ._estimates import mean, percent
from ._output import BLUE, GREEN, RED, legend_below, panels, print_table, save

SHIFT, PAPER_DELAY = 0.1, 51
# The paper states neither its threshold nor the time of the change.
RUN_LENGTH, CHANGE, TICKS = 5000, 1000, 2500


def run() -> None:
    model, method = tc.Gaussian(shift=SHIFT), tc.MaxCusum()
    threshold = tc.calibrate(model, method, 1, arl=RUN_LENGTH, seed=0).threshold
    readings = np.random.default_rng(0).standard_normal((TICKS, 1))
    readings[CHANGE:] += SHIFT
    alarm = tc.Detector(model, method, threshold, 1, timing=True).run(readings)[0]
    assert alarm.onset is not None  # timing is on
    running_total = np.cumsum(model.llr(readings))
    delays = tc.evaluate(
        model, method, 1, threshold=threshold, length=100_000, affected=1, after=CHANGE
    ).delays
    print_table(
        f"One stream, shift {SHIFT} from tick {CHANGE}",
        ["what", "value"],
        [
            ["threshold", f"{threshold:.2f}"],
            ["alarm tick", alarm.tick],
            ["Alarm.onset", alarm.onset],
            ["tick after the lowest running total", running_total[: alarm.tick].argmin() + 1],
            ["mean delay", mean(delays)],
            [f"percent of delays up to {PAPER_DELAY}", percent(delays <= PAPER_DELAY)],
        ],
    )

    figure, (top, middle, bottom) = panels(3, 1, (8, 5.5), sharex=True)
    top.plot(readings, color=BLUE, linewidth=0.3)
    top.set(ylabel="reading", title=f"A rise of {SHIFT} sigma in one stream")
    middle.plot(tc.Detector(model, method, 1e9, 1).trace(readings), color=BLUE, linewidth=1)
    middle.axhline(threshold, color="grey", linewidth=1)
    middle.text(0, threshold, "threshold", verticalalignment="bottom")
    middle.set(ylabel="CUSUM W,\nnot restarted")
    bottom.plot(running_total, color=BLUE, linewidth=1)
    bottom.set(ylabel="running total S", xlabel="tick")
    for panel in figure.axes:
        panel.axvline(CHANGE, color="black", label="change")
        panel.axvline(alarm.onset, color=RED, linestyle="--", label="estimated change")
        panel.axvline(alarm.tick, color=GREEN, label="alarm")
    legend_below(figure)
    save(figure, "single-stream")
