"""InfluxDB's line protocol: `measurement,tag=value field=1.5,other=2i timestamp`."""

import re

from tecusum.recordings.errors import DamagedLineError
from tecusum.recordings.formats import by_line
from tecusum.recordings.text.source import Source

FORM = "a point in InfluxDB's line protocol"
HAS_VALUE_COLUMN = False
"""A field called `value` is a reading like any other."""
_NAME = r"(?:\\.|[^\\ ,=])+"
_FIELD = rf'({_NAME})=(?:"((?:\\.|[^\\"])*)"|([-+.\d][-+.\deE]*)[iu]?|((?i:true|false|t|f|nan|[-+]?inf)))'
# `telegraf --test` starts each line with >. A time in the measurement's place is a log's.
_POINT = (
    rf"(?:> )?(?![\d\[][-\d:./TZ+\]]*[ ,])(?P<measurement>{_NAME})(?P<tags>(?:,{_NAME}={_NAME})*)"
    rf" +(?P<fields>{_FIELD}(?:,{_FIELD})*)(?: +(?P<time>-?\d+))?"
)


def recognises(source: Source) -> bool:
    lines = by_line.later_lines(source)
    return sum("=" in line and re.fullmatch(_POINT, line) is not None for line in lines) > len(lines) / 2


def cells_of(line: str) -> dict[str, str]:
    """
    >>> cells_of("air,site=north,rack=1 rh=40i 1740960000")
    {'time': '1740960000', 'series': 'air rack=1 north', 'rack': 'rack=1', 'site': 'north', 'rh': '40'}
    """
    if not (point := re.fullmatch(_POINT, line)):
        raise DamagedLineError("expected measurement,tag=value field=value time")
    # With its key in front, a tag cannot pass for a reading or a time.
    tags = {
        _unescaped(key): _unescaped(value if value[0].isalpha() else f"{key}={value}")
        for key, value in sorted(re.findall(f",({_NAME})=({_NAME})", point["tags"]))
    }
    # One cell names the series, so that a stream can tell apart those that its first lines did not show.
    own = {"time": point["time"]} if point["time"] else {}
    own["series"] = " ".join([_unescaped(point["measurement"]), *tags.values()])
    cells = own | {f"{key} tag" if key in own else key: value for key, value in tags.items()}
    for key, text, number, word in re.findall(f"{_FIELD}(?:,|$)", point["fields"]):
        key = _unescaped(key)
        word = {"t": "true", "f": "false"}.get(word.lower(), word.lower())
        cells[f"{key} field" if key in cells else key] = number or word or _unescaped(text)
    return cells


def _unescaped(text: str) -> str:
    return re.sub(r'\\([ ,="\\])', r"\1", text) if "\\" in text else text
