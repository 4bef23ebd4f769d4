"""The methods. Each is a local statistic for one sensor and a rule that fuses the sensors."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from tecusum import _native
from tecusum._base.checks import real, whole


@dataclass(frozen=True)
class Method:
    """The base of the methods, for type annotations."""

    def __post_init__(self) -> None:
        self._build()

    def _build(self) -> _native.Method:
        raise TypeError("Method is only a base class; use TECusum() or another method")

    def _values_a_sensor(self) -> int:
        return 1

    def _completed(self, information: Callable[[], float], sensors: int) -> "Method":
        """The method with any defaults that depend on the model filled in."""
        return self

    def _rise(self, sensors: int) -> str:
        """How the statistic gets to a rare height; `Rise` in rust/simulate explains the choices."""
        return "alone"

    def _memory(self) -> float:
        """The ticks for which evidence is kept, beyond the CUSUM's own."""
        return 0.0


@dataclass(frozen=True)
class SumCusum(Method):
    """The mean of the sensors' CUSUMs. Best when most sensors are hit at the same time."""

    def _build(self) -> _native.Method:
        return _native.Method.sum_cusum()

    def _rise(self, sensors: int) -> str:
        return "together"


@dataclass(frozen=True)
class MaxCusum(Method):
    """The largest of the sensors' CUSUMs. Best when one sensor is hit."""

    def _build(self) -> _native.Method:
        return _native.Method.max_cusum()


@dataclass(frozen=True)
class CensoredCusum(Method):
    """The mean of the CUSUMs that reach `alpha` times the largest, or else a fixed `cutoff`.

    >>> CensoredCusum()
    CensoredCusum(alpha=0.6, cutoff=None)
    """

    alpha: float | None = None
    cutoff: float | None = None

    def __post_init__(self) -> None:
        if self.alpha is not None and self.cutoff is not None:
            raise ValueError(
                f"give alpha or cutoff, not both; got alpha={self.alpha!r}, cutoff={self.cutoff!r}"
            )
        if self.alpha is None and self.cutoff is None:
            object.__setattr__(self, "alpha", 0.6)
        super().__post_init__()

    def _build(self) -> _native.Method:
        if self.cutoff is not None:
            return _native.Method.cutoff_cusum(real("cutoff", self.cutoff))
        return _native.Method.censored_cusum(real("alpha", self.alpha))

    def _rise(self, sensors: int) -> str:
        # A low cutoff keeps a crowd of quiet sensors, as SumCusum does. Rare thresholds are near 20.
        cutoff = (self.cutoff or 0) if self.alpha is None else 20 * self.alpha
        return "together" if cutoff < max(math.log(sensors / 10), 0.5) else "alone"


@dataclass(frozen=True)
class TECusum(Method):
    """The paper's method: the mean of the CUSUMs' peaks that reach `alpha` times the largest.

    An `alpha` of 0 gives Sum-TE-CUSUM.
    """

    alpha: float = 0.8

    def _build(self) -> _native.Method:
        return _native.Method.te_cusum(real("alpha", self.alpha))

    def _values_a_sensor(self) -> int:
        return 2

    def _rise(self, sensors: int) -> str:
        return "peaks"


@dataclass(frozen=True)
class FadingTECusum(Method):
    """TE-CUSUM that stays sharp: peaks fade over `memory` ticks, and what they have above `floor` adds up.

    `memory` defaults to 80 / I, where I is the mean log-likelihood ratio a tick during the change looked for.
    `floor` defaults to 4.5 + ln(sensors / 10).
    """

    memory: float | None = None
    floor: float | None = None

    def _build(self) -> _native.Method:
        # The stand-ins serve only to check the other parameter, until `_completed` fills both in.
        memory = 1.0 if self.memory is None else real("memory", self.memory)
        return _native.Method.fading_te_cusum(
            memory, 0.0 if self.floor is None else real("floor", self.floor)
        )

    def _values_a_sensor(self) -> int:
        return 2

    def _completed(self, information: Callable[[], float], sensors: int) -> Method:
        memory = max(1.0, 80 / max(information(), 1e-300)) if self.memory is None else self.memory
        return FadingTECusum(memory, 4.5 + math.log(sensors / 10) if self.floor is None else self.floor)

    def _rise(self, sensors: int) -> str:
        return "together"

    def _memory(self) -> float:
        return min(float(self.memory or 0), 1e15)


@dataclass(frozen=True)
class FMA(Method):
    """Finite moving average: the mean of the `window`-tick sums that reach `alpha` times the largest."""

    window: int
    alpha: float = 0.6

    def _build(self) -> _native.Method:
        return _native.Method.fma(whole("window", self.window, 1), real("alpha", self.alpha))

    def _values_a_sensor(self) -> int:
        return int(self.window) + 1

    def _rise(self, sensors: int) -> str:
        return "window" if self.window > 1 else "alone"

    def _memory(self) -> float:
        return float(self.window)
