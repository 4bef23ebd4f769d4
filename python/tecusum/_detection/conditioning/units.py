"""The core counts each signal in a unit of its own, and from an origin near its level."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tecusum._base.arrays import Floats

Records = NDArray[Any]

# How often the unit is a factor of each number. Units are powers of two, so converting loses nothing.
_OF_NOISE = {
    **dict.fromkeys(["counts", "roughness", "last"], 1),
    **dict.fromkeys(["floor", "variance", "recent_variance", "squares"], 2),
    **dict.fromkeys(["per_roughness", "per_level"], -1),
}
# As a share of the level. The core spans 10^12 units, and a sensor that sat still may yet move by that much.
_SMALLEST_UNIT = 1e-6


def choose(neighbours: Records, noise: Records, scales: Records) -> None:
    """Gives a unit and an origin to the signals that have none, in place."""
    is_new = noise["unit"] == 0
    origin = np.where(is_new, scales["level"][-1], 0)
    sigma = np.sqrt(np.maximum(noise["variance"], noise["floor"]))
    exponent = np.frexp(np.maximum(sigma, _SMALLEST_UNIT * np.abs(origin)))[1]
    noise["unit"] = np.where(is_new, np.ldexp(0.5, exponent), noise["unit"])
    noise["origin"] += origin
    noise["last"] -= origin
    noise["lowest"][noise["counts"] > 0] = 0
    scales["level"] -= origin
    neighbours["offset"] -= origin[neighbours["sensor"].astype(int)]


def rescale(day: Floats, neighbours: Records, noise: Records, scales: Records, factors: Floats) -> None:
    """In place, with a factor for each signal."""
    sensors = len(noise) - int(neighbours["group"].max(initial=-1) + 1)
    for name, power in _OF_NOISE.items():
        for _ in range(abs(power)):
            noise[name] *= factors if power > 0 else 1 / factors
    scales["level"] *= factors
    day[2:].reshape(-1, sensors)[:] *= factors[:sensors]
    for name in ("gain", "offset", "spread", "pull"):
        neighbours[name] *= factors[neighbours["sensor"].astype(int)]
    neighbours["gain"] /= factors[sensors + neighbours["group"].astype(int)]
