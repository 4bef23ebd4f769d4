"""Detect faint events that pass through a network of sensors.

The names listed here are the public interface. Submodules are private.
"""

from tecusum._calibration import Calibration, average_run_length, calibrate
from tecusum._conditioning.model import Conditioned
from tecusum._detector import Alarm, Detector
from tecusum._evaluation import Evaluation, evaluate
from tecusum._methods import FMA, CensoredCusum, FadingTECusum, MaxCusum, Method, SumCusum, TECusum
from tecusum._models import Gaussian, Model, Poisson
from tecusum._native import __version__

__all__ = [
    "FMA",
    "Alarm",
    "Calibration",
    "CensoredCusum",
    "Conditioned",
    "Detector",
    "Evaluation",
    "FadingTECusum",
    "Gaussian",
    "MaxCusum",
    "Method",
    "Model",
    "Poisson",
    "SumCusum",
    "TECusum",
    "__version__",
    "average_run_length",
    "calibrate",
    "evaluate",
]

# Pickles name a class by its module, and must outlive the private ones.
for _name in __all__:
    if isinstance(_public := globals()[_name], type):
        _public.__module__ = __name__
