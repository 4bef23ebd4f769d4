"""A field of sensors that never repeats itself, and a default `Monitor` that has been trained on it."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np

import tecusum as tc

from ._timing import Job
from ._workload import Floats

_MISSING, _WILD_SIGMAS, _TAIL_DEGREES, _TRAINING_BLOCK = 0.02, 20.0, 3, 100


@dataclass(frozen=True)
class Kind:
    wander: float = 0.0
    """The step of the random walk that all sensors share, in sigmas."""
    has_heavy_tails: bool = False
    wild: float = 0.0
    """The share of readings that are far out."""


# Steps this large make the default training compare all the sensors as one group, at every width.
FLAT, WANDERING = Kind(), Kind(wander=0.3)


class Field:
    def __init__(self, sensors: int, kind: Kind) -> None:
        self.sensors, self._kind, self._level = sensors, kind, 0.0
        self._noise, self._gaps = np.random.default_rng(0).spawn(2)

    def take(self, ticks: int) -> Floats:
        rng, kind, shape = self._noise, self._kind, (ticks, self.sensors)
        readings = rng.standard_t(_TAIL_DEGREES, shape) if kind.has_heavy_tails else rng.normal(size=shape)
        if kind.wild:
            readings += (rng.random(shape) < kind.wild) * rng.choice([-_WILD_SIGMAS, _WILD_SIGMAS], shape)
        levels = self._level + kind.wander * rng.standard_normal(ticks).cumsum()
        self._level = levels[-1]
        readings += levels[:, None]
        readings[self._gaps.random(shape) < _MISSING] = np.nan
        return readings

    def flattened(self) -> Self:
        """Gaussian noise with the same gaps from here on. Alarms at a wander would slow plain TE-CUSUM."""
        twin = copy.deepcopy(self)
        twin._kind, twin._level = FLAT, 0.0
        return twin


@cache
def _trained(sensors: int, kind: Kind) -> tuple[tc.Monitor, Field]:
    monitor, field = tc.Monitor(f"s{number}" for number in range(sensors)), Field(sensors, kind)
    while monitor.phase == "training":
        monitor.run(field.take(_TRAINING_BLOCK))
    return monitor, field


def trained(sensors: int, kind: Kind = WANDERING) -> tuple[tc.Monitor, Field]:
    """The field goes on from the end of the training."""
    return copy.deepcopy(_trained(sensors, kind))


def fresh_job(
    feed: Callable[[Any], object], field: Field, ticks: int, form: Callable[[Floats], Any] = np.asarray
) -> Job:
    """Times a tick. Readings are never replayed, as the jump back to a walk's start would be an event."""
    buffer, given = np.empty((ticks, field.sensors)), None

    def prepare() -> None:
        nonlocal given
        warming, timed = np.split(field.take(2 * ticks), 2)
        # The other contenders have pushed this one's state out of the cache.
        buffer[:] = warming
        feed(form(buffer))
        buffer[:] = timed
        given = form(buffer)

    return Job(lambda: feed(given), ticks, prepare)


def by_tick(update: Callable[[Any], object]) -> Callable[[list[Any]], None]:
    def feed(ticks: list[Any]) -> None:
        for x in ticks:
            update(x)

    return feed
