"""Line protocol, labelled values, JSON documents and workbooks."""

import io
import json
import sys
import zipfile
from datetime import datetime, time, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tecusum.recordings import RecordingError
from tecusum.recordings.formats import json_document
from tecusum.recordings.formats.known import format_of
from tecusum.recordings.text.source import Source

VALUES = np.random.default_rng(0).normal(20, 2, (40, 2)).round(2)
EPOCH = 1_740_960_000
ROWS = [
    {"a": a, "b": b, "iso": f"2025-03-03T00:{tick:02}:00", "epoch": EPOCH + 60 * tick, "tick": tick}
    for tick, (a, b) in enumerate(VALUES.tolist())
]


def lines(template):
    return "".join(template.format(**row) + "\n" for row in ROWS)


def form_of(text):
    found = format_of(Source(io.BytesIO(text.encode()), None, []))
    return found and found.__name__.rpartition(".")[2]


@pytest.mark.parametrize(
    ("template", "sensors"),
    [
        ("air a={a},b={b} {epoch}", ("a", "b")),
        ("> air,host=pi a={a},b={b},ok=T {epoch}000", ("a", "b")),
        ("# x\nair,rack=1 v={a} {epoch}000000\nair,rack=2 v={b} {epoch}000000", ("air rack=1", "air rack=2")),
        ("air,s=n a={a} {epoch}000000000\nsoil b={b} {epoch}000000000", ("air n a", "soil b")),
        (r'my\ air,at=x\,y a\=1={a},say="b=1, \"c\" 5",b={b} {epoch}', ("a=1", "b")),
        ("m,x=p,y=q v={a}\nm,y=p,x=q v={b}", ("m p q", "m q p")),
        ("m,series=p v={a} {epoch}\nm,series=q v={b} {epoch}", ("m p", "m q")),
        ("m,from=p v={a} {epoch}\nm,to=p v={b} {epoch}", ("p", "unnamed")),
    ],
)
def test_line_protocol(read, template, sensors):
    recording, ticks = read(lines(template))
    assert recording.sensors == sensors
    assert recording.first_time == ("2025-03-03T00:00:00Z" if "epoch" in template else None)
    assert_array_equal(ticks, VALUES)


def test_integers_and_a_tag_as_the_name(read):
    text = lines("air,site=north n=-{tick}0i {epoch}\nair,site=south n={tick}0u {epoch}")
    recording, ticks = read(text, name_columns=("site",))
    assert recording.sensors == ("north", "south")
    assert ticks[3].tolist() == [-30, 30]


BANNER = """ets Jul 29 2019 12:21:46
rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)
mode:DIO, clock div:1
load:0x3fff0030,len:1344
Air monitor v1.2
Baud: 9600
"""


@pytest.mark.parametrize("banner", ["", BANNER], ids=["bare", "banner"])
@pytest.mark.parametrize(
    ("template", "sensors"),
    [
        *((f"a:{{a}}{mark}b:{{b}}", ("a", "b")) for mark in (",", " ", "\t", ";", ", ", " | ")),
        ("a = {a} b = {b}", ("a", "b")),
        ("Label 1 : {a}\tLabel 2:{b},", ("Label 1", "Label 2")),
        ("Temp: {a} C  Humidity: {b} %", ("Temp", "Humidity")),
        ("Temp: {a} *C Soil water: {b}%", ("Temp", "Soil water")),
        ("PM2.5: {a} Heat index: {b} deg C, state: warming up", ("PM2.5", "Heat index")),
        ("Temp: {a}°C {b}°F", ("Temp", "Temp °F")),
        ("12:{tick:02}:05.123 -> a:{a},b:{b}", ("a", "b")),
        ("12:{tick:02}:05.123 -> a:{a}\n12:{tick:02}:05.156 -> b:{b}", ("a", "b")),
        ("{iso} a={a},b={b}", ("a", "b")),
        ("[{iso}Z] a={a} b={b}", ("a", "b")),
        ('time={iso}Z level=info msg="a b" a={a} b={b}', ("a", "b")),
        ("a:{a}\nb:{b}", ("a", "b")),
        ("Temp = {a} *C\nPressure = {b} hPa\n-----", ("Temp", "Pressure")),
        ("Reading sensor 1...\na: {a}\nb: {b}", ("a", "b")),
        ("Accel X: ok, Y: {a} m/s^2\nGyro X: ok, Y: {b} rad/s", ("Accel Y", "Gyro Y")),
        ("Gas 1: {a}\nGas 2: {b}", ("Gas 1", "Gas 2")),
        ("{a},b:{b}", ("column 1", "b")),
        ("{epoch} A0:{a} A1:{b}", ("A0", "A1")),
        ("Node 1: t={a}\nNode 2: t={b}", ("Node 1 t", "Node 2 t")),
        ("room:hall t:{a}\nroom:attic t:{b}", ("hall", "attic")),
    ],
)
def test_labelled_values(read, template, sensors, banner):
    recording, ticks = read(banner + lines(template))
    assert recording.sensors == sensors
    assert_array_equal(ticks, VALUES)


def test_a_separator_makes_labelled_values_a_table(read):
    assert read(lines("a: {a} b: {b}"), separator="space")[0].sensors == ("column 2", "column 4")


@pytest.mark.parametrize(
    "text",
    [
        "Serial: 123\nInterval: 60 s\nGain: 2\n" + lines("{iso},{a}"),
        "Serial:123\ntime,a\n" + lines("12:{tick:02}:05,{a}"),
        "Ch: 1 - Temp,Ch: 2 - Temp\n" + lines("{a},{b}"),
        "Date Time,Ch: 1 - Temp\n" + lines("{iso},{a}"),
        lines("north {iso} {a}"),
        lines("north 12:{tick:02} {a}"),
        lines("Mon 12:{tick:02},{tick}"),
        lines("Mar 3 9:{tick:02},{tick}"),
        lines("Mon Mar 3 12:{tick:02}:00 2025,{a}"),
        lines("{iso},{a},state=ok"),
        lines("AA:BB:CC:00:11:22,{a}"),
        lines("{a} 12:{tick:02}"),
    ],
    ids=range(12),
)
def test_no_start_of_a_table_is_claimed(text):
    rows = text.splitlines(keepends=True)
    assert {form_of("".join(rows[:count])) for count in (1, 2, 3, 4, 5, 15, 99)} == {None}


def test_long_titles_do_not_hide_a_table():
    assert form_of("Gain: 1\nOffset: 0\n" * 100 + "a,b\n" + "1,2\n" * 5) is None


@pytest.mark.parametrize(
    ("line", "form"),
    [
        ("gas:307", "labelled"),
        ("Temp: 21.5 C  Humidity: 40 %", "labelled"),
        ("air co2=441", "line_protocol"),
        ('{"pm": [3, 5], "n": [1, 2]}', "json_lines"),
        ('{"time": 1740960000, "all": [{"id": 1, "v": 2}, {"id": 2, "v": 3}]}', "json_lines"),
        ('[\n{"a": 1},\n', "json_lines"),
        ('[{"a": 1}, {"a": 2}]', "json_document"),
        ("21.5", None),
    ],
)
def test_one_line_is_enough(line, form):
    assert form_of(line) == form


RECORDS = [{"time": row["iso"], "a": row["a"], "b": row["b"]} for row in ROWS]
LISTS = [list(record.values()) for record in RECORDS]


def history(key, is_minimal):
    named = {"entity_id": key, "attributes": {"unit_of_measurement": "ppm"}}
    return [
        ({} if is_minimal and row["tick"] else named) | {"state": str(row[key]), "last_changed": row["iso"]}
        for row in ROWS
    ]


def series(key):
    return [{"ts": row["epoch"], "value": row[key]} for row in ROWS]


DOCUMENTS = {
    "records": RECORDS,
    "nested": {"channel": {"id": 1}, "tags": [{"n": n} for n in range(99)], "result": {"feeds": RECORDS}},
    "history": [history("a", False), history("b", False)],
    "minimal history": [history("a", True), history("b", True)],
    "split": {"columns": ["a", "b"], "index": [row["epoch"] * 1000 for row in ROWS], "data": VALUES.tolist()},
    "table": {"schema": {"fields": [{"name": "a"}, {"name": "b"}], "primaryKey": ["time"]}, "data": RECORDS},
    "columns": {key: {row["epoch"] * 1000: row[key] for row in ROWS} for key in "ab"},
    "index": {row["iso"]: {"a": row["a"], "b": row["b"]} for row in ROWS},
    "parallel": {"elevation": 38, "hourly": {key: [one[key] for one in RECORDS] for key in RECORDS[0]}},
    "by key": {"a": series("a"), "b": series("b")},
    "by object": [{"sensor": key, "points": series(key)} for key in "ab"],
    "influx": {"results": [{"series": [{"name": "air", "columns": ["time", "a", "b"], "values": LISTS}]}]},
}


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("kind", DOCUMENTS)
def test_json_documents(read, kind, indent):
    recording, ticks = read(json.dumps(DOCUMENTS[kind], indent=indent))
    assert (recording.sensors, recording.tick_seconds) == (("a", "b"), 60)
    assert_array_equal(ticks, VALUES)


def test_a_document_may_be_longer_than_a_line(read):
    assert_array_equal(read("// export\n" + json.dumps({"about": "x" * 2**21, "data": RECORDS}))[1], VALUES)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps({"a": {"\ud800": 1, "b": 2}}, indent=1), "no array of records"),
        (json.dumps(RECORDS)[:-30], "cut short"),
        (json.dumps(RECORDS, indent=1)[:-30], "cut short.*near"),
        ('{\n"a":' * 100_000, "16 levels"),
        ('{\n"a":' * 20 + "1" + "}" * 20, "16 levels"),
        ('{\n"a": [\n' + "1," * 300_000, "limit of 200,000 values"),
        ('{\n"a":\n"' + "x" * 2**21, "limit of 1 MiB"),
    ],
    ids=range(7),
)
def test_documents_that_are_refused(read, monkeypatch, text, cause):
    monkeypatch.setattr(json_document, "MAX_BYTES", 1 << 20)
    monkeypatch.setattr(json_document, "MAX_VALUES", 200_000)
    with pytest.raises(RecordingError, match=cause):
        read(text)


def workbook(**sheets):
    book, content = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        (["when"], lambda tick: [datetime(2025, 3, 3, 0, tick)]),
        (["Date", "Time"], lambda tick: [datetime(2025, 3, 3), time(0, tick)]),
        ([None, "Elapsed"], lambda tick: [None, timedelta(minutes=tick)]),
    ],
)
def test_a_workbook_with_a_cover_and_titles(read, header, stamp):
    rows = [[*stamp(row["tick"]), row["a"], row["b"]] for row in ROWS]
    rows[5].append("door open, briefly")
    data = [["Shed"], ["Serial", 123], [], [*header, "a", "b, c", "remark"], *rows]
    recording, ticks = read(workbook(Cover=[["Serial", 123]], Data=data))
    assert (recording.sensors, recording.tick_seconds) == (("a", "b, c"), 60)
    assert [note.split(",")[0] for note in recording.notes] == ["The sheet 'Data' is read"]
    assert_array_equal(ticks, VALUES)


def test_a_formula_gives_its_stored_value(read):
    with zipfile.ZipFile(io.BytesIO(workbook(Data=[["a"], [1.5], ["=A2*2"], [2.5]]))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    for empty in (b"<v />", b"<v/>", b"<v></v>"):
        parts = {name: part.replace(empty, b"<v>3</v>") for name, part in parts.items()}
    assert read(zipped(parts))[1].ravel().tolist() == [1.5, 3, 2.5]


def test_workbooks_that_are_refused(read, monkeypatch):
    good = workbook(Data=LISTS)
    for content, cause in (
        (workbook(), "no rows of data"),
        (good[:-200], "damaged"),
        (zipped({"xl/workbook.xml": b" " * 10_000_000}), "unpacks to more than the limit"),
        (zipped({"a.csv": "1,2"}), "zip archive"),
    ):
        with pytest.raises(RecordingError, match=cause):
            read(content)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(RecordingError, match=r"tecusum\[xlsx\]"):
        read(good)
