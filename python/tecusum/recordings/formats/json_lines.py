"""JSON Lines: one object a line."""

import re

from tecusum.recordings.formats.json_object import flatten_object
from tecusum.recordings.text.source import Source

FORM = "a whole JSON object"
_OBJECT_START = re.compile(rb'(?:\xef\xbb\xbf)?[\s\[\x1e]*\{\s*["\']')


def recognises(source: Source) -> bool:
    """By most of the first lines: a table may have JSON above its header, and JSON a banner."""
    head = source.head(1 << 16)[: 1 << 16]
    lines = [line for line in head.splitlines() if line.strip() and not line.startswith(b"#")][:200]
    objects = sum(_OBJECT_START.match(line) is not None for line in lines)
    keyed = sum(re.match(rb'\s*("[^"]*"\s*:|[\[\]{}])', line) is not None for line in lines)
    return objects > len(lines) / 3 or (bool(_OBJECT_START.match(head)) and keyed > len(lines) / 2)


def cells_of(line: str) -> dict[str, str]:
    # An array written one object a line differs only by its brackets and commas.
    text = line.strip(" \t[],")
    return flatten_object(text) if text else {}
