"""TE-CUSUM's speed against numba, one read of the input, and the scalar kernel."""

import json
import shutil
import subprocess
from collections import defaultdict
from functools import partial
from pathlib import Path
from statistics import median

import _numba_te
import numpy as np
from _numba_te import Floats
from _timing import ratio, take_turns

import tecusum as tc

SHIFT, ALPHA = 0.4, 0.8
# Run lengths of about 30,000, so that alarms and near misses come as often as they would in use.
THRESHOLDS = {10: 8.93, 100: 10.6, 1000: 12.4}


def noise(ticks: int, sensors: int) -> Floats:
    rng = np.random.default_rng(0)
    readings = rng.standard_normal((ticks, sensors))
    readings[rng.random(readings.shape, dtype=np.float32) < 0.01] = np.nan
    return readings


def contenders(sensors: int) -> tuple[tc.Detector, tuple[Floats, Floats, float, float, float, float]]:
    threshold = THRESHOLDS[sensors]
    detector = tc.Detector(tc.Gaussian(shift=SHIFT), tc.TECusum(ALPHA), threshold, sensors)
    return detector, (np.zeros(sensors), np.zeros(sensors), SHIFT, -SHIFT * (SHIFT / 2), ALPHA, threshold)


def show(what: str, seconds: dict[str, list[float]], ticks: int, target: str) -> None:
    (first, first_times), (second, second_times) = seconds.items()
    times = ", ".join(f"{name} {median(times) / ticks * 1e9:,.1f}" for name, times in seconds.items())
    outcome = f"{first} / {second} = {ratio(first_times, second_times)}"
    print(f"{what:<22} {outcome}, target {target}; ns a tick: {times}")


def update() -> None:
    rows = list(noise(20_000, 10))
    detector, (w, g, slope, intercept, alpha, threshold) = contenders(10)
    tick = _numba_te.tick

    def with_numba() -> None:
        for x in rows:
            tick(x, w, g, slope, intercept, alpha, threshold)

    def with_tecusum() -> None:
        for x in rows:
            detector.update(x)

    show("update, L=10", take_turns({"numba": with_numba, "tecusum": with_tecusum}), len(rows), ">= 3")


def run(sensors: int, readings_count: int) -> None:
    readings = noise(readings_count // sensors, sensors)
    detector, state = contenders(sensors)
    if len(detector.run(readings)) != _numba_te.run(readings, *state):
        raise SystemExit("the contenders disagree")
    repeats = range(max(1, 4_000_000 // readings_count))
    seconds = take_turns(
        {
            "numba": lambda: [_numba_te.run(readings, *state) for _ in repeats],
            "tecusum": lambda: [detector.run(readings) for _ in repeats],
        }
    )
    show(f"run, L={sensors}, {readings.nbytes / 1e6:g} MB", seconds, len(readings) * len(repeats), ">= 5")


def fading(sensors: int) -> None:
    readings = noise(100_000 // sensors, sensors)
    te, _ = contenders(sensors)
    threshold = tc.calibrate(te.model, tc.FadingTECusum(), sensors, arl=30_000).threshold
    detectors = {"fading": tc.Detector(te.model, tc.FadingTECusum(), threshold, sensors), "te": te}
    # Fresh noise for each batch, so that the gates open as often as in use.
    batches = np.split(noise(40 * len(readings), sensors), 40)
    seconds: dict[str, list[float]] = {name: [] for name in detectors}
    for batch in batches:
        np.copyto(readings, batch)
        turn = take_turns({name: partial(d.run, readings) for name, d in detectors.items()}, turns=3)
        for name, times in turn.items():
            seconds[name].append(sum(times) / 3)
    show(f"fading, L={sensors}", seconds, len(readings), "<= 1.2")


def one_read() -> None:
    readings = noise(37_500, 1000)
    detector, _ = contenders(1000)
    seconds = take_turns({"tecusum": lambda: detector.run(readings), "X.max()": readings.max}, turns=11)
    show("run, L=1000, 300 MB", seconds, len(readings), "<= 1.5")


def kernels() -> None:
    if not shutil.which("cargo"):
        print("kernels: skipped, because Rust is not installed")
        return
    command = ["cargo", "run", "--quiet", "--release", "-p", "tecusum-simulate", "--example", "kernels"]
    output = subprocess.run(command, cwd=Path(__file__).parent, check=True, stdout=subprocess.PIPE).stdout
    seconds: dict[int, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for turn in map(json.loads, output.splitlines()):
        seconds[turn["sensors"]][turn["kernel"]].append(turn["seconds"])
    for sensors, times in seconds.items():
        show(f"kernel, L={sensors}", times, 1, ">= 3" if sensors >= 100 else "none")


if __name__ == "__main__":
    update()
    for count in (100_000, 8_000_000):
        for width in THRESHOLDS:
            run(width, count)
    for width in THRESHOLDS:
        fading(width)
    one_read()
    kernels()
