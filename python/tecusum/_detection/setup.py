"""Checks a model, a method and a sensor count together, for the detector and the simulations alike."""

from typing import NamedTuple

from tecusum import _native
from tecusum._base.checks import describe, values_that_fit, whole
from tecusum._detection.conditioning.model import Conditioned
from tecusum._detection.methods import FMA, Method
from tecusum._detection.models import BuiltInModel, Model
from tecusum._detection.models.plug_in import built_in, information

AnyModel = Model | Conditioned


class Setup(NamedTuple):
    built_in: BuiltInModel | Conditioned | None
    lines: _native.Model
    method: Method
    sensors: int
    channels: int
    """The sensors, or twice that for both directions."""


def set_up(model: AnyModel, method: Method, sensors: int | None, *, timing: bool = False) -> Setup:
    known = model if isinstance(model, Conditioned) else built_in(model)
    if not isinstance(method, Method):
        raise TypeError(f"method must be a method such as TECusum(), got {describe(method)}")
    count = _count_sensors(model._sensors if isinstance(model, BuiltInModel | Conditioned) else None, sensors)
    channels = 2 * count if known and known.direction == "both" else count
    _require_memory(method, channels, timing)
    method = method._completed(known._information if known else lambda: information(model, count), channels)
    return Setup(
        known, known._channels(count) if known else _native.Model.identity(), method, count, channels
    )


def _count_sensors(in_model: int | None, given: int | None) -> int:
    if given is None:
        if in_model is None:
            raise ValueError("sensors must be given, unless the model has one value for each sensor")
        return in_model
    count = whole("sensors", given, 1)
    if in_model not in (None, count):
        raise ValueError(f"sensors must be {in_model}, as in the model's parameters, got {count}")
    return count


def _require_memory(method: Method, sensors: int, timing: bool) -> None:
    room, each = values_that_fit(), method._values_a_sensor()
    if timing and not isinstance(method, FMA):
        each *= 2  # a starting tick for each value; FMA finds its onsets in the window
    if each * sensors <= room:
        return
    if isinstance(method, FMA) and 2 * sensors <= room:
        most = f"{room // sensors - 1:,} for {sensors:,} sensors"
        raise ValueError(f"window must be at most {most} to fit in memory, got {method.window}")
    raise ValueError(f"sensors must be at most {room // each:,} to fit in memory, got {sensors}")
