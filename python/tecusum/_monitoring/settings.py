"""What the user chose, with the defaults for what they left out."""

import math
from dataclasses import dataclass, fields
from typing import Any, Literal

from tecusum._base.checks import finite_above, must, one_of, whole
from tecusum._base.lengths import Length
from tecusum._base.messages import Message, core_settings, setting
from tecusum._base.words import counted
from tecusum._calibration.threshold import LONGEST_RUN_LENGTH
from tecusum._detection.conditioning.model import SHORTEST_MEMORY
from tecusum._detection.methods import Method
from tecusum._detection.models.base import BuiltInModel, Direction
from tecusum._detection.scales import ANY

MODELS, METHODS = BuiltInModel._by_option(), Method._by_option()
DEFAULT_CHANGES, DEFAULT_WINDOW = {"shift": 1.0, "ratio": 1.5}, 50

LONGEST_WINDOW = 10_000_000
# The faintest and the largest change. A fainter shift would take over 10^13 readings to find.
_SHIFTS, _RATIOS_FROM_ONE, _LARGEST_RATIO = (1e-6, 1e15), 1e-6, 1e15

Change = float | Literal["any"]

# The options that belong to some models or methods only.
_APPLIES_TO = {
    option: ("model", [name for name, model in MODELS.items() if option in model._NAMES])
    for option in DEFAULT_CHANGES
} | {
    option: ("method", [name for name, one in METHODS.items() if option in (f.name for f in fields(one))])
    for option in ("alpha", "window", "memory", "floor")
}


@dataclass(frozen=True)
class Settings:
    """The fields' names are in the stored format."""

    model: str = "gaussian"
    shift: Change | None = None
    ratio: Change | None = None
    direction: Direction | None = None
    method: str = "fading"
    alpha: float | None = None
    window: Length | None = None
    memory: Length | None = None
    floor: float | None = None
    false_alarm_every: Length | None = None
    threshold: float | None = None
    merge: Length | None = None
    conditioning: bool = True
    drift: Length | None = None
    spikes: bool = False
    resample: bool = False
    seed: int = 0
    adapt: bool = False
    totals: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "totals", tuple(self.totals))
        one_of("model", self.model, MODELS)
        one_of("method", self.method, METHODS)
        for option, (choice, accepted) in _APPLIES_TO.items():
            if getattr(self, option) is not None and (chosen := getattr(self, choice)) not in accepted:
                takers = setting(choice), " or ".join(accepted)
                raise ValueError(Message("{} goes with {} {}, not {}", setting(option), *takers, chosen))
        if self.threshold is not None:
            if self.false_alarm_every is not None:
                raise ValueError(Message("give {false_alarm_every} or {threshold}, not both"))
            finite_above("threshold", self.threshold, 0)
            if self.resample:
                text = "{resample} is for finding a threshold, so it does not go with {threshold}"
                raise ValueError(Message(text))
        if self.adapt and self.threshold is not None:
            raise ValueError(Message("{adapt} learns the threshold, so it does not go with {threshold}"))
        for name in ("drift", "adapt"):
            if getattr(self, name) and not self.conditioning:
                raise ValueError(Message("{" + name + "} does not go with {no_conditioning}"))
        for name, change in self.change.items():
            if change == ANY and not self.model_class._CAN_BE_ANY_SIZE:
                raise ValueError(must(name, f"be a number for the {self.model} model", change))
        whole("seed", self.seed, 0, 2**64 - 1)
        self.planned_model()
        if isinstance(self.shift, float) and not _SHIFTS[0] <= abs(self.shift) <= _SHIFTS[1]:
            raise ValueError(
                must("shift", "be from {:g} to {:g} sigmas, up or down".format(*_SHIFTS), self.shift)
            )
        if (
            isinstance(ratio := self.ratio, float)
            and not 1 + _RATIOS_FROM_ONE <= max(ratio, 1 / ratio) <= _LARGEST_RATIO
        ):
            demand = f"be a factor of {1 + _RATIOS_FROM_ONE} to {_LARGEST_RATIO:g}, up or down"
            raise ValueError(must("ratio", demand, ratio))

    @property
    def model_class(self) -> type[BuiltInModel]:
        return MODELS[self.model]

    @property
    def change(self) -> dict[str, Any]:
        """The shift or the ratio, whichever the model takes, as a keyword."""
        name = self.model_class._NAMES[-1]
        if (chosen := getattr(self, name)) is not None:
            return {name: chosen}
        # A threshold of the user's own was chosen for one size.
        is_open = self.model_class._CAN_BE_ANY_SIZE and self.threshold is None
        return {name: ANY if is_open else DEFAULT_CHANGES[name]}

    @staticmethod
    def not_taken_by(method: str) -> list[str]:
        """The options that belong to other methods."""
        return [name for name, (of, takers) in _APPLIES_TO.items() if of == "method" and method not in takers]

    def check(self, tick_seconds: float | None) -> None:
        """Refuses now what would otherwise fail after hours of training."""
        if self.conditioning and not self.model_class._CAN_BE_CONDITIONED:
            raise ValueError(Message("{model:{}} needs {no_conditioning}", self.model))
        for length_in_ticks in (self.build_method, self.run_length, self.drift_ticks, self.merge_ticks):
            length_in_ticks(tick_seconds)

    def planned_model(self, rate: float = 1.0, fitted_on: int | None = None) -> BuiltInModel:
        """For a network that has given no readings."""
        level = {"rate": rate} if self.model_class._ARE_COUNTS else {}
        with core_settings():
            return self.model_class(**level, **self.change, direction=self.direction, fitted_on=fitted_on)

    def build_method(self, tick_seconds: float | None) -> Method:
        parameters = {"alpha": self.alpha, "floor": self.floor}
        if self.memory is not None:
            parameters["memory"] = _ticks_or_for_ever("memory", self.memory, tick_seconds)
        if "window" not in self.not_taken_by(self.method):
            parameters["window"] = ticks_of(
                "window", self.window or Length(DEFAULT_WINDOW), tick_seconds, most=LONGEST_WINDOW
            )
        with core_settings():
            return METHODS[self.method](**{name: one for name, one in parameters.items() if one is not None})

    def run_length(self, tick_seconds: float | None) -> int:
        """The ticks between false alarms: by default 30 days, but at least 10,000 ticks."""
        if self.false_alarm_every is None:
            return 100_000 if tick_seconds is None else max(10_000, round(30 * 86_400 / tick_seconds))
        return ticks_of("false_alarm_every", self.false_alarm_every, tick_seconds, least=2)

    def drift_ticks(self, tick_seconds: float | None) -> int | None:
        return (
            None
            if self.drift is None
            else _ticks_or_for_ever("drift", self.drift, tick_seconds, SHORTEST_MEMORY)
        )

    def merge_ticks(self, tick_seconds: float | None) -> int | None:
        return None if self.merge is None else _ticks_or_for_ever("merge", self.merge, tick_seconds, least=0)


def ticks_of(
    name: str, length: Length, tick_seconds: float | None, least: int = 1, most: float = LONGEST_RUN_LENGTH
) -> int:
    """`most` is for a number of ticks. A stream's durations are checked before its tick is known."""
    ticks = _unrounded(length, tick_seconds)
    require_at_most(name, ticks, LONGEST_RUN_LENGTH if length.is_seconds else most)
    return length.ticks(name, tick_seconds, least)


def _ticks_or_for_ever(name: str, length: Length, tick_seconds: float | None, least: int = 1) -> int:
    """A huge length is a way to say that there is no end."""
    ticks = _unrounded(length, tick_seconds)
    return int(LONGEST_RUN_LENGTH) if ticks > LONGEST_RUN_LENGTH else length.ticks(name, tick_seconds, least)


def _unrounded(length: Length, tick_seconds: float | None) -> float:
    return length.amount / (tick_seconds or math.inf) if length.is_seconds else length.amount


def require_at_most(name: str, ticks: float, most: float) -> None:
    if ticks > most:
        raise ValueError(must(name, f"be at most {counted(most, 'tick')}", float(ticks)))
