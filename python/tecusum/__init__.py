"""Detect faint events that pass through a network of sensors.

The names imported here are the public interface, with `tecusum.recordings`. Other submodules are private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from tecusum._detection.conditioning.model import Conditioned as Conditioned
from tecusum._detection.detector import Alarm as Alarm
from tecusum._detection.detector import Detector as Detector
from tecusum._detection.methods import FMA as FMA
from tecusum._detection.methods import CensoredCusum as CensoredCusum
from tecusum._detection.methods import FadingTECusum as FadingTECusum
from tecusum._detection.methods import MaxCusum as MaxCusum
from tecusum._detection.methods import Method as Method
from tecusum._detection.methods import SumCusum as SumCusum
from tecusum._detection.methods import TECusum as TECusum
from tecusum._detection.models.base import Model as Model
from tecusum._detection.models.gaussian import Gaussian as Gaussian
from tecusum._detection.models.poisson import Poisson as Poisson
from tecusum._native import __version__ as __version__

if TYPE_CHECKING:
    from tecusum._calibration.evaluation import Evaluation as Evaluation
    from tecusum._calibration.evaluation import evaluate as evaluate
    from tecusum._calibration.threshold import Calibration as Calibration
    from tecusum._calibration.threshold import average_run_length as average_run_length
    from tecusum._calibration.threshold import calibrate as calibrate
    from tecusum._detect import detect as detect
    from tecusum._monitoring.events import Event as Event
    from tecusum._monitoring.monitor import Monitor as Monitor

# A running detector needs none of these, so each is imported when first used.
_LATER = {
    **dict.fromkeys(["Calibration", "average_run_length", "calibrate"], "_calibration.threshold"),
    **dict.fromkeys(["Evaluation", "evaluate"], "_calibration.evaluation"),
    "Event": "_monitoring.events",
    "Monitor": "_monitoring.monitor",
    "detect": "_detect",
}

if not TYPE_CHECKING:
    _CLASSES = {name: value for name, value in globals().items() if isinstance(value, type)}
    __all__ = sorted([*_CLASSES, *_LATER, "__version__"])
    # Pickles name a class by its module, and must outlive the private ones.
    for _class in _CLASSES.values():
        _class.__module__ = __name__

    def __getattr__(name: str) -> object:
        if name not in _LATER:
            raise AttributeError(f"module 'tecusum' has no attribute {name!r}")
        value = globals()[name] = getattr(_import_module(f"tecusum.{_LATER[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
