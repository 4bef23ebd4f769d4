"""Measures tecusum's speed and memory, prints tables and writes JSON. Absent peers are skipped."""

import argparse
import json
import sys
import time
from pathlib import Path

from . import (
    _machine,
    cost,
    default_memory,
    default_path,
    default_peers,
    detection,
    fading,
    footprint,
    headlines,
    kernels,
    large_files,
    limit,
    peers,
    steadiness,
)
from ._tables import Data, filled_in

_ROOT = Path(__file__).parents[2]
PUBLISHED = _ROOT / "docs" / "figures" / "speed.json"
PAGES = (_ROOT / "README.md", _ROOT / "docs" / "results" / "speed.md")
_SECTIONS = {
    section.__name__.rpartition(".")[2]: section
    for section in (
        default_path,
        default_memory,
        default_peers,
        peers,
        fading,
        limit,
        kernels,
        cost,
        steadiness,
        footprint,
        large_files,
        detection,
    )
}


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.speed", description=__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=_SECTIONS, default=list(_SECTIONS), help="the sections to run"
    )
    parser.add_argument("--ten-million", action="store_true", help="also time detect on ten million rows")
    parser.add_argument(
        "--output", type=Path, default=Path("build/speed"), help="the folder for JSON and plots"
    )
    parser.add_argument("--publish", action="store_true", help="put the results in the docs instead")
    parser.add_argument(
        "--from-json", type=Path, metavar="FILE", help="take these results, and measure nothing"
    )
    return parser.parse_args()


def _measure(names: list[str], ten_million: bool) -> Data:
    results: Data = {"hardware": _machine.describe()}
    for name in names:
        start = time.perf_counter()
        results[name] = (
            large_files.measure(ten_million) if name == "large_files" else _SECTIONS[name].measure()
        )
        outcome = (
            f"{time.perf_counter() - start:.0f} s" if results[name] else "skipped: a peer or Rust is absent"
        )
        print(f"{name}: {outcome}", file=sys.stderr)
    return results


def _added_to(published: Data, results: Data) -> Data:
    """Sections that were not run keep their figures, and the name of the machine that gave them."""
    if results.keys() >= _SECTIONS.keys():
        return results
    fresh = {name: results[name] for name in _SECTIONS if results.get(name)}
    elsewhere = published.get("elsewhere", {}) | dict.fromkeys(fresh, results["hardware"])
    elsewhere = {name: machine for name, machine in elsewhere.items() if machine != published["hardware"]}
    kept = {name: found for name, found in published.items() if name != "elsewhere"}
    return kept | fresh | ({"elsewhere": elsewhere} if elsewhere else {})


def blocks_of(results: Data) -> dict[str, str]:
    others = (f"For `{name}`: {machine}" for name, machine in results.get("elsewhere", {}).items())
    blocks = {"hardware": "\n\n".join([results["hardware"], *others])}
    for name, section in _SECTIONS.items():
        blocks |= section.tables(results[name]) if results.get(name) else {}
    return blocks | headlines.tables(results)


def _draw(results: Data, folder: Path) -> None:
    if not _machine.has("matplotlib"):
        print("plots: skipped: matplotlib is absent", file=sys.stderr)
        return
    from ..paper._output import save
    from ._plots import figures

    for name, figure in figures(results).items():
        save(figure, name, folder)


def main() -> None:
    options = _options()
    text = (
        options.from_json.read_text()
        if options.from_json
        else json.dumps(_measure(options.only, options.ten_million))
    )
    results = json.loads(text, parse_float=lambda number: float(f"{float(number):.5g}"))
    if options.publish:
        results = _added_to(json.loads(PUBLISHED.read_text()), results)
    file = PUBLISHED if options.publish else options.output / "speed.json"
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(json.dumps(results) + "\n")

    blocks = blocks_of(results)
    for name, block in blocks.items():
        print(f"\n{name}\n\n{block}")
    _draw(results, file.parent)
    if options.publish:
        for page in PAGES:
            page.write_text(filled_in(page.read_text(encoding="utf-8"), blocks), encoding="utf-8")


if __name__ == "__main__":
    main()
