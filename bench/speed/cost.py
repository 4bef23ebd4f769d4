"""The paper's cost table, measured: time a tick, bytes, and what the longest windows detect for them."""

import gc
import math
from functools import partial
from statistics import median

import tecusum as tc
from tecusum._calibration.threshold import calibrate_with

from ..paper._estimates import Estimate, average, percent
from ..paper._validation import QUIET_TICKS, SENSORS, TWELVE_CELLS
from . import _machine
from ._tables import Data, rounded, table
from ._timing import Job, Turns, nanoseconds, ratio, repeated, take_turns
from ._workload import IN_CACHE, MODEL, RUN_LENGTH, SHIFT, TE, noise

WIDTHS = (1, 10, 100, 1000, 10_000, 100_000)
METHODS: dict[str, tc.Method] = {
    "SumCUSUM": tc.SumCusum(),
    "MaxCUSUM": tc.MaxCusum(),
    "censored CUSUM": tc.CensoredCusum(),
    "censored, fixed cutoff": tc.CensoredCusum(cutoff=5.8),
    "TE-CUSUM": TE,
    "fading": tc.FadingTECusum(),
    **{f"FMA {window:,}": tc.FMA(window) for window in (50, 200, 1000, 10_000)},
}
# bench.paper measures what the other methods detect.
_NOT_IN_THE_VALIDATION = ("censored, fixed cutoff", "FMA 1,000", "FMA 10,000")
_OUT_OF_REACH = 1e300
_MOST_BYTES = 1e9
_TIMED_BATCHES, _MOST_WARMING_BATCHES = 10, 100


def _build(method: tc.Method, sensors: int) -> tc.Detector:
    return tc.Detector(MODEL, method, _OUT_OF_REACH, sensors)


def _fits(method: tc.Method, sensors: int) -> bool:
    size = 8 * _build(method, 1).stored_values * sensors
    return size <= _MOST_BYTES and _machine.has_room_for(size)


def _bytes(method: tc.Method, sensors: int) -> Data:
    counted = 8 * _build(method, sensors).stored_values
    # Many small detectors at once, so that the allocator's own caches do not hide them.
    copies = min(1000, 1 + 10**7 // counted)
    gc.collect(1)
    before = _machine.allocated_bytes()
    detectors = [_build(method, sensors) for _ in range(copies)]
    after = _machine.allocated_bytes()
    allocated = None if before is None or after is None else round((after - before) / len(detectors))
    return {"counted": counted, "allocated": allocated}


def _times(methods: dict[str, tc.Method], sensors: int) -> dict[str, Turns]:
    readings = noise(IN_CACHE // sensors, sensors)
    detectors = {name: _build(method, sensors) for name, method in methods.items()}
    for detector in detectors.values():
        while detector.ticks * sensors < detector.stored_values:  # touches every page of a window
            detector.run(readings)

    def job(detector: tc.Detector, call: str) -> Job:
        # The other contenders have pushed this one's state out of the cache.
        warming = min(1 + detector.stored_values // readings.size, _MOST_WARMING_BATCHES)
        batch = partial(getattr(detector, call), readings)
        return Job(repeated(batch, _TIMED_BATCHES), _TIMED_BATCHES * len(readings), repeated(batch, warming))

    return {
        call: take_turns({name: job(detector, call) for name, detector in detectors.items()}, turns)
        for call, turns in (("run", 11), ("trace", 5))
    }


def _detected(method: tc.Method) -> Data:
    """The mean over the paper's twelve cells."""
    # A long window's sum of ratios never comes up to zero. A smaller shift only moves and scales that sum.
    is_long = isinstance(method, tc.FMA) and method.window > 200
    model = tc.Gaussian(shift=SHIFT * math.sqrt(100 / method.window)) if is_long else MODEL
    threshold = calibrate_with(model, method, SENSORS, arl=RUN_LENGTH, effort=0.2).threshold
    evaluate = partial(tc.evaluate, model, method, SENSORS, threshold=threshold, after=QUIET_TICKS, runs=400)
    cells = (
        evaluate(
            size=cell.amplitude, length=cell.length, affected=cell.affected, lag=cell.lag, seed=cell.seed
        )
        for cell in TWELVE_CELLS
    )
    return vars(average(percent(cell.delays < math.inf) for cell in cells))


def measure() -> Data:
    widths = {}
    for sensors in WIDTHS:
        methods = {name: method for name, method in METHODS.items() if _fits(method, sensors)}
        sizes = {name: _bytes(method, sensors) for name, method in methods.items()}
        widths[str(sensors)] = {"bytes": sizes, **_times(methods, sensors)}
    detected = {name: _detected(METHODS[name]) for name in _NOT_IN_THE_VALIDATION}
    return {"widths": widths, "detected": detected, "caches": _machine.caches()}


def tables(data: Data) -> dict[str, str]:
    widths = data["widths"]

    def time_row(name: str) -> list[object]:
        times = [nanoseconds(at["run"][name]) if name in at["run"] else "" for at in widths.values()]
        run, trace = widths["100"]["run"], widths["100"]["trace"]
        against = "" if name == "TE-CUSUM" else ratio(run[name], run["TE-CUSUM"])
        return [name, *times, against, rounded(median(trace[name]) / median(run[name]), 2)]

    def size(at: Data, name: str) -> str:
        counts = at["bytes"].get(name, {}).values()
        return " / ".join(f"{count:,}" for count in counts if count is not None)

    def size_row(name: str) -> list[object]:
        return [name, *(size(widths[width], name) for width in ("10", "1000", "100000"))]

    columns = [f"L={int(width):,}" for width in widths]
    return {
        "cost-time": table(
            ["ns a tick", *columns, "÷ TE-CUSUM, L=100", "`trace` ÷ `run`, L=100"], map(time_row, METHODS)
        ),
        "cost-plot": "![Time against sensors, and against the size of the state](../figures/speed-cost.png)",
        "cost-bytes": table(
            ["bytes: state / allocated", "L=10", "L=1,000", "L=100,000"], map(size_row, METHODS)
        ),
        "cost-detection": table(
            ["method", "% detected"], ([name, Estimate(**found)] for name, found in data["detected"].items())
        ),
    }
