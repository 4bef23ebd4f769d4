"""A stream gives the sensors and the readings that a file of the same bytes does."""

import gzip
import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tecusum.gateway.log import Log
from tecusum.gateway.sources.ticks import Gatherer
from tecusum.recordings import ReadOptions, open_recording
from tecusum.recordings.streams import opening as _opening
from tests.support.streamed import pieces, stream

STAMPS = [
    "%Y-%m-%dT%H:%M:%S",
    "%Y-%m-%d %H:%M:%SZ",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%Y %H:%M:%S",
    "%H:%M:%S",
    "%s",
    "",
]


def assert_same(path, streamed, **options):
    with open_recording(path, ReadOptions(**options)) as recording:
        assert streamed.sensors == recording.sensors
        assert_allclose(streamed.ticks, np.concatenate(list(recording.blocks())), rtol=1e-12)
        clock = streamed.source.clock
        assert clock.tick_seconds == recording.tick_seconds
        for tick in (0, recording.ticks // 2, recording.ticks - 1):
            assert clock.time_of(tick) == recording.time_of(tick)


def records(rng):
    stamp, senders = rng.choice(STAMPS), [[None], ["north", "south", "é ast"]][rng.integers(2)]
    fields, unit = ["co2", "Temp, °C", "rh"][: rng.integers(1, 4)], rng.choice(["", "", " ppm"])
    extras = {"rssi": -70, "note": "fine", "device_id": 7, "record": 0}
    extras = {name: value for name, value in extras.items() if rng.random() < 0.3}
    # It passes midnight, which settles the order of a date, long after its first lines.
    start, rows = datetime(2025, 3, 4, 20, 30), []
    for tick in range(260):
        if stamp and tick > 70 and (rng.random() < 0.05 or 150 < tick < 190):
            continue
        time = start + timedelta(minutes=tick)
        when = {
            "time": f"{(time - datetime(1970, 1, 1)).total_seconds():.0f}"
            if stamp == "%s"
            else f"{time:{stamp}}"
        }
        for sender in senders * (1 + bool(stamp and tick > 70 and rng.random() < 0.03)):
            values = {
                name: f"{rng.normal(20, 3):.2f}{unit}" if rng.random() > 0.03 * bool(tick) else "NA"
                for name in fields
            }
            row = (when if stamp else {}) | ({"sensor": sender} if sender else {}) | values | extras
            rows.append(row | ({"record": len(rows)} if "record" in extras else {}))
    return rows


def generated(seed):
    rng = np.random.default_rng(seed)
    rows, separator = records(rng), rng.choice([",", ";", "\t", "json"])
    if separator == "json":
        lines = [json.dumps(row, ensure_ascii=False) for row in rows]
    else:
        quotes_all = rng.random() < 0.3

        def line(cells):
            cells = [str(cell).replace("fine", "all\nfine") for cell in cells]
            return separator.join(
                f'"{cell}"' if quotes_all or {*cell} & {",", "\n"} else cell for cell in cells
            )

        lines = [line(rows[0]), *(line(row.values()) for row in rows)]
        if separator == ";":
            lines = [text.replace(".", ",") for text in lines]
        lines[:0] = [[], ["Logger 4 ready", ""], ["# site 4"]][rng.integers(3)]
        lines.insert(len(lines) // 2, ["# checked", "", line(rows[0])][rng.integers(3)])
    end = rng.choice(["\n", "\r\n", "\r"])
    data = (end.join(lines) + rng.choice([end, ""])).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return gzip.compress(data) if rng.random() < 0.15 else data


@pytest.mark.parametrize("seed", range(60))
def test_generated_tables_read_the_same_however_they_are_split(tmp_path, monkeypatch, seed):
    (path := tmp_path / "table").write_bytes(data := generated(seed))
    # So that most rows come after the stream has been decided.
    monkeypatch.setattr(_opening, "ENOUGH_BYTES", 1 << 12 if seed % 4 else 1 << 20)
    for chunks in ([data], pieces(data, np.random.default_rng(seed))):
        assert_same(path, stream(chunks))


def lines(head, row, count=300):
    values = np.random.default_rng(0).normal(20, 1, (count, 2)).round(2)
    times = (datetime(2025, 1, 31, 21) + timedelta(minutes=tick) for tick in range(count))
    cells = (
        {"n": n, "t": time, "a": a, "b": b}
        for n, (time, (a, b)) in enumerate(zip(times, values, strict=True))
    )
    return head + "".join(row.format(s=1_740_960_000 + 60 * one["n"], **one) + "\n" for one in cells)


KINDS = {
    "row number": lines("created_at,entry_id,field1,latitude,status\n", "{t},{n},{a},,"),
    "title row": lines(
        '"TOA5","Mast","CR300"\n"TIMESTAMP","RECORD","CH4"\n"TS","RN","ppm"\n', '"{t}",{n},{a}'
    ),
    "units": lines('"Time","Bus"\n', "{t},{a} W\n{t:%Y-%m-%d %H:%M}:30,{b} kW"),
    "long, without a header": lines("", "{t},site/north/co2,{a}\n{t},site/south/co2,{b}"),
    "day first, into a new month": lines("time,a\n", "{t:%d/%m/%Y %H:%M},{a}"),
    "line end in a header": lines('time,"a\n(ppm)",b\n', "{t},{a},{b}"),
    "flags and places": lines("time,location,a,anomaly\n", "{t},10,{a},0"),
    "columns change order": lines("a,b\n", "{a},5{b}") + lines("b,a\n", "5{b},{a}"),
    "line protocol": lines("", "air,site=north co2={a},rh=4{n}i {s}\nair,site=south co2={b} {s}"),
    "labelled values": lines("Ready\n", "gas:{a},temp:{b}"),
    "labels that take turns": lines("", "Accel X: {a}, Y: {b}\nGyro X: {b}, Y: {a}"),
    "JSON document": lines('{"feeds": [\n', '{{\n"at": "{t}",\n"a": {a}\n}},')[:-2] + "]}",
    "directions that share a tick": lines("time,wind_dir,a\n", "{t},358,{a}\n{t},6,{b}"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_table_reads_the_same(tmp_path, monkeypatch, kind):
    (path := tmp_path / "table").write_text(KINDS[kind])
    monkeypatch.setattr(_opening, "ENOUGH_BYTES", 1 << 11)
    assert_same(path, stream(pieces(path.read_bytes(), np.random.default_rng(0))))


def test_directions_that_share_a_tick_are_averaged_on_the_circle():
    assert_allclose(stream(KINDS["directions that share a tick"]).ticks[:, 0], 2)
    gatherer = Gatherer(Log())
    for angle in (358, 6):
        gatherer.add(0, {"roof/wind_dir": angle, "roof/co2": angle})
    assert gatherer.take_before(1) == [(0, {"roof/wind_dir": 2, "roof/co2": 182})]


@pytest.mark.slow
def test_real_exports_read_the_same(real_data):
    paths = [path for path in (real_data / "exports").iterdir() if path.suffix not in (".md", ".json")]
    assert len(paths) >= 10
    for seed, path in enumerate(sorted(paths)):
        assert_same(path, stream(pieces(path.read_bytes(), np.random.default_rng(seed))))
