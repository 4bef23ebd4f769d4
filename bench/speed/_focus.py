"""focus-cpt's FOCuS, set to find a rise of any size from a known mean."""

from collections.abc import Callable

import focus_cpt
import numpy as np

from ._workload import Floats

_TYPE, _FAMILY, _MEAN = "univariate_one_sided", "gaussian", np.zeros(1)


def statistics(series: Floats) -> Floats:
    return focus_cpt.focus_offline(series, np.inf, _TYPE, _FAMILY, _MEAN).stat[:, 0]


def on_each_sensor(sensors: int) -> Callable[[list[float]], float]:
    """Takes a tick, and gives the largest statistic."""
    detectors = [focus_cpt.Detector(_TYPE) for _ in range(sensors)]

    def update(readings: list[float]) -> float:
        highest = 0.0
        for detector, reading in zip(detectors, readings, strict=True):
            detector.update(reading)
            highest = max(highest, detector.get_statistics(_FAMILY, _MEAN)["stat"])
        return highest

    return update
