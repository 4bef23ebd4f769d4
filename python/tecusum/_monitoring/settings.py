"""What the user chose, with the defaults for what they left out."""

from collections.abc import Callable
from dataclasses import dataclass

from tecusum._base.checks import finite_above, whole
from tecusum._base.lengths import Length
from tecusum._detection.methods import FMA, CensoredCusum, FadingTECusum, MaxCusum, Method, SumCusum, TECusum
from tecusum._detection.models import Direction, Gaussian, Poisson

MODELS = ("gaussian", "poisson")
METHODS: dict[str, Callable[..., Method]] = {
    "fading": FadingTECusum,
    "te": TECusum,
    "censored": CensoredCusum,
    "sum": SumCusum,
    "max": MaxCusum,
    "fma": FMA,
}
DEFAULT_SHIFT, DEFAULT_RATIO, DEFAULT_WINDOW = 1.0, 1.5, 50

# The options that belong to some models or methods only.
_APPLIES_TO = {
    "shift": ("model", ("gaussian",)),
    "ratio": ("model", ("poisson",)),
    "alpha": ("method", ("te", "censored", "fma")),
    "window": ("method", ("fma",)),
    "memory": ("method", ("fading",)),
    "floor": ("method", ("fading",)),
}


@dataclass(frozen=True)
class Settings:
    model: str = "gaussian"
    shift: float | None = None
    ratio: float | None = None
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

    def __post_init__(self) -> None:
        for option, (choice, accepted) in _APPLIES_TO.items():
            if getattr(self, option) is not None and getattr(self, choice) not in accepted:
                raise ValueError(
                    f"--{option} goes with --{choice} {' or '.join(accepted)}, not {getattr(self, choice)}"
                )
        if self.false_alarm_every is not None and self.threshold is not None:
            raise ValueError("give --false-alarm-every or --threshold, not both")
        if self.threshold is not None:
            finite_above("--threshold", self.threshold, 0)
        if self.resample and self.threshold is not None:
            raise ValueError("--resample is for finding a threshold, so it does not go with --threshold")
        if self.drift is not None and not self.conditioning:
            raise ValueError("--drift does not go with --no-conditioning")
        # A bad change or seed is refused now, not after hours of training.
        whole("--seed", self.seed, 0, 2**64 - 1)
        if self.model == "poisson":
            Poisson(1.0, self.change, direction=self.direction)
        else:
            Gaussian(shift=self.change, direction=self.direction)

    @property
    def change(self) -> float:
        """The shift or the ratio, whichever the model takes."""
        if self.model == "poisson":
            return DEFAULT_RATIO if self.ratio is None else self.ratio
        return DEFAULT_SHIFT if self.shift is None else self.shift

    @staticmethod
    def not_taken_by(method: str) -> list[str]:
        """The options that belong to other methods."""
        return [
            name
            for name, (choice, takers) in _APPLIES_TO.items()
            if choice == "method" and method not in takers
        ]

    def build_method(self, tick_seconds: float | None) -> Method:
        parameters = {"alpha": self.alpha, "floor": self.floor}
        if self.memory is not None:
            parameters["memory"] = self.memory.ticks("--memory", tick_seconds)
        if self.method == "fma":
            parameters["window"] = (self.window or Length(DEFAULT_WINDOW)).ticks("--window", tick_seconds)
        return METHODS[self.method](
            **{name: value for name, value in parameters.items() if value is not None}
        )

    def run_length(self, tick_seconds: float | None) -> int:
        """The ticks between false alarms: by default 30 days, but at least 10,000 ticks."""
        if self.false_alarm_every is not None:
            return self.false_alarm_every.ticks("--false-alarm-every", tick_seconds, least=2)
        return 100_000 if tick_seconds is None else max(10_000, round(30 * 86_400 / tick_seconds))
