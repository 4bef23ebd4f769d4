"""Detect faint events that pass through a network of sensors.

The names listed here are the public interface. Submodules are private.
"""

from typing import TYPE_CHECKING

from tecusum._detection.conditioning.model import Conditioned
from tecusum._detection.detector import Alarm, Detector
from tecusum._detection.methods import FMA, CensoredCusum, FadingTECusum, MaxCusum, Method, SumCusum, TECusum
from tecusum._detection.models import Gaussian, Model, Poisson
from tecusum._native import __version__

if TYPE_CHECKING:
    from tecusum._calibration.evaluation import Evaluation, evaluate
    from tecusum._calibration.threshold import Calibration, average_run_length, calibrate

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


def _publish(names: dict[str, object]) -> None:
    for name in names.keys() & __all__:
        value = globals()[name] = names[name]
        if isinstance(value, type):
            # Pickles name a class by its module, and must outlive the private ones.
            value.__module__ = __name__


_publish(globals())

if not TYPE_CHECKING:
    # The simulations are a quarter of the import's time, and a running detector does not need them.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'tecusum' has no attribute {name!r}")
        from tecusum._calibration import evaluation as _evaluation
        from tecusum._calibration import threshold as _calibration

        _publish(vars(_calibration) | vars(_evaluation))
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
