"""What quiet readings look like, and which change to look for."""

from tecusum._detection.models.base import DIRECTIONS, BuiltInModel, Direction, Model, refuse_sensors
from tecusum._detection.models.gaussian import Gaussian
from tecusum._detection.models.poisson import Poisson

__all__ = ["DIRECTIONS", "BuiltInModel", "Direction", "Gaussian", "Model", "Poisson", "refuse_sensors"]
