"""Requests that carry readings, one a line, such as `GET /update?north=2.1&south=1.9`."""

from urllib.parse import parse_qsl

from tecusum.recordings.errors import DamagedLineError
from tecusum.recordings.text.source import Source

FORM = "a request with a query"


def recognises(source: Source) -> bool:
    return source.start.startswith(b"GET /")


def cells_of(line: str) -> dict[str, str]:
    if "?" not in line:
        raise DamagedLineError("there is no question mark")
    return dict(parse_qsl(line.partition("?")[2].partition(" ")[0]))
