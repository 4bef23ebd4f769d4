"""The README's lines on speed, worked out from what the sections measured."""

from collections.abc import Iterator
from statistics import median

from ._tables import Data, rounded
from ._timing import ratio
from .monitor import BY_NAME


def _time(seconds: float) -> str:
    return f"{rounded(1e9 * seconds, 2)} ns" if seconds < 1e-6 else f"{rounded(1e6 * seconds, 2)} µs"


def _headlines(results: Data) -> Iterator[str]:
    if detect := results.get("large_files", {}).get("`tecusum detect`"):
        took = rounded(median(detect["seconds"]), 2)
        yield f"`tecusum detect` reads, calibrates and searches a million rows of ten sensors in {took} s."
    if turns := results.get("monitor"):
        yield f"`Monitor.update` takes {_time(median(turns[BY_NAME]))} for a dict of ten readings."
    if turns := results.get("conditioning", {}).get("10"):
        took = _time(10 * median(turns["update"]))
        yield f"A `Detector` set up as the commands' default takes {took} for ten readings, from Python."
    if tick := results.get("peers", {}).get("tick", {}).get("10"):
        ahead = [
            f"{rounded(ratio(tick[peer], tick['tecusum']).median, 2)} times as fast as {peer}"
            for peer in ("numba", "NumPy")
            if peer in tick
        ]
        took = f"{_time(median(tick['tecusum']))}: {' and '.join(ahead)}"
        yield f"Plain TE-CUSUM on a fixed baseline, which is not the default, takes {took}."


def tables(results: Data) -> dict[str, str]:
    return {"headlines": "\n".join(f"- {line}" for line in _headlines(results))}
