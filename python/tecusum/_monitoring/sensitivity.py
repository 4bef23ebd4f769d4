"""The smallest change that would be found on each sensor alone, in its own units."""

import math

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._detection.conditioning.stages import Stages
from tecusum._monitoring.watcher import Watcher

TICKS = 30
"""How long the change is taken to last."""


def smallest_changes(watcher: Watcher) -> dict[str, float]:
    """The step whose mean evidence reaches the threshold, so it is found about half the time. Or infinity."""
    setup, threshold = watcher.detector._setup, watcher.baseline.threshold
    assert setup.clean is not None
    stages, sizes = setup.model._conditioning(), []
    for scale, (model, method, weight) in enumerate(setup.members):
        shift = math.sqrt(2 * max(model._information(), 1e-30))
        readings = np.arange(2.0, TICKS + 1)[:, None]
        needed = shift / 2 + method._evidence_to_alarm(threshold / weight, setup.channels) / (
            readings * shift
        )
        step = _in_units(stages, scale, needed, readings) if stages else needed * setup.clean._moments()[1]
        sizes.append(np.broadcast_to(step, (len(readings), setup.signals)).min(axis=0))
    return dict(zip(watcher.baseline.sensors, np.min(sizes, axis=0)[: setup.sensors].tolist(), strict=True))


def _in_units(stages: Stages, index: int, residuals: Floats, readings: Floats) -> Floats:
    noise, scale = stages.noise, stages.scales[index]
    variance = np.maximum(noise["variance"], noise["floor"]) * np.maximum(scale["least_excess"], 1)
    # The level follows the step, and takes a share of it.
    left = -np.expm1(readings * np.log1p(-scale["rate"])) / (scale["rate"] * readings)
    is_possible = (residuals <= scale["clip"]) & (readings <= np.maximum(TICKS / noise["usual_gap"], 2))
    return np.where(is_possible, residuals * np.sqrt(variance) * scale["allowance"] / left, np.inf)
