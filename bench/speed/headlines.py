"""The README's lines on speed, worked out from what the sections measured. The default path comes first."""

from collections.abc import Iterator
from statistics import median

from . import default_memory, default_path, default_peers, detection
from ._tables import Data, rounded
from ._timing import Turns, ratio


def _time(seconds: float) -> str:
    return f"{rounded(1e9 * seconds, 2)} ns" if seconds < 1e-6 else f"{rounded(1e6 * seconds, 2)} µs"


def _times(turns: Turns, slower: str, faster: str) -> str:
    return rounded(ratio(turns[slower], turns[faster]).median, 2)


def _default_path(results: Data) -> Iterator[str]:
    if data := results.get("default_path"):
        run, update = median(data["run"]["10"]["default"]), median(data["update"][default_path.BY_NAME])
        yield (
            f"With the defaults, on ten sensors that wander and have gaps, `Monitor.run` takes {_time(run)} "
            f"a reading, and `Monitor.update` {_time(update)} for a dict of ten."
        )
    if sizes := results.get("default_memory", {}).get("100"):
        windows = default_memory.WINDOWS
        yield (
            f"Their state is {sizes[default_memory.DEFAULT]['state']:,.0f} bytes a sensor, for events of any "
            f"length. A moving window (FMA) of w ticks needs 8w: {8 * windows[0]:,} for {windows[0]:,} "
            f"ticks, and {8 * windows[-1]:,} for {windows[-1]:,}."
        )
    if detect := results.get("large_files", {}).get("`tecusum detect`"):
        took = rounded(median(detect["seconds"]), 2)
        yield f"`tecusum detect` reads, calibrates and searches a million rows of ten sensors in {took} s."


def _peers_with_no_size(results: Data) -> Iterator[str]:
    widths, detected = results.get("default_peers", {}), results.get("detection")
    rises = detection.mean_of_rises(detected) if detected else {}
    for peer, call in (("gridcp", default_peers.GRIDCP), ("FOCuS", default_peers.FOCUS_BATCH)):
        if call not in widths.get("10", {}):
            continue
        few, many = (_times(widths[n], call, default_peers.RUN) for n in ("10", "1000"))
        line = (
            f"Against {peer}, which also needs no size, `Monitor.run` is {few} times as fast on ten sensors "
            f"and {many} times on 1,000."
        )
        if theirs := [found.value for name, found in rises.items() if name.startswith(peer)]:
            ours = rises[detection.DEFAULT].value
            line += f" It detects {ours:.0f}% of simulated rises, and {peer} {max(theirs):.0f}%"
            line += " while also looking for drops." if peer == "gridcp" else "."
        yield line


def _plain(results: Data) -> Iterator[str]:
    if tick := results.get("peers", {}).get("tick", {}).get("10"):
        ahead = [
            f"{_times(tick, peer, 'tecusum')} times as fast as {peer}"
            for peer in ("numba", "NumPy")
            if peer in tick
        ]
        took = f"{_time(median(tick['tecusum']))} for ten readings: {' and '.join(ahead)}"
        yield f"Plain TE-CUSUM on a fixed baseline, which is not the default, takes {took}."


def tables(results: Data) -> dict[str, str]:
    lines = (*_default_path(results), *_peers_with_no_size(results), *_plain(results))
    return {"headlines": "\n".join(f"- {line}" for line in lines)}
