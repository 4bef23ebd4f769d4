"""The whole default chain on clean noise: its false alarms, and events whose size it is not told."""

import argparse
import copy
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

import tecusum as tc

from .paper._estimates import Estimate, average, mean
from .paper._output import print_table
from .paper._validation import (
    ONE_SENSOR,
    QUIET_TICKS,
    RUN_LENGTH,
    SCENARIOS,
    SENSORS,
    TWELVE_CELLS,
    Cell,
    detected,
    main_cells,
)

TRAINING, SHORT_TRAININGS = 5000, (60, 130, 600)
UNKNOWN_SIZES = [
    Cell(3, 3, affected=3, lag=0),
    Cell(1.2, 12, affected=3, lag=12),
    Cell(0.4, 100, affected=3, lag=0),
    Cell(0.4, 100, affected=3, lag=150),
    Cell(0.2, 200, affected=7, lag=100),
    Cell(0.1, 1500, affected=7, lag=0),
]


@dataclass(frozen=True)
class Effort:
    """The runs of one training share its errors, so each margin comes from the spread between trainings."""

    trainings: int = 16
    runs: int = 40
    """Of each event, after each training."""
    intervals: int = 12
    """The promised intervals of quiet that are watched after each training."""


def noise(rng: np.random.Generator, ticks: int) -> NDArray[np.float64]:
    return rng.standard_normal((ticks, SENSORS))


@cache
def trained(ticks: int, seed: int) -> tc.Monitor:
    monitor = tc.Monitor([f"s{at}" for at in range(SENSORS)], train=ticks, false_alarm_every=RUN_LENGTH)
    monitor.run(noise(np.random.default_rng([0, ticks, seed]), ticks))
    return monitor


def starts(monitor: tc.Monitor, readings: NDArray[np.float64]) -> int:
    return sum(event.state == "start" for event in monitor.run(readings))


def false_events(ticks: int, seed: int, intervals: int) -> float:
    """In a promised interval. Each follows the training directly, before its errors are forgotten."""
    rng = np.random.default_rng([1, ticks, seed])
    monitor = trained(ticks, seed)
    return sum(starts(copy.deepcopy(monitor), noise(rng, RUN_LENGTH)) for _ in range(intervals)) / intervals


def is_detected(monitor: tc.Monitor, cell: Cell, rng: np.random.Generator) -> bool:
    monitor.run(noise(rng, QUIET_TICKS))
    # An open false event would swallow the first alarm.
    monitor.finish()
    readings = noise(rng, cell.exposure)
    for sensor in range(cell.affected):
        readings[sensor * cell.lag :][: cell.length, sensor] += cell.amplitude
    return starts(monitor, readings) > 0


@cache
def percent_detected(cell: Cell, effort: Effort) -> Estimate:
    def after(seed: int) -> float:
        rng, monitor = np.random.default_rng([2, cell.seed, seed]), trained(TRAINING, seed)
        return sum(is_detected(copy.deepcopy(monitor), cell, rng) for _ in range(effort.runs)) / effort.runs

    return mean(100 * np.array([after(seed) for seed in range(effort.trainings)]))


def described(cell: Cell) -> str:
    where = f"{cell.affected} sensors, lag {cell.lag}" if cell.affected > 1 else "1 sensor"
    return f"+{cell.amplitude:g} for {cell.length:,} ticks, {where}"


def false_alarms(effort: Effort) -> None:
    def row(ticks: int) -> list[str]:
        rates = np.array([false_events(ticks, seed, effort.intervals) for seed in range(effort.trainings)])
        rate = mean(rates)
        run_length = f"{RUN_LENGTH / rate.value:,.0f}" if rate.value else "no false event"
        return [f"{ticks:,}", run_length, f"{rate.value:.2f} ± {rate.margin:.2f}", f"{rates.max():.2f}"]

    print_table(
        f"False events, with a promised run length of {RUN_LENGTH:,}",
        ["ticks of training", "run length", "over the promise", "the same, after the worst training"],
        [row(ticks) for ticks in (TRAINING, *SHORT_TRAININGS)],
    )


def unknown_sizes(effort: Effort) -> None:
    found = {described(cell): percent_detected(cell, effort) for cell in UNKNOWN_SIZES}
    print_table(
        "Events of unknown size",
        ["event", "% detected"],
        [*found.items(), ("mean", average(found.values()))],
    )


def twelve_cells(effort: Effort) -> None:
    for amplitude, length in SCENARIOS.values():
        cells = main_cells(amplitude, length)
        print_table(
            f"Percent detected, by affected sensors / lag: amplitude {amplitude} for {length} ticks",
            [f"{cell.affected} / {cell.lag}" for cell in cells],
            [[percent_detected(cell, effort) for cell in cells]],
        )
    print(f"\nMean of the twelve: {average(percent_detected(cell, effort) for cell in TWELVE_CELLS)}")


def one_sensor(effort: Effort) -> None:
    print_table(
        described(ONE_SENSOR),
        ["detector", "% detected"],
        [
            ("the default chain", percent_detected(ONE_SENSOR, effort)),
            ("MaxCUSUM, told the shift and the baseline", detected(tc.MaxCusum(), ONE_SENSOR)),
        ],
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (false_alarms, unknown_sizes, twelve_cells, one_sensor)}
    parser = argparse.ArgumentParser(prog="python -m bench.any_size", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=[*parts])
    parser.add_argument("--trainings", type=int, default=Effort.trainings, help="at least 2")
    parser.add_argument("--runs", type=int, default=Effort.runs, help="of each event, after each training")
    parser.add_argument(
        "--intervals", type=int, default=Effort.intervals, help="of quiet, after each training"
    )
    args = parser.parse_args()
    for part in args.only:
        parts[part](Effort(args.trainings, args.runs, args.intervals))
