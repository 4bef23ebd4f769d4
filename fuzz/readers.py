"""Fuzzes the readers of files, streams and messages: `python fuzz/readers.py -max_total_time=600`.

Needs atheris. An input must be read, or refused with a RecordingError. Its first two bytes choose the options
and how a stream is cut. The corpus starts as the small samples below. To replay a finding, give its file.
"""

import contextlib
import gzip
import io
import json
import random
import re
import sys
import tempfile
import warnings
from itertools import islice
from pathlib import Path

import atheris
import openpyxl

with atheris.instrument_imports(include=["tecusum"]):
    from tecusum._base.lengths import Length
    from tecusum.gateway.config import GroupConfig
    from tecusum.gateway.log import Log
    from tecusum.gateway.sources.mqtt import MessageReader
    from tecusum.gateway.sources.stdin import LineSource
    from tecusum.recordings import (
        CsvLines,
        ReadOptions,
        RecordingError,
        check_health,
        open_recording,
        read_stamp,
    )
    from tecusum.recordings.formats import json_document, labelled, line_protocol, workbook  # noqa: F401
    from tecusum.recordings.several import arranged  # noqa: F401
    from tecusum.recordings.streams import opening

OPTIONS = [
    *[ReadOptions()] * 7,
    ReadOptions(tick_seconds=120),
    ReadOptions(timezone="Europe/Paris", missing=("-200", "off")),
    ReadOptions(time_column="none"),
    ReadOptions(name_columns=("2",), value_columns=("3",)),
    ReadOptions(columns=("a", "2")),
    ReadOptions(separator="space", decimal="comma", date_order="month-first"),
]
ODD = b"""|0|-1|1e308|-1e308|1e-320|4e18|99999999999999999999|nan|"|#|{|[|9999|0000|1970|59|time|id|value
|9999-12-31T23:59:59|0001-01-01T00:00:00+14:00|2024-10-27T02:30:00Z
|13/01/2024|\r|\xff|\\ud800|5 MW""".split(b"|")
ROWS = {
    "time,a,wind_dir\n": "2024-10-27T02:{t:02}:00,{x},{t}",
    "Site 4\nDate;Time;a;status\n;;ppm;\n": '01/02/2024;23:{t:02};{x} ppm;"o\nk"',
    "time,sensor,id,value\n": "17000{t:03}00,{name},{t},{x}",
    "t (ms) a\n": "{t}00 {x}kW",
    "a,b\n1,2\n3,4\nb,a,c\n": "{x},{t},3",
    "#\n": '{{"time":"10:{t:02}","model":"m","id":{x},"mic":"CRC","air":{{"{name}":[{t},null]}}}}',
    "\n": "air,site={name} co2={x},rh=4i 17409600{t:02}",
    "Ready\n": "12:30:{t:02}.123 -> {name}: {x} C, rh=40%",
    "": "$BNRDD,1001,2025-03-03T00:00:{t:02}Z,25,{x},101,A,1000.5,N,02000.4,E,49.9,A,6,120*49",
}


class SilentLog(Log):
    def say(self, *lines: str) -> None:
        pass


def samples() -> list[bytes]:
    cells = [{"t": t, "x": t * 7 % 11, "name": ["north", "south"][t % 2]} for t in range(24)]
    found = [
        (head + "".join(row.format(**one) + "\n" for one in cells)).encode() for head, row in ROWS.items()
    ]
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [cells[0].keys(), *(one.values() for one in cells)]:
        book.active.append(list(row))
    book.save(saved)
    document = json.dumps({"channel": {"id": 1}, "feeds": cells}, indent=1).encode()
    return [*found, document, saved.getvalue(), gzip.compress(found[0]), found[1].decode().encode("utf-16")]


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Whole cells and lines, which random bytes seldom make, and the choice of options."""
    rng = random.Random(seed)
    if rng.random() < 0.3 or len(data) < 10:
        return bytes(atheris.Mutate(data, most))
    parts = re.split(rng.choice([rb"(?<=\n)", rb"([,; =\n]|\": )", rb"(\d+)"]), data[2:])
    for _ in range(rng.choice([0, 1, 2, 8])):
        at = rng.randrange(len(parts))
        parts[at : at + rng.choice([0, 1, 1, 9])] = [rng.choice(rng.choice([parts, ODD]))]
    if rng.random() < 0.2:
        old, new = rng.choice(parts), rng.choice(ODD)
        parts = [new if part == old else part for part in parts]
    return (rng.choice([data[:2], rng.randbytes(2)]) + b"".join(parts))[:most]


def as_files(paths: list[Path], options: ReadOptions) -> None:
    with open_recording(paths, options) as recording:
        recording.time_of(0), recording.time_of(recording.ticks - 1), [*islice(recording.blocks(), 20)]
        if recording.ticks < 1000:
            check_health(recording)


def as_stream(data: bytes, size: int, options: ReadOptions) -> None:
    """Then again, as after a restart."""
    opening.ENOUGH_BYTES, opening._ENOUGH_LINES, saved = 4 * size, 5, None
    for _ in range(2):
        source = LineSource(GroupConfig(reading=options, training=Length(10)), SilentLog())
        if saved:
            source.resume(*saved)
        chunks = [data[at : at + size] for at in range(0, len(data), size)]
        blocks = [block for chunk in [*chunks[:1], None, *chunks[1:], b""] for block in source.take(chunk)]
        if source.clock is None or not (blocks := [*blocks, *source.clock.flush()]):
            return
        numbers = [number for block in blocks for number in block.numbers.tolist()]
        assert numbers == sorted(set(numbers)), "ticks came out of order"
        assert numbers[0] >= (saved[1] if saved else 0), "a tick came again"
        source.clock.time_of(numbers[-1])
        tree = json.loads(json.dumps(source.clock.saved() | {"reading": source.remembered()}))
        saved = tree, numbers[-1] + 1, blocks[-1].names


def as_lines(data: bytes, options: ReadOptions) -> None:
    reader, lines = MessageReader(options, SilentLog()), data.splitlines()[:4]
    for payload in [data, *lines]:
        reader.read("site/a", payload, False)
    if lines:
        header, row = (line.decode(errors="replace") for line in (lines[0], lines[-1]))
        line = CsvLines(header, options).read(row)
        read_stamp(line.time or "", line.time_name, options)


def main() -> None:
    warnings.simplefilter("error", RuntimeWarning)
    with tempfile.TemporaryDirectory() as folder:
        corpus, paths = Path(folder, "corpus"), [Path(folder, name) for name in ("a.csv", "b.csv")]
        corpus.mkdir()
        for number, sample in enumerate(samples()):
            (corpus / str(number)).write_bytes(b"\0\x20" + sample)

        def target(data: bytes) -> None:
            choice, size, data = (*data[:2].ljust(2), data[2:])
            options = OPTIONS[choice % len(OPTIONS)]
            with contextlib.suppress(RecordingError):
                if size % 8 < 4:
                    as_stream(data, 4 * size + 16, options)
                elif size % 8 == 4:
                    as_lines(data, options)
                else:
                    paths[0].write_bytes(data)
                    paths[1].write_bytes(data[: len(data) // 2])
                    as_files(paths if size % 8 == 5 else paths[:1], options)

        flags = ["-timeout=20", "-rss_limit_mb=1000", "-max_len=6000", f"-artifact_prefix={folder}-"]
        inputs = [] if any(not word.startswith("-") for word in sys.argv[1:]) else [str(corpus)]
        atheris.Setup([sys.argv[0], *flags, *sys.argv[1:], *inputs], target, custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
