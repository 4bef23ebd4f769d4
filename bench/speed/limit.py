"""A batch beside one plain read of the same input, in cache and out of it."""

from functools import partial
from statistics import median

from ._machine import has_room_for
from ._tables import Data, rounded, table
from ._timing import Job, Turns, ratio, repeated, take_turns
from ._workload import TE, detector, noise

_SENSORS = 1000


def _times(megabytes: float) -> Turns:
    readings = noise(round(megabytes * 1e6 / 8 / _SENSORS), _SENSORS)
    calls = {"run": partial(detector(TE, _SENSORS).run, readings), "max": readings.max}
    times = max(1, int(32 // megabytes))
    return take_turns(
        {name: Job(repeated(call, times), times * readings.nbytes) for name, call in calls.items()}, 11
    )


def measure() -> Data:
    return {f"{size:g}": _times(size) for size in (0.8, 8, 64, 300) if has_room_for(size * 1e6)}


def tables(data: Data) -> dict[str, str]:
    rows = [
        [f"{size} MB", *(rounded(1e-9 / median(times)) for times in turns.values()), ratio(*turns.values())]
        for size, turns in data.items()
    ]
    return {"limit": table(["input", "`run`, GB/s", "`X.max()`, GB/s", "time of `run` ÷ `X.max()`"], rows)}
