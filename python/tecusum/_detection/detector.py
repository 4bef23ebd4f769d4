"""The detector and its alarms."""

import copyreg
import os
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from tecusum import _native
from tecusum._base.arrays import Floats, as_floats, as_ticks
from tecusum._base.checks import flag, real
from tecusum._detection.methods import Method
from tecusum._detection.models import Model
from tecusum._detection.models import plug_in as _plugins
from tecusum._detection.setup import AnyModel, set_up


@dataclass(frozen=True, slots=True)
class Alarm:
    """The global statistic reached the threshold."""

    tick: int
    """Counted from 0, and on across calls."""
    statistic: float
    sensors: tuple[int, ...]
    """The sensors that the method's fusion kept, strongest first."""
    onset: int | None = None
    """With `timing=True`, the first tick of the excursion that gave the evidence."""


class Detector(_native.Detector[Alarm]):
    """Watches a network of sensors, and restarts from zero after each alarm.

    `threshold` comes from `calibrate`. `sensors` may be left out where the model has a value for each.
    `timing=True` adds `Alarm.onset`, at the cost of more storage and time.

    >>> from tecusum import Gaussian, TECusum
    >>> detector = Detector(Gaussian(shift=1.0), TECusum(), threshold=5.0, sensors=3, timing=True)
    >>> detector.run([[0, 0, 0], [0, 3, 0], [0, 4, None]])
    [Alarm(tick=2, statistic=6.0, sensors=(1,), onset=1)]
    """

    __slots__ = ("__weakref__", "_method", "_method_in_use", "_model", "_plug_in", "_timing")

    def __init__(
        self,
        model: AnyModel,
        method: Method,
        threshold: float,
        sensors: int | None = None,
        *,
        timing: bool = False,
    ) -> None:
        self._begin(model, method, threshold, sensors, timing)

    def _begin(
        self, model: AnyModel, method: Method, threshold: float, sensors: int | None, timing: bool
    ) -> None:
        threshold, timing = real("threshold", threshold), flag("timing", timing)
        setup = set_up(model, method, sensors, timing=timing)
        plug_in = setup.built_in is None
        self._start(setup.lines, setup.method._build(), threshold, setup.sensors, timing, plug_in)
        self._model, self._method, self._plug_in = model, method, plug_in
        self._method_in_use, self._timing = setup.method, timing

    @property
    def model(self) -> AnyModel:
        return self._model

    @property
    def method(self) -> Method:
        return self._method

    def run(self, readings: ArrayLike, /) -> list[Alarm]:
        """Take a (ticks, sensors) batch and return its alarms: the same as `update` on each tick."""
        return [self._make_alarm(*alarm) for alarm in self._run(self._as_batch(readings), None, True)]

    def trace(self, readings: ArrayLike, /) -> Floats:
        """Like `run`, but return the global statistic of every tick, before any restart."""
        batch = self._as_batch(readings)
        statistics = np.empty(len(batch))
        self._run(batch, statistics, False)
        return statistics

    # Storage is imported when first used, which keeps `import tecusum` light.

    def save(self, path: str | os.PathLike[str], /) -> None:
        """Write the model, method, threshold and state to a file, atomically and durably."""
        from tecusum._base import state_file as _state_file
        from tecusum._detection import saving as _saving

        _state_file.replace_file(path, _state_file.encode({"detector": _saving.detector_tree(self)}))

    @classmethod
    def load(cls, path: str | os.PathLike[str], /, *, model: Model | None = None) -> Self:
        """Read a file from `save` or `tecusum watch --state`. Pass a plug-in again as `model`."""
        from tecusum._base import state_file as _state_file
        from tecusum._detection import saving as _saving

        detector = cls.__new__(cls)
        with _state_file.opened(path) as tree:
            _saving.restore_detector(detector, tree["detector"], model)
        return detector

    def __reduce__(self) -> tuple[Any, ...]:
        from tecusum._base import state_file as _state_file
        from tecusum._detection import saving as _saving

        stored = _state_file.encode({"detector": _saving.detector_tree(self)})
        state = stored, self._model if self._plug_in else None, getattr(self, "__dict__", None)
        return copyreg.__newobj__, (type(self),), state  # type: ignore[attr-defined]

    def __setstate__(self, state: tuple[bytes, Model | None, dict[str, Any] | None]) -> None:
        from tecusum._base import state_file as _state_file
        from tecusum._detection import saving as _saving

        stored, plug_in, attributes = state
        _saving.restore_detector(self, _state_file.decode(stored)["detector"], plug_in)
        if attributes:
            vars(self).update(attributes)

    def __repr__(self) -> str:
        return f"Detector({self._model!r}, {self._method!r}, {self.threshold!r}, sensors={self.sensors})"

    def _as_batch(self, readings: ArrayLike) -> Floats:
        batch = as_ticks("readings", readings, self.sensors)
        return _plugins.ratios(self._model, batch) if self._plug_in and len(batch) else batch

    def _as_tick(self, readings: ArrayLike) -> Floats:
        if readings is None:
            raise TypeError("readings must hold a number for each sensor, got None")
        tick = as_floats("readings", readings)
        if tick.ndim > 1 or tick.size != self.sensors:
            hint = "; for many ticks use run" if tick.ndim == 2 else ""
            raise ValueError(f"readings must have shape ({self.sensors},), got {tick.shape}{hint}")
        return self._as_batch(tick.reshape(1, -1)).reshape(-1)

    def _make_alarm(self, tick: int, statistic: float, kept: list[tuple[int, float, int | None]]) -> Alarm:
        onset = min((onset for _, _, onset in kept if onset is not None), default=None)
        return Alarm(
            tick, statistic, tuple(dict.fromkeys(channel % self.sensors for channel, _, _ in kept)), onset
        )
