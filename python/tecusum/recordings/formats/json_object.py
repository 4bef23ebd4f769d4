"""One JSON object as flat, named cells."""

import json
from typing import Any

from tecusum._native import MAX_LINE_BYTES
from tecusum.recordings.errors import DamagedLineError, RecordingError
from tecusum.recordings.text.layout import MAX_COLUMNS

MAX_DEPTH = 16
MAX_KEY_CHARACTERS = 500
# Numbers stay as written, so that a long id keeps its digits and every format shares one number parser.
DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)


def flatten_object(text: str) -> dict[str, str]:
    """Nested keys and list positions are joined by dots.

    >>> flatten_object('{"air": {"co2": 415.0, "pm": [3, null]}, "ok": true}')
    {'air.co2': '415.0', 'air.pm.0': '3', 'air.pm.1': '', 'ok': 'true'}
    """
    if len(text) > MAX_LINE_BYTES:
        raise RecordingError(f"the object is longer than the limit of {MAX_LINE_BYTES:,} bytes")
    try:
        found = DECODER.decode(text)
    except json.JSONDecodeError as error:
        raise DamagedLineError(f"{error.msg.removesuffix(' at')} at character {error.pos + 1}") from None
    except RecursionError:
        raise too_deep() from None
    if not isinstance(found, dict):
        raise DamagedLineError("Expecting an object in braces")
    return flatten(found)


def flatten(found: dict[str, Any]) -> dict[str, str]:
    cells: dict[str, str] = {}
    _gather(found, "", 1, cells)
    if len(cells) > MAX_COLUMNS:
        raise RecordingError(f"the object has more values than the limit of {MAX_COLUMNS:,}")
    return cells


def _gather(nest: dict[str, Any] | list[Any], prefix: str, depth: int, cells: dict[str, str]) -> None:
    if depth > MAX_DEPTH:
        raise too_deep()
    for key, value in nest.items() if isinstance(nest, dict) else enumerate(nest):
        name = f"{prefix}{key}"
        if len(name) > MAX_KEY_CHARACTERS:
            raise RecordingError(f"a key is longer than the limit of {MAX_KEY_CHARACTERS} characters")
        if isinstance(value, dict | list):
            _gather(value, f"{name}.", depth + 1, cells)
        elif name in cells:
            raise RecordingError("a key with a dot in it has the same name as a nested one; rename either")
        else:
            cells[name] = value if isinstance(value, str) else "" if value is None else str(value).lower()


def too_deep() -> RecordingError:
    return RecordingError(f"the object is nested deeper than the limit of {MAX_DEPTH} levels")
