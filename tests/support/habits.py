"""Quiet sensors with the habits of real ones. Each takes a generator and a shape."""

import numpy as np


def ticks(shape):
    return np.arange(shape[0])[:, None]


def correlated(rng, shape, correlation):
    noise = rng.standard_normal(shape)
    for tick in range(1, len(noise)):
        noise[tick] += correlation * noise[tick - 1]
    return noise


def wave(rng, shape, period):
    return np.sin(2 * np.pi * (ticks(shape) / period + rng.random(shape[1])))


def held(rng, readings, length):
    offsets = rng.integers(length, size=readings.shape[1])
    measured = np.maximum((ticks(readings.shape) + offsets) // length * length - offsets, 0)
    return np.take_along_axis(readings, measured, axis=0)


def with_spells(rng, readings, stuck):
    for start in rng.integers(2000, len(readings), len(readings) // 700):
        sensor = rng.integers(readings.shape[1])
        readings[start : start + rng.integers(30, 900), sensor] = readings[start, sensor] if stuck else np.nan
    return readings


def with_glitches(rng, readings):
    readings[rng.random(len(readings)) < 0.001] += 50
    return np.where(rng.random(readings.shape) < 0.001, 1e6, readings)


MEASUREMENTS = {
    "clean": lambda rng, shape: rng.standard_normal(shape),
    "ramp of 1 sigma in 1,000 ticks": lambda rng, shape: rng.standard_normal(shape) + ticks(shape) / 1000,
    "wave of 3 sigma, 5,000 ticks long": lambda rng, shape: (
        rng.standard_normal(shape) + 3 * wave(rng, shape, 5000)
    ),
    "random walk under noise": lambda rng, shape: rng.normal(rng.normal(0, 0.02, shape).cumsum(axis=0)),
    "noise that swells and shrinks": lambda rng, shape: rng.normal(0, 1.5 + 0.7 * wave(rng, shape, 20_000)),
    "correlation 0.5": lambda rng, shape: correlated(rng, shape, 0.5),
    "correlation 0.98": lambda rng, shape: correlated(rng, shape, 0.98),
    "noise shared between sensors": lambda rng, shape: rng.normal(
        rng.standard_normal((shape[0], 1)), 1, shape
    ),
    "heavy tails (t, 3)": lambda rng, shape: rng.standard_t(3, shape),
    "skewed (log-normal)": lambda rng, shape: rng.lognormal(0, 0.5, shape),
    "glitches, some on all sensors": lambda rng, shape: with_glitches(rng, rng.standard_normal(shape)),
    "coarsely quantised": lambda rng, shape: np.round(correlated(rng, shape, 0.99) / 10),
    "held for 60 ticks": lambda rng, shape: held(rng, correlated(rng, shape, 0.98).round(2), 60),
    "stuck for spells": lambda rng, shape: with_spells(rng, rng.standard_normal(shape), stuck=True),
    "silent for spells": lambda rng, shape: with_spells(rng, correlated(rng, shape, 0.8), stuck=False),
}
COUNTS = {
    "counts at rate 4": lambda rng, shape: rng.poisson(4, shape),
    "counts at rate 0.05": lambda rng, shape: rng.poisson(0.05, shape),
    "counts whose rate drifts": lambda rng, shape: rng.poisson(5 + 2 * wave(rng, shape, 10_000)),
    "counts 3 times as spread": lambda rng, shape: rng.negative_binomial(4, 1 / 3, shape),
}
