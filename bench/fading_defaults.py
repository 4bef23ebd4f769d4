"""FadingTECusum's defaults against other memories and floors, on several networks and models."""

import argparse
import math
from dataclasses import dataclass
from itertools import product, repeat
from statistics import fmean

import tecusum as tc

RUN_LENGTH = 30_000
# An exposure of the paper's first scenario carries this much log-likelihood ratio, on average.
EVIDENCE = 8
# Memory times information, and the floor at ten sensors.
ALTERNATIVES = [(80, 3.5), (80, 5.5), (80, 7.0), (30, 3.5), (30, 4.5), (240, 4.5), (240, 5.5)]
SEVERAL_SENSOR_RUNS, ONE_SENSOR_RUNS = 800, 6000
PAPERS_SETTING = "L=10, shift 0.4"


@dataclass(frozen=True)
class Setting:
    name: str
    model: tc.Gaussian | tc.Poisson
    sensors: int
    information: float
    half_size: float

    @property
    def length(self) -> int:
        return round(EVIDENCE / self.information)


def gaussian(shift: float, sensors: int) -> Setting:
    return Setting(f"L={sensors}, shift {shift}", tc.Gaussian(shift=shift), sensors, shift**2 / 2, shift / 2)


def poisson(rate: float, ratio: float) -> Setting:
    information = rate * (ratio * math.log(ratio) - ratio + 1)
    model = tc.Poisson(rate=rate, ratio=ratio)
    return Setting(f"L=10, rate {rate}, ratio {ratio}", model, 10, information, (1 + ratio) / 2)


def contenders(setting: Setting) -> dict[str, tc.Method]:
    alternatives = {
        f"memory {memory} / I, floor {floor}": tc.FadingTECusum(
            memory / setting.information, floor + math.log(setting.sensors / 10)
        )
        for memory, floor in ALTERNATIVES
    }
    return {
        **alternatives,
        "MaxCUSUM": tc.MaxCusum(),
        "TE-CUSUM": tc.TECusum(),
    }


def percent_detected(setting: Setting, method: tc.Method) -> tuple[float, float]:
    """The mean over the paper's twelve cells, scaled to the setting, and the figure for one sensor."""
    threshold = tc.calibrate(setting.model, method, setting.sensors, arl=RUN_LENGTH, seed=0).threshold

    def percent(affected: int, length: int, lag: int, size: float | None, runs: int, seed: int) -> float:
        found = tc.evaluate(
            setting.model,
            method,
            setting.sensors,
            threshold=threshold,
            affected=affected,
            length=length,
            lag=lag,
            size=size,
            after=15 * setting.length,
            runs=runs,
            seed=seed,
        )
        return 100 * found.detected

    exposures = [(None, setting.length), (setting.half_size, 2 * setting.length)]
    cells = product(exposures, (3, 7) if setting.sensors >= 7 else (2, 3), (0, 0.5, 1.5))
    several = fmean(
        percent(affected, length, round(lag * length), size, SEVERAL_SENSOR_RUNS, seed)
        for seed, ((size, length), affected, lag) in enumerate(cells, start=1)
    )
    return several, percent(1, setting.length, 0, None, ONE_SENSOR_RUNS, seed=100)


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    argparse.ArgumentParser(prog="python -m bench.fading_defaults", description=__doc__).parse_args()
    settings = [
        *(gaussian(0.4, sensors) for sensors in (3, 10, 40)),
        *(gaussian(shift, 10) for shift in (0.25, 1.0)),
        poisson(4, 1.25),
        poisson(0.2, 3),
    ]
    defaults = [percent_detected(setting, tc.FadingTECusum()) for setting in settings]

    def gain(setting: Setting, name: str, default: tuple[float, float]) -> str:
        pairs = zip(percent_detected(setting, contenders(setting)[name]), default, strict=True)
        return " / ".join(f"{round(theirs, 1) - round(ours, 1):+.1f}" for theirs, ours in pairs)

    print("Points of detection gained over the default: several sensors / one sensor\n")
    print_row("method", *(setting.name for setting in settings))
    print("|---" * (len(settings) + 1) + "|")
    for name in contenders(settings[0]):
        print_row(name, *map(gain, settings, repeat(name), defaults))
    # bench.paper measures the paper's own setting, with more runs.
    cells = (
        "" if setting.name == PAPERS_SETTING else f"{several:.1f} / {one:.1f}"
        for setting, (several, one) in zip(settings, defaults, strict=True)
    )
    print_row("the default itself, % detected", *cells)


if __name__ == "__main__":
    main()
