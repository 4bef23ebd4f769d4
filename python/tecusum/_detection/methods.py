"""The methods. Each is a local statistic for one sensor and a rule that fuses the sensors.

"The paper" is that of Watson, Septier, Armand and Duchenne. Each sensor's CUSUM is from Page (1954).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import tecusum._native as _native
from tecusum._base.checks import real, whole
from tecusum._detection.kinds import Kind


@dataclass(frozen=True)
class Method(Kind):
    """The base of the methods, for type annotations."""

    def __post_init__(self) -> None:
        self._build()

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self._stored_as())}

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

    def _evidence_to_alarm(self, threshold: float, sensors: int) -> float:
        """The log-likelihood ratio that one sensor must gather while the others have none."""
        return threshold


@dataclass(frozen=True)
class FadingTECusum(Method, kind="FadingTECusum", option="fading"):
    """TE-CUSUM that stays sharp: peaks fade over `memory` ticks, and what they have above `floor` adds up.

    `memory` defaults to 80 / I, where I is the mean log-likelihood ratio a tick during the change looked for.
    `floor` defaults to 4.5 + ln(sensors / 10). The method is this project's own.

    >>> import tecusum as tc
    >>> tc.Detector(tc.Gaussian(), FadingTECusum(memory=2, floor=1), 99, 2).trace([[4.5, 0], [-9, 6.5]])
    array([3., 6.])
    """

    memory: float | None = None
    floor: float | None = None

    def _build(self) -> _native.Method:
        # The stand-ins serve only to check the other parameter, until `_completed` fills both in.
        memory = 1.0 if self.memory is None else real("memory", self.memory)
        floor = 0.0 if self.floor is None else real("floor", self.floor)
        return _native.Method("fading_te_cusum", [memory, floor])

    def _values_a_sensor(self) -> int:
        return 2

    def _completed(self, information: Callable[[], float], sensors: int) -> Method:
        memory = max(1.0, 80 / max(information(), 1e-300)) if self.memory is None else self.memory
        return FadingTECusum(memory, 4.5 + math.log(sensors / 10) if self.floor is None else self.floor)

    def _rise(self, sensors: int) -> str:
        return "together"

    def _memory(self) -> float:
        return min(float(self.memory or 0), 1e15)

    def _evidence_to_alarm(self, threshold: float, sensors: int) -> float:
        return threshold + (self.floor or 0)


@dataclass(frozen=True)
class TECusum(Method, kind="TECusum", option="te"):
    """The paper's method: the mean of the CUSUMs' peaks that reach `alpha` times the largest.

    An `alpha` of 0 gives Sum-TE-CUSUM.

    >>> import tecusum as tc
    >>> tc.Detector(tc.Gaussian(), TECusum(alpha=0.5), 99, 2).trace([[4.5, 0], [-9, 6.5]])
    array([4., 5.])
    """

    alpha: float = 0.8

    def _build(self) -> _native.Method:
        return _native.Method("te_cusum", [real("alpha", self.alpha)])

    def _values_a_sensor(self) -> int:
        return 2

    def _rise(self, sensors: int) -> str:
        return "peaks"


@dataclass(frozen=True)
class CensoredCusum(Method, kind="CensoredCusum", option="censored"):
    """The mean of the CUSUMs that reach `alpha` (by default 0.6) times the largest, or else a fixed `cutoff`.

    The fixed cutoff is discussed by Mei (2010), and the relative one is the paper's.

    >>> import tecusum as tc
    >>> tc.Detector(tc.Gaussian(), CensoredCusum(), 99, 3).trace([[4.5, 1.5, 6.5]])
    array([5.])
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
            return _native.Method("cutoff_cusum", [real("cutoff", self.cutoff)])
        return _native.Method("censored_cusum", [real("alpha", self.alpha)])

    def _rise(self, sensors: int) -> str:
        # A low cutoff keeps a crowd of quiet sensors, as SumCusum does. Rare thresholds are near 20.
        cutoff = (self.cutoff or 0) if self.alpha is None else 20 * self.alpha
        return "together" if cutoff < max(math.log(sensors / 10), 0.5) else "alone"


@dataclass(frozen=True)
class SumCusum(Method, kind="SumCusum", option="sum"):
    """The mean of the sensors' CUSUMs. Best when most sensors are hit at the same time (Mei, 2010).

    >>> import tecusum as tc
    >>> tc.Detector(tc.Gaussian(), SumCusum(), 99, 2).trace([[4.5, 0], [-9, 6.5]])
    array([2., 3.])
    """

    def _build(self) -> _native.Method:
        return _native.Method("sum_cusum", [])

    def _rise(self, sensors: int) -> str:
        return "together"

    def _evidence_to_alarm(self, threshold: float, sensors: int) -> float:
        return threshold * sensors


@dataclass(frozen=True)
class MaxCusum(Method, kind="MaxCusum", option="max"):
    """The largest of the sensors' CUSUMs. Best when one sensor is hit, as the paper shows.

    >>> import tecusum as tc
    >>> tc.Detector(tc.Gaussian(), MaxCusum(), 99, 2).trace([[4.5, 0], [-9, 6.5]])
    array([4., 6.])
    """

    def _build(self) -> _native.Method:
        return _native.Method("max_cusum", [])


@dataclass(frozen=True)
class FMA(Method, kind="FMA", option="fma"):
    """Finite moving average: the mean of the `window`-tick sums that reach `alpha` times the largest.

    The local statistic is from Tartakovsky et al. (2021).

    >>> import tecusum as tc
    >>> tc.Detector(tc.Gaussian(), FMA(window=2), 99, 1).trace([1.5, 2.5, 4.5])
    array([1., 3., 6.])
    """

    window: int
    alpha: float = 0.6

    def _build(self) -> _native.Method:
        return _native.Method("fma", [whole("window", self.window, 1), real("alpha", self.alpha)])

    def _values_a_sensor(self) -> int:
        return int(self.window) + 1

    def _rise(self, sensors: int) -> str:
        return "window" if self.window > 1 else "alone"

    def _memory(self) -> float:
        return float(self.window)
