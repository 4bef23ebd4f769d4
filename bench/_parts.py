"""The command line of a script made of independent parts."""

import argparse
from collections.abc import Callable, Mapping


def run_parts(name: str, description: str | None, parts: Mapping[str, Callable[[], None]]) -> None:
    """Runs the parts that the command line names, or all of them."""
    parser = argparse.ArgumentParser(prog=f"python -m bench.{name}", description=description)
    parser.add_argument("part", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    chosen = parser.parse_args().part or list(parts)
    if unknown := [part for part in chosen if part not in parts]:
        parser.error(f"no part {unknown[0]!r}; choose from {', '.join(parts)}")
    for part in chosen:
        parts[part]()
