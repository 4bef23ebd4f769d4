"""The default path's bytes a sensor, beside plain TE-CUSUM's and FMA's."""

import gc
from collections.abc import Callable
from functools import partial

import tecusum as tc

from ._field import Field, trained
from ._machine import allocated_bytes
from ._tables import Data, table
from ._workload import IN_CACHE, MODEL, TE, WIDTHS

DEFAULT, WINDOWS = "the default `Monitor`", (50, 200, 1000)
_METHODS: dict[str, tc.Method] = {"plain TE-CUSUM": TE, **{f"FMA {w:,}": tc.FMA(w) for w in WINDOWS}}
_OUT_OF_REACH, _UPDATES, _SENSORS_IN_ALL = 1e300, 100, 5000

Watching = tc.Monitor | tc.Detector


def _counted(watching: Watching) -> int:
    detector = watching._watcher.detector if isinstance(watching, tc.Monitor) else watching
    return 8 * (detector.stored_values + detector.conditioning_values)


def _in_use() -> int | None:
    gc.collect()
    return allocated_bytes()


def _bytes(build: Callable[[], Watching], field: Field) -> Data:
    sensors = field.sensors
    ticks, batch = field.take(_UPDATES), field.take(IN_CACHE // sensors)
    found = {"state": _counted(build()) / sensors}
    if (before := _in_use()) is None:
        return found
    # Many at once, so that the allocator's own caches do not hide them.
    copies = [build() for _ in range(_SENSORS_IN_ALL // sensors)]
    for each in copies:
        for x in ticks:
            each.update(x)
    found["update"] = (_in_use() - before) / _SENSORS_IN_ALL
    for each in copies:
        each.run(batch)
    return found | {"run": (_in_use() - before) / _SENSORS_IN_ALL}


def _contenders(sensors: int) -> Data:
    field = trained(sensors)[1]
    return {DEFAULT: _bytes(lambda: trained(sensors)[0], field)} | {
        name: _bytes(partial(tc.Detector, MODEL, method, _OUT_OF_REACH, sensors), field.flattened())
        for name, method in _METHODS.items()
    }


def measure() -> Data:
    return {str(sensors): _contenders(sensors) for sensors in WIDTHS}


def tables(data: Data) -> dict[str, str]:
    rows = [
        [name, *(" / ".join(f"{size:,.0f}" for size in at[name].values()) for at in data.values())]
        for name in (DEFAULT, *_METHODS)
    ]
    title = "bytes a sensor: state / allocated after `update` / after `run`"
    return {"default-bytes": table([title, *(f"L={int(n):,}" for n in data)], rows)}
