"""The project's speed targets and the README's headlines, worked out from what the sections measured."""

from collections.abc import Iterator
from statistics import median

from ._tables import Data, rounded, table
from ._timing import Turns, ratio

# What, its figure, whether that should be at least or at most the bound, and the bound.
Target = tuple[str, float, str, float]


def _times_ours(turns: Turns, peer: str) -> float:
    return ratio(turns[peer], turns["tecusum"]).median


def _against_peers(peers: Data) -> Iterator[Target]:
    for peer, bound in (("numba", 3), ("NumPy", 50), ("gridcp", 300)):
        if peer in (turns := peers["tick"]["10"]):
            yield f"`update`, L=10: times as fast as {peer}", _times_ours(turns, peer), "≥", bound
    for call in (call for call in peers if call != "tick"):
        for sensors, turns in peers[call].items():
            if "numba" in turns:
                what = f"`run`, {call}, L={int(sensors):,}: times as fast as numba"
                yield what, _times_ours(turns, "numba"), "≥", 5


def _targets(results: Data) -> Iterator[Target]:
    if peers := results.get("peers"):
        yield from _against_peers(peers)
    if turns := results.get("limit", {}).get("300"):
        yield "`run`, 300 MB: time ÷ `X.max()`", ratio(turns["run"], turns["max"]).median, "≤", 1.5
    for sensors, turns in results.get("kernels", {}).items():
        if int(sensors) >= 100:
            what = f"vector kernel, L={int(sensors):,}: times as fast as scalar"
            yield what, ratio(turns["scalar"], turns["vector"]).median, "≥", 3
    for sensors, turns in results.get("fading", {}).items():
        what = f"fading, L={int(sensors):,}: time ÷ TE-CUSUM"
        yield what, ratio(turns["fading"], turns["TE-CUSUM"]).median, "≤", 1.2
    if ours := results.get("footprint", {}).get("tecusum"):
        yield "`import tecusum`: ms over NumPy", 1e3 * median(ours["seconds"]), "≤", 20
        yield "`import tecusum`: MB over NumPy", median(ours["bytes"]) / 1e6, "≤", 5


def _headlines(results: Data) -> Iterator[str]:
    if peers := results.get("peers"):
        tick = peers["tick"]["10"]
        ahead = [
            f"{rounded(_times_ours(tick, peer), 2)} times as fast as {peer}"
            for peer in ("numba", "NumPy")
            if peer in tick
        ]
        took = rounded(1e9 * median(tick["tecusum"]), 2)
        yield f"A tick of ten sensors takes {took} ns from Python: {' and '.join(ahead)}."
        rate = rounded(100 / median(peers["batch of 0.8 MB"]["100"]["tecusum"]) / 1e9, 2)
        yield f"A batch in cache runs at {rate} billion readings a second on one core."
    if detect := results.get("large_files", {}).get("`tecusum detect`"):
        took = rounded(median(detect["seconds"]), 2)
        yield f"`tecusum detect` reads, calibrates and searches a million rows of ten sensors in {took} s."
    if ours := results.get("footprint", {}).get("tecusum"):
        took, size = rounded(1e3 * median(ours["seconds"]), 2), rounded(median(ours["bytes"]) / 1e6, 2)
        yield f"`import tecusum` adds {took} ms and {size} MB to NumPy."


def tables(results: Data) -> dict[str, str]:
    def row(target: Target) -> list[str]:
        what, figure, side, bound = target
        is_met = figure >= bound if side == "≥" else figure <= bound
        return [what, f"{side} {bound:g}", rounded(figure), "met" if is_met else "**missed**"]

    return {
        "targets": table(["what", "target", "measured", "verdict"], map(row, _targets(results))),
        "headlines": "\n".join(f"- {line}" for line in _headlines(results)),
    }
