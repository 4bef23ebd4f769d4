"""A trained `Monitor` beside the conditioned `Detector` that it drives."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import tecusum as tc

from ._tables import Data, table
from ._timing import Job, nanoseconds, ratio, take_turns
from ._workload import IN_CACHE, noise
from .conditioning import THRESHOLD, TRAINING_TICKS

_NAMES = [f"s{number}" for number in range(10)]
BY_NAME = "`update`, a dict by name"
_IN_ORDER, _RUN = "`update`, an array in order", "`run`, an array"
_YARDSTICKS = {BY_NAME: "Detector.update", _IN_ORDER: "Detector.update", _RUN: "Detector.run"}


def _feed(update: Callable[[Any], object], ticks: Sequence[Any]) -> None:
    for x in ticks:
        update(x)


def measure() -> Data:
    everything = noise(TRAINING_TICKS + IN_CACHE // len(_NAMES), len(_NAMES))
    quiet, readings = everything[:TRAINING_TICKS], everything[TRAINING_TICKS:]
    rows = list(readings)
    dicts = [
        {name: reading for name, reading in zip(_NAMES, row, strict=True) if not math.isnan(reading)}
        for row in readings.tolist()
    ]

    def monitor() -> tc.Monitor:
        trained = tc.Monitor(_NAMES, train=TRAINING_TICKS)
        trained.run(quiet)
        if trained.phase != "watching":
            raise SystemExit("the monitor has not finished its training")
        return trained

    def detector() -> tc.Detector:
        return tc.Detector(tc.Conditioned.fit(quiet, "any"), tc.FadingTECusum(), THRESHOLD, timing=True)

    calls = {
        BY_NAME: partial(_feed, monitor().update, dicts),
        _IN_ORDER: partial(_feed, monitor().update, rows),
        _RUN: partial(monitor().run, readings),
        "Detector.update": partial(_feed, detector().update, rows),
        "Detector.run": partial(detector().run, readings),
    }
    return take_turns({name: Job(call, len(readings)) for name, call in calls.items()})


def tables(data: Data) -> dict[str, str]:
    rows = [
        [call, nanoseconds(data[call]), ratio(data[call], data[yardstick])]
        for call, yardstick in _YARDSTICKS.items()
    ]
    return {"monitor": table(["`Monitor`, L=10", "ns a tick", "÷ the conditioned `Detector`"], rows)}
