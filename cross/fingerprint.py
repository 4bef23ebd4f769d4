"""Prints digests of what detectors make of a fixed input. Every architecture must print the same lines."""

import hashlib
import itertools
import random
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import tecusum as tc
from tecusum._base.arrays import Floats

# 15 sensors take each of the kernel's steps: eight at a time, then four, two and one.
SENSORS, TRAINING, TICKS = 15, 300, 1200
RISE, DROP = range(500, 600), range(900, 1000)
METHODS = [
    (tc.SumCusum(), 1.7),
    (tc.MaxCusum(), 8.0),
    (tc.CensoredCusum(), 7.0),
    (tc.CensoredCusum(cutoff=2.0), 6.0),
    (tc.TECusum(), 7.5),
    (tc.TECusum(alpha=0), 4.5),
    (tc.FadingTECusum(), 5.0),
    (tc.FMA(12), 6.0),
]


def fixed_readings(are_counts: bool) -> Floats:
    """Made from integers and exactly rounded arithmetic, because logarithms differ between C libraries."""
    bits = random.Random(0).getrandbits

    def reading(tick: int, sensor: int) -> float:
        change = ((tick - TRAINING in RISE) - (tick - TRAINING in DROP)) * (sensor % 3 == 2)
        if are_counts:
            draws = 64 + 48 * change
            return (bits(draws) & bits(draws) & bits(draws) & bits(draws)).bit_count()
        return 20 + 0.3 * (sum(bits(40) for _ in range(12)) / 2**40 - 6 + 1.5 * change)

    readings = np.array([[reading(t, s) for s in range(SENSORS)] for t in range(TRAINING + TICKS)], float)
    watched = readings[TRAINING:]
    watched[::37, 1] = watched[200:300, 14] = np.nan
    watched[50, 0], watched[60, 9], watched[70, 13], watched[80, 4] = np.inf, -3.0, 5e-324, -0.0
    watched[1100, 12] = 1e6
    return readings


def cases() -> Iterator[tuple[str, Any, Floats]]:
    """Shared and per-sensor parameters have separate kernels."""
    levels, counts = fixed_readings(False), fixed_readings(True)
    # A wander that all sensors share makes them a group.
    shared = levels + np.abs(np.arange(len(levels))[:, None] % 64 - 32) / 8
    spread = np.arange(SENSORS) / 700
    for way in ("up", "down", "both"):
        for name, model, readings in [
            ("Gaussian", tc.Gaussian(20, 0.3, 0.9, direction=way), levels),
            ("Gaussians", tc.Gaussian(20 + spread, 0.3 + spread, 0.9, direction=way), levels),
            ("Poisson", tc.Poisson(4, 1.6, direction=way), counts),
            ("Poissons", tc.Poisson(4 + spread, 1.6 + spread, direction=way), counts),
            ("conditioned-levels", tc.Conditioned.fit(levels[:TRAINING], 0.9, direction=way), levels),
            ("conditioned-counts", tc.Conditioned.fit(counts[:TRAINING], ratio=1.6, direction=way), counts),
            ("conditioned-any", tc.Conditioned.fit(shared[:TRAINING], "any", direction=way), shared),
        ]:
            yield f"{name} {way}", model, readings[TRAINING:]


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def main(state_file: Path) -> None:
    for (name, model, readings), (method, threshold) in itertools.product(cases(), METHODS):
        detector = tc.Detector(model, method, threshold, SENSORS)
        trace = detector.trace(readings)
        detector.reset()
        alarms = detector.run(readings)
        assert alarms, f"{name} {method} raises no alarm, so there is nothing to compare"
        timed = tc.Detector(model, method, threshold, SENSORS, timing=True)
        timed_alarms = [alarm for alarm in map(timed.update, readings) if alarm]
        timed.save(state_file)
        print(
            f"{name} {method}: input {digest(readings.tobytes())}, statistic {digest(trace.tobytes())},",
            f"{len(alarms)} alarms {digest(repr(alarms + timed_alarms).encode())},",
            f"saved {digest(state_file.read_bytes())}",
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "state"))
