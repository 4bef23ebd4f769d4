"""Opens the conditioning that versions 1 and 2 of the stored format hold: a *tracker* for each sensor.

A tracker whitened its errors with the reading before. Here that correlation becomes part of the excess.
"""

import math

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._detection.conditioning.stages import MEMORIES_TO_A_STEP, Stages

_SPANS_A_MEMORY, _SHORTEST_SPAN = 8, 3


def migrated(old: dict[str, Floats]) -> Stages:
    intake, _, _, noise, (scale,), _ = stages = Stages.plain(len(old["level"]))
    intake["least"] = np.where(old["counts"], 0, -math.inf)
    last = np.clip(old["last"], -1e100, 1e100)
    intake["last"] = np.where(np.abs(last) < 1e100, last, math.inf)
    for name in ("repeats", "repeated"):
        intake[name] = old[name]

    for name in ("floor", "counts", "wild", "patience", "silent"):
        noise[name] = old[name]
    correlation, span = old["correlation"], np.maximum(1 / (_SPANS_A_MEMORY * old["rate"]), _SHORTEST_SPAN)
    for name in ("variance", "recent_variance"):
        noise[name] = old[name] / (1 - correlation**2)
    noise["weight"], noise["last"] = np.minimum(old["noise_weight"], 0.1), old["cleaned"]
    noise["lasting"], noise["unsettled"] = MEMORIES_TO_A_STEP / old["rate"], old["unlearnt"]
    noise["ages"] = old["repeats"] > 0
    # An open event needs no new confirmation.
    deviation = (last - old["level"]) / np.sqrt(np.maximum(noise["variance"], noise["floor"]))
    noise["deviation"] = noise["believed"] = np.where(old["wary"] > 0, np.clip(deviation, -1e12, 1e12), 0)

    adding_up = np.minimum((1 + correlation) / (1 - correlation), span)
    scale["per_span"], scale["clip"] = 1 / span, old["clip"]
    scale["rate"], scale["drift"] = old["level_rate"], old["level_rate"] - old["rate"]
    scale["level"], scale["doubt"] = old["level"], old["level_weight"]
    scale["excess"], scale["least_excess"] = old["excess"] * adding_up, old["least_excess"] * adding_up
    scale["average"] = old["average"] / np.sqrt(np.maximum(old["variance"] * old["excess"], old["floor"]))
    scale["paused"] = scale["waiting"] = old["paused"]
    return stages
