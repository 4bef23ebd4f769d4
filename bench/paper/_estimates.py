"""Monte Carlo estimates with their 95% margins."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Z_95 = 1.96


@dataclass(frozen=True)
class Estimate:
    value: float
    margin: float

    def __str__(self) -> str:
        return f"{self.value:.1f} ± {self.margin:.1f}"


def mean(samples: NDArray[np.float64]) -> Estimate:
    return Estimate(float(samples.mean()), Z_95 * float(samples.std(ddof=1)) / math.sqrt(len(samples)))


def percent(hits: NDArray[np.bool_]) -> Estimate:
    # Agresti and Coull's margin, which does not shrink to nothing at 0% and 100%.
    share = (hits.sum() + 2) / (len(hits) + 4)
    return Estimate(100 * float(hits.mean()), 100 * Z_95 * math.sqrt(share * (1 - share) / (len(hits) + 4)))


def average(independent: Iterable[Estimate]) -> Estimate:
    values, margins = zip(*((each.value, each.margin) for each in independent), strict=True)
    return Estimate(sum(values) / len(values), math.hypot(*margins) / len(values))
