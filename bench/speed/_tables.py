"""Markdown tables, and their places in the docs."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Data = dict[str, Any]
"""What a section measured. Empty if it was skipped."""


def rounded(value: float, digits: int = 3) -> str:
    if value == 0:
        return "0"
    value = float(f"{value:.{digits}g}")
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def filled_in(page: str, blocks: Mapping[str, str]) -> str:
    """Replaces what stands between `<!-- bench:NAME -->` and `<!-- /bench -->`."""

    def filled(match: re.Match[str]) -> str:
        return f"<!-- bench:{match[1]} -->\n{blocks.get(match[1], 'Not measured.')}\n<!-- /bench -->"

    return re.sub(r"<!-- bench:(\S+) -->.*?<!-- /bench -->", filled, page, flags=re.S)
