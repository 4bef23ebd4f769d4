"""The set-up of the paper's validation section, which several experiments share."""

from dataclasses import dataclass
from functools import cache

import tecusum as tc

from ._estimates import Estimate, average, percent

Model = tc.Gaussian | tc.Conditioned

MODEL, SENSORS, RUN_LENGTH, QUIET_TICKS = tc.Gaussian(shift=0.4), 10, 30_000, 1500
RUNS = 4000
METHODS: dict[str, tc.Method] = {
    "SumCUSUM": tc.SumCusum(),
    "MaxCUSUM": tc.MaxCusum(),
    "censored CUSUM": tc.CensoredCusum(alpha=0.6),
    "TE-CUSUM 0.6": tc.TECusum(alpha=0.6),
    "TE-CUSUM 0.8": tc.TECusum(alpha=0.8),
    "FMA 50": tc.FMA(window=50),
    "FMA 200": tc.FMA(window=200),
    "fading": tc.FadingTECusum(),
}


@dataclass(frozen=True)
class Cell:
    amplitude: float
    length: int
    affected: int
    lag: int

    @property
    def exposure(self) -> int:
        return (self.affected - 1) * self.lag + self.length

    @property
    def horizon(self) -> int:
        return self.exposure + self.length // 2

    @property
    def seed(self) -> int:
        """Different for each cell, so that a mean over cells has independent errors."""
        return (self.length * 1000 + self.lag) * 100 + self.affected


# Amplitude, and the ticks for which each sensor is exposed.
SCENARIOS = {"strong": (0.4, 100), "faint": (0.2, 200)}
ONE_SENSOR = Cell(*SCENARIOS["strong"], affected=1, lag=0)


def main_cells(amplitude: float, length: int) -> list[Cell]:
    """The cells of the paper's main text; its appendix has the rest."""
    lags = (0, length // 2, 3 * length // 2)
    return [Cell(amplitude, length, affected, lag) for lag in lags for affected in (3, 7)]


TWELVE_CELLS = [cell for scenario in SCENARIOS.values() for cell in main_cells(*scenario)]


@cache
def threshold(method: tc.Method, model: Model) -> float:
    return tc.calibrate(model, method, SENSORS, arl=RUN_LENGTH, seed=0).threshold


@cache
def simulate(method: tc.Method, cell: Cell, after: int, runs: int, model: Model) -> tc.Evaluation:
    return tc.evaluate(
        model,
        method,
        SENSORS,
        threshold=threshold(method, model),
        size=cell.amplitude,
        length=cell.length,
        affected=cell.affected,
        lag=cell.lag,
        after=after,
        horizon=cell.horizon,
        runs=runs,
        seed=cell.seed,
    )


def detected(
    method: tc.Method, cell: Cell, after: int = QUIET_TICKS, runs: int = RUNS, model: Model = MODEL
) -> Estimate:
    return percent(simulate(method, cell, after, runs, model).delays <= cell.exposure)


def mean_of_twelve(method: tc.Method, after: int = QUIET_TICKS, runs: int = RUNS) -> Estimate:
    return average(detected(method, cell, after, runs) for cell in TWELVE_CELLS)
