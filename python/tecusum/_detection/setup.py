"""Checks a model, a method and a sensor count together, for the detector and the simulations alike."""

from collections.abc import Sequence
from typing import NamedTuple, cast

from tecusum._base.checks import describe, must, values_that_fit, whole
from tecusum._detection.conditioning.model import Conditioned
from tecusum._detection.methods import FMA, Method
from tecusum._detection.models.base import BuiltInModel, CoreModel, Model
from tecusum._detection.models.plug_in import PlugIn, is_plug_in

AnyModel = Model | Conditioned


class Member(NamedTuple):
    """One size of change in the detector's bank."""

    model: CoreModel
    method: Method
    weight: float = 1.0
    """The factor on its statistic."""


class Setup(NamedTuple):
    model: CoreModel
    clean: BuiltInModel | None
    """None for a plug-in."""
    members: tuple[Member, ...]
    sensors: int
    signals: int
    """The sensors, and any that conditioning adds."""
    channels: int
    """The signals, or twice that for both directions."""

    def alone(self, member: int) -> "Setup":
        """For simulating just that size."""
        one = self.members[member]
        return self._replace(model=one.model, clean=one.model._clean_model(), members=(one,))

    def weighted(self, weights: Sequence[float]) -> "Setup":
        members = (one._replace(weight=weight) for one, weight in zip(self.members, weights, strict=True))
        return self._replace(members=tuple(members))


def set_up(
    model: AnyModel | CoreModel, method: Method, sensors: int | None, *, timing: bool = False
) -> Setup:
    needs_adapter = is_plug_in(model)
    if not isinstance(method, Method):
        raise TypeError(f"method must be a method such as TECusum(), got {describe(method)}")
    count = _count_sensors(model._sensors if isinstance(model, CoreModel) else None, sensors)
    known = PlugIn(model, count) if needs_adapter else cast(CoreModel, model)
    clean, stages = known._clean_model(), known._conditioning()
    signals = len(stages.noise) if stages else count
    channels = 2 * signals if clean and clean.direction == "both" else signals
    sizes = known._sizes()
    _require_memory(method, channels, timing, len(sizes))
    members = tuple(Member(size, method._completed(size._information, channels)) for size in sizes)
    return Setup(known, clean, members, count, signals, channels)


def _count_sensors(in_model: int | None, given: int | None) -> int:
    if given is None:
        if in_model is None:
            raise ValueError("sensors must be given, unless the model has one value for each sensor")
        return in_model
    count = whole("sensors", given, 1)
    if in_model not in (None, count):
        raise ValueError(f"sensors must be {in_model}, as in the model's parameters, got {count}")
    return count


def _require_memory(method: Method, sensors: int, timing: bool, sizes: int) -> None:
    room, each = values_that_fit() // sizes, method._values_a_sensor()
    if timing and not isinstance(method, FMA):
        each *= 2  # a starting tick for each value; FMA finds its onsets in the window
    if each * sensors <= room:
        return
    if isinstance(method, FMA) and 2 * sensors <= room:
        most = f"{room // sensors - 1:,} for {sensors:,} sensors"
        raise ValueError(must("window", f"be at most {most} to fit in memory", int(method.window)))
    raise ValueError(must("sensors", f"be at most {room // each:,} to fit in memory", sensors))
