"""Lines of key=value pairs, such as `time=2024-05-01T12:00:00Z north=2.1 south=1.9`."""

import re

from tecusum.recordings.formats.spool import Records
from tecusum.recordings.text.source import Source


def recognises(source: Source) -> bool:
    return re.match(rb"\w+=\S* \w+=", source.start) is not None


def records(source: Source, notes: list[str]) -> Records:
    for number, line in enumerate(b"".join(source.chunks()).decode(errors="replace").splitlines(), 1):
        if cells := dict(re.findall(r"(\w+)=(\S*)", line)):
            yield number, cells
