"""The methods. Each is a local statistic for one sensor and a rule that fuses the sensors."""

from dataclasses import dataclass

from tecusum import _native
from tecusum._checks import real, whole


@dataclass(frozen=True)
class Method:
    """The base of the methods, for type annotations."""

    def __post_init__(self) -> None:
        self._build()

    def _build(self) -> _native.Method:
        raise TypeError("Method is only a base class; use TECusum() or another method")

    def _values_a_sensor(self) -> int:
        return 1


@dataclass(frozen=True)
class SumCusum(Method):
    """The mean of the sensors' CUSUMs. Best when most sensors are hit at the same time."""

    def _build(self) -> _native.Method:
        return _native.Method.sum_cusum()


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


@dataclass(frozen=True)
class FMA(Method):
    """Finite moving average: the mean of the `window`-tick sums that reach `alpha` times the largest."""

    window: int
    alpha: float = 0.6

    def _build(self) -> _native.Method:
        return _native.Method.fma(whole("window", self.window, 1), real("alpha", self.alpha))

    def _values_a_sensor(self) -> int:
        return int(self.window) + 1
