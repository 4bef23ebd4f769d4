"""Prints messages and JSON."""

import json
import math
from collections.abc import Mapping

from tecusum._base.messages import as_flags
from tecusum._base.streams import write_note
from tecusum._base.words import plain


def say(*lines: str) -> None:
    for text in lines:
        write_note(f"{plain(as_flags(text))}\n")


def finite_or_none(number: float) -> float | None:
    return number if math.isfinite(number) else None


def print_json(fields: Mapping[str, object]) -> None:
    print(json.dumps(fields, allow_nan=False), flush=True)
