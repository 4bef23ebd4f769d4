"""Training on a separate recording, with sensors matched by name."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._base.words import duration, listed
from tecusum._detection.conditioning.model import Conditioned
from tecusum._monitoring.settings import Settings
from tecusum._monitoring.training import Baseline, train


@dataclass(frozen=True)
class QuietRecording:
    sensors: tuple[str, ...]
    readings: Floats
    tick_seconds: float | None

    def readings_of(self, names: Sequence[str]) -> Floats:
        """A sensor that the recording lacks has none."""
        position = {name: index for index, name in enumerate(self.sensors)}
        if not position.keys() & set(names):
            raise ValueError(
                f"--baseline has none of the file's sensors: it has {listed(self.sensors, 4)}, "
                f"and the file has {listed(names, 4)}"
            )
        padded = np.column_stack([self.readings, np.full(len(self.readings), np.nan)])
        return padded[:, [position.get(name, -1) for name in names]]

    def train(self, settings: Settings, names: Sequence[str], tick_seconds: float | None) -> Baseline:
        if (
            tick_seconds
            and self.tick_seconds
            and not math.isclose(tick_seconds, self.tick_seconds, rel_tol=0.1)
        ):
            raise ValueError(
                f"the readings have a tick of {duration(tick_seconds)} and --baseline of "
                f"{duration(self.tick_seconds)}; give a --tick that suits both"
            )
        baseline = train(settings, names, self.readings_of(names), tick_seconds)
        dropped = {
            name: why if name in self.sensors else "not in --baseline"
            for name, why in baseline.dropped.items()
        }
        model = baseline.model._restarted() if isinstance(baseline.model, Conditioned) else baseline.model
        return replace(baseline, dropped=dropped, model=model)
