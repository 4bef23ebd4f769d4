"""The twelve cells with a baseline that is learnt and followed, and one size of change."""

import numpy as np

import tecusum as tc

from ._estimates import average
from ._output import print_table
from ._validation import METHODS, SCENARIOS, SENSORS, detected, main_cells

TRAINING_TICKS = 5000
# The method, and the shift that it looks for: a wrong guess, or the paper's.
SETTINGS = [("fading", 1.0), ("fading", 0.4), ("TE-CUSUM 0.8", 0.4)]


def run() -> None:
    quiet = np.random.default_rng(0).standard_normal((TRAINING_TICKS, SENSORS))
    rows = []
    for name, shift in SETTINGS:
        model = tc.Conditioned.fit(quiet, shift=shift)
        by_scenario = [
            average(detected(METHODS[name], cell, model=model) for cell in main_cells(*scenario))
            for scenario in SCENARIOS.values()
        ]
        rows.append([name, f"{shift:g}", *by_scenario, average(by_scenario)])
    amplitudes = [f"amplitude {amplitude}" for amplitude, _ in SCENARIOS.values()]
    print_table("Percent detected with conditioning", ["method", "shift", *amplitudes, "twelve cells"], rows)
