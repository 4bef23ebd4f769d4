"""A CUSUM that forgets."""

from dataclasses import dataclass

import tecusum._native as _native
from tecusum._base.checks import real
from tecusum._detection.methods import Method


@dataclass(frozen=True)
class LeakyCusum(Method, kind="LeakyCusum", option="leaky"):
    """The largest W = max(0, `decay` * W + z)."""

    decay: float = 0.99

    def _build(self) -> _native.Method:
        return _native.Method("leaky_cusum", [real("decay", self.decay)])
