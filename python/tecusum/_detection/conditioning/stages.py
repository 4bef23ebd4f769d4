"""The core's conditioning stages as NumPy record arrays. rust/core/src/conditioning explains the fields."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

import tecusum._native as _native
from tecusum._base.arrays import Floats, sensor_blocks

Records = NDArray[Any]

_INTAKE, _NEIGHBOURS, _NOISE, _SCALES = (
    np.dtype([(name, np.float64) for name in names]) for names in _native.STAGE_FIELDS
)
WILD, SHORTEST_PATIENCE, PAUSING = 4.0, 60, 5.0
USUAL_MEMORY, MEMORIES_TO_A_STEP = 160, 3
_NEVER_READ = 1e100
# A hub has no room for a second copy of a large network's training, so signals are made in passes.
_VALUES_A_PASS, _VALUES_A_CHUNK = 1 << 15, 1 << 14
_MOST_PASSES = 16


class Stages(NamedTuple):
    """The names of these fields, and of the records', are the stored format."""

    intake: Records
    """For each sensor."""
    day: Floats
    neighbours: Records
    noise: Records
    """For each signal: the sensors, and then what each group shares."""
    scales: Records
    """For each time scale, slowest first, and each signal."""

    @classmethod
    def plain(cls, sensors: int, scales: int = 1, groups: int = 0) -> Self:
        """For noise of mean 0 and variance 1 that is known well. Each scale still needs a span and a rate."""
        signals, endless = sensors + groups, math.inf
        return cls(
            _filled(_INTAKE, sensors, least=-endless, repeats=endless, confirming=endless, last=_NEVER_READ),
            np.empty(0),
            members(0),
            _filled(
                _NOISE,
                signals,
                **dict.fromkeys(["steady", "usual_gap", "ages", "variance", "recent_variance"], 1.0),
                floor=1e-200,
                wild=WILD,
                patience=SHORTEST_PATIENCE,
                lasting=MEMORIES_TO_A_STEP * USUAL_MEMORY,
            ),
            _filled(
                _SCALES,
                (scales, signals),
                **dict.fromkeys(["per_span", "calm", "least_excess", "allowance", "excess"], 1.0),
                clip=WILD,
                pausing=PAUSING,
                excess_error=0.15,
            ),
        )

    def copy(self) -> Self:
        return type(self)(*(stage.copy() for stage in self))

    def of_signals(self, chosen: slice) -> "Stages":
        """The last two stages alone, with each chosen signal as a sensor."""
        noise, scales = self.noise[chosen], self.scales[:, chosen]
        return Stages.plain(len(noise))._replace(noise=noise.copy(), scales=scales.copy())

    def native(self) -> _native.Conditioner:
        rows = _numbers(self.neighbours).ravel()
        blocks = [_in_blocks(stage) for stage in (self.intake, self.noise, self.scales)]
        return _native.Conditioner(len(self.intake), [blocks[0], self.day, rows, *blocks[1:]])

    def signal_blocks(self, quiet: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
        """A few signals at a time, and their backgrounds."""
        signals, rows = len(self.noise), max(_VALUES_A_CHUNK // len(self.noise), 1)
        width = max(_VALUES_A_PASS // len(quiet), math.ceil(signals / _MOST_PASSES))
        for first in range(0, signals, width):
            native, made = self.native(), np.empty((2, len(quiet), min(width, signals - first)))
            for tick in range(0, len(quiet), rows):
                chunk = np.reshape(native.rehearse_signals(quiet[tick : tick + rows]), (2, -1, signals))
                made[:, tick : tick + rows] = chunk[..., first : first + width]
            for at in sensor_blocks(made[0]):
                own, backgrounds = np.ascontiguousarray(made[..., at])
                yield slice(first + at.start, first + at.start + own.shape[1]), own, backgrounds

    def updated(self, storage: list[Floats]) -> Self:
        """With the numbers that the core now holds."""
        intake, day, neighbours, noise, scales = storage
        return type(self)(
            _from_blocks(intake, self.intake),
            day,
            neighbours.view(_NEIGHBOURS),
            _from_blocks(noise, self.noise),
            _from_blocks(scales, self.scales),
        )

    def tree(self) -> dict[str, Any]:
        return {
            name: {field: stage[field] for field in stage.dtype.names} if stage.dtype.names else stage
            for name, stage in zip(self._fields, self, strict=True)
        }

    @classmethod
    def from_tree(cls, tree: dict[str, Any]) -> Self:
        def records(name: str, fields: Any) -> Records:
            stored = {field: tree[name][field] for field in fields.names}
            return _filled(fields, np.shape(stored[fields.names[0]]), **stored)

        return cls(
            records("intake", _INTAKE),
            np.array(tree["day"], np.float64),
            records("neighbours", _NEIGHBOURS),
            records("noise", _NOISE),
            records("scales", _SCALES),
        )

    def after_a_break(self, skipped_ticks: float, unseen_ticks: float) -> Self:
        """The time of day moves on by `skipped_ticks`, and levels may have moved for `unseen_ticks`.

        A steady level is kept however long the break: the sensor was not away, only the watching.
        """
        intake, day, _, noise, scales = stages = self.copy()
        if len(day):
            bins = (len(day) - 2) // len(intake)
            # The first remainder of a tiny negative time rounds up to a whole day.
            day[0] = (day[0] + skipped_ticks * day[1]) % bins % bins
        scales["lost"] += scales["drift"] * min(unseen_ticks, 1e6) / noise["usual_gap"]
        return stages


def members(count: int) -> Records:
    return np.zeros(count, _NEIGHBOURS)


def _filled(fields: Any, shape: Any, **values: Any) -> Records:
    records: Records = np.zeros(shape, fields)
    for name, value in values.items():
        records[name] = value
    return records


def _numbers(records: Records) -> Floats:
    """With the fields as a last axis."""
    fields = records.dtype.itemsize // 8
    return np.ascontiguousarray(records).view(np.float64).reshape(*records.shape, fields)


def _in_blocks(records: Records) -> Floats:
    count = records.shape[-1]
    padded = records[..., np.minimum(np.arange(count + -count % _native.LANES), count - 1)]
    numbers = _numbers(padded)
    return numbers.reshape(-1, _native.LANES, numbers.shape[-1]).swapaxes(1, 2).ravel()


def _from_blocks(storage: Floats, like: Records) -> Records:
    numbers = storage.reshape(-1, like.dtype.itemsize // 8, _native.LANES).swapaxes(1, 2).ravel()
    return numbers.view(like.dtype).reshape(*like.shape[:-1], -1)[..., : like.shape[-1]].copy()
