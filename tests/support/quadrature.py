"""MaxCUSUM's run length from Page's integral equation, independent of the package."""

import math

import numpy as np


def one_sensor(shift, threshold, nodes=400):
    """By way of the sequential test between 0 and the threshold, which stays well conditioned."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    points, weights = (points + 1) * threshold / 2, weights * threshold / 2
    starts = np.append(points, 0.0) - shift**2 / 2
    kernel = (
        weights * np.exp(-(((points - starts[:, None]) / shift) ** 2) / 2) / shift / math.sqrt(2 * math.pi)
    )
    escapes = np.array([math.erfc((threshold - start) / shift / math.sqrt(2)) / 2 for start in starts])
    sources = np.column_stack([np.ones(nodes + 1), escapes])
    ticks, chance = sources[-1] + kernel[-1] @ np.linalg.solve(np.eye(nodes) - kernel[:-1], sources[:-1])
    return ticks / chance


def max_cusum(shift, threshold, sensors):
    """For run lengths far above an excursion's length, where each sensor's is exponential."""
    return one_sensor(shift, threshold) / sensors
