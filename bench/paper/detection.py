"""The validation's detection curves: 3, 5 and 7 affected sensors, four lags and both amplitudes."""

import numpy as np

from ._output import STYLES, legend_below, panels, print_table, save
from ._validation import METHODS, MODEL, QUIET_TICKS, RUNS, SCENARIOS, Cell, detected, main_cells, simulate


def draw(scenario: str, amplitude: float, length: int) -> None:
    figure, grid = panels(4, 3, (10, 10), sharey=True)
    for row, lag in zip(grid, (0, length // 2, length, 3 * length // 2), strict=True):
        for panel, affected in zip(row, (3, 5, 7), strict=True):
            cell = Cell(amplitude, length, affected, lag)
            ticks = np.arange(cell.horizon + 1)
            for name, method in METHODS.items():
                delays = np.sort(simulate(method, cell, QUIET_TICKS, RUNS, MODEL).delays)
                so_far = 100 * np.searchsorted(delays, ticks, side="right") / RUNS
                panel.plot(ticks, so_far, label=name, linewidth=1.2, **STYLES[name])
            panel.axvline(cell.exposure, color="grey", linewidth=0.7)
            panel.set(title=f"{affected} sensors, lag {lag}", xlim=(0, cell.horizon), ylim=(0, 102))
        row[0].set(ylabel="% detected")
    for panel in grid[-1]:
        panel.set(xlabel="ticks from arrival")
    figure.suptitle(
        f"Amplitude {amplitude} for {length} ticks a sensor (vertical line: end of the last exposure)"
    )
    legend_below(figure)
    save(figure, f"detection-{scenario}")


def run() -> None:
    for scenario, (amplitude, length) in SCENARIOS.items():
        cells = main_cells(amplitude, length)
        print_table(
            f"Percent detected, by affected sensors / lag: amplitude {amplitude} for {length} ticks",
            ["method", *(f"{cell.affected} / {cell.lag}" for cell in cells)],
            ([name, *(detected(method, cell) for cell in cells)] for name, method in METHODS.items()),
        )
        draw(scenario, amplitude, length)
