"""How long calibration takes, and whether its thresholds hold."""

import time

import numpy as np

import tecusum as tc
from tests.support import quadrature

from ._parts import run_parts

GAUSSIAN, POISSON = tc.Gaussian(shift=0.4), tc.Poisson(4, ratio=1.25)
METHODS = {
    "fading": tc.FadingTECusum(),
    "te": tc.TECusum(),
    "censored": tc.CensoredCusum(),
    "sum": tc.SumCusum(),
    "max": tc.MaxCusum(),
    "fma 50": tc.FMA(50),
    "fma 200": tc.FMA(200),
}


def speed() -> None:
    for sensors, arl in ((10, 3e4), (100, 1e9)):
        for model in (GAUSSIAN, POISSON):
            for name, method in METHODS.items():
                start = time.perf_counter()
                found = tc.calibrate(model, method, sensors, arl=arl)
                outcome = (
                    f"{time.perf_counter() - start:.1f} s, within {found.interval[1] / found.arl - 1:.1%}"
                )
                print(f"L={sensors}, {arl:g}, {type(model).__name__}, {name}: {outcome}", flush=True)


def brute_force() -> None:
    """Each threshold against plain runs from a restart to the first alarm."""
    for sensors, arl, runs in ((10, 1e6, 800), (100, 1e6, 128), (10, 1e7, 128)):
        for name in ("fading", "te", "censored", "sum", "fma 50"):
            threshold = tc.calibrate(GAUSSIAN, METHODS[name], sensors, arl=arl).threshold
            no_event = {"size": 0, "affected": 1, "length": 1, "after": 0, "horizon": int(30 * arl)}
            ticks = tc.evaluate(
                GAUSSIAN, METHODS[name], sensors, threshold=threshold, runs=runs, seed=1, **no_event
            ).delays
            mean, margin = ticks.mean() / arl, 1.96 * ticks.std() / arl / runs**0.5
            print(f"L={sensors}, {arl:g}, {name}: real / promised = {mean:.2f} +- {margin:.2f}", flush=True)


def against_quadrature() -> None:
    for name, method in {"max": tc.MaxCusum(), "te, alpha 1": tc.TECusum(alpha=1)}.items():
        thresholds = (tc.calibrate(GAUSSIAN, method, 100, arl=1e9, seed=seed).threshold for seed in range(5))
        ratios = [quadrature.max_cusum(0.4, threshold, 100) / 1e9 for threshold in thresholds]
        print(f"L=100, 1e9, {name}: real / promised = {min(ratios):.2f} to {max(ratios):.2f} over five seeds")


def fitted(promise: int = 10_000, sensors: int = 10, fits: int = 1500) -> None:
    """The median real run length over many training sets. One threshold serves them, as it barely varies."""
    rng = np.random.default_rng(0)
    for truth, change in ((GAUSSIAN, GAUSSIAN.shift), (POISSON, POISSON.ratio)):
        quiet = truth.sample(rng, (25 * promise, sensors))
        for ticks in (60, 200, 1000):
            models = [truth.fit(truth.sample(rng, (ticks, sensors)), change) for _ in range(fits)]
            ratios = []
            for name in ("fading", "te", "sum", "fma 50"):
                threshold = tc.calibrate(models[0], METHODS[name], arl=promise).threshold
                alarms = [len(tc.Detector(model, METHODS[name], threshold).run(quiet)) for model in models]
                ratios.append(f"{name} {len(quiet) / np.median(alarms) / promise:.2f}")
            print(f"{type(truth).__name__}, {ticks} ticks: real / promised: {', '.join(ratios)}", flush=True)


if __name__ == "__main__":
    parts = {"speed": speed, "quadrature": against_quadrature, "fitted": fitted, "brute_force": brute_force}
    run_parts("calibration", __doc__, parts)
