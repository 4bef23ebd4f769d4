"""A file as people save it reads like a clean one."""

import argparse
import gzip
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tecusum.cli.options.reading import add_reading_options, reading_options
from tecusum.recordings import ReadOptions, RecordingError, open_recording

HEADER = "time,north °C,south\n"
BODY = "2024-01-31 10:00,1.5,-20\n2024-01-31 10:01,,21.25\n2024-01-31 10:02,3.5,1200\n"
CLEAN = HEADER + BODY
TICKS = [[1.5, -20], [np.nan, 21.25], [3.5, 1200]]

FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200", '"1,200"'),
    "padded": CLEAN.replace(",", " ,  "),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "double spaced": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip appended": gzip.compress(HEADER.encode()) + gzip.compress(BODY.encode()),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Site report,,\nStart,2024-01-31 10:00\nSerial,123\n,,\n" + CLEAN,
    "small table above": "lat,lon,height\n52.1,4.3,12\n\n" + CLEAN,
    "units": HEADER + "UTC,°C,ppm\n" + BODY,
    "units in cells": CLEAN.replace(".5,", ".5 °C,"),
    "comments": "# logger 2\n" + CLEAN.replace("25\n", "25\n# battery changed, 12\n"),
    "commented header": "# " + CLEAN,
    "repeated header": CLEAN.replace("25\n", "25\n" + HEADER),
    "totals": CLEAN + ",,\nTotal,5.0,1201.25\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "missing word": CLEAN.replace(",,", ",#N/A,"),
    "power loss": CLEAN.replace("25\n", "25\x1a\x1a\n\0\0\0"),
    "remark over two lines": "time,north °C,south,note\n" + BODY.replace("25\n", '25,"a\n1,2"\n'),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_the_same(read, form):
    recording, ticks = read(FORMS[form])
    assert recording.sensors == ("north °C", "south")
    assert (recording.first_time, recording.tick_seconds) == ("2024-01-31T10:00:00", 60)
    assert_array_equal(ticks, TICKS)


@pytest.mark.parametrize(
    ("text", "sensors", "expected"),
    [
        ("1.5,7\n2.5,3\n", ("column 1", "column 2"), [[1.5, 7], [2.5, 3]]),
        ("a   b\n 100 200\n 300  150\n", ("a", "b"), [[100, 200], [300, 150]]),
        ("a,b\n12,5\n3,25\n", ("a", "b"), [[12, 5], [3, 25]]),
        ("level\n12,5\n3,25\n", ("level",), [[12.5], [3.25]]),
        ("0,1\n0.5,0.25\n0.75,0.5\n", ("0", "1"), [[0.5, 0.25], [0.75, 0.5]]),
        ("second,7,9\n0,4,5\n1,6,2\n2,3,3\n", ("7", "9"), [[4, 5], [6, 2], [3, 3]]),
        ("a,b\n,\n1,5\n,\n7,2\n,\n", ("a", "b"), [[np.nan] * 2, [1, 5], [np.nan] * 2, [7, 2]]),
        ("11,25,37\n" + "0.5,1.5,2.5\n" * 10, ("11", "25", "37"), [[0.5, 1.5, 2.5]] * 10),
        ("Site,Oslo,Norway\ntime,7,9\n10:00,4,5\n10:01,6,2\n", ("7", "9"), [[4, 5], [6, 2]]),
        ("a,a\n1,5\n7,2\n", ("a", "a (column 2)"), [[1, 5], [7, 2]]),
        ("a,b\nERR2,5\n7,2\n3,4\n1,1\n", ("a", "b"), [[np.nan, 5], [7, 2], [3, 4], [1, 1]]),
        ("time a\n2024-01-31 10:00 4.5\n2024-01-31 10:01 2.5\n", ("a",), [[4.5], [2.5]]),
    ],
)
def test_bare_tables(read, text, sensors, expected):
    recording, ticks = read(text)
    assert recording.sensors == sensors
    assert_array_equal(ticks, expected)


@pytest.mark.parametrize(
    ("last_line", "last_tick", "note"),
    [
        ("2024-01-31 10:03,12", [np.nan, np.nan], "cut short"),
        ("2024-01-3", TICKS[-1], "cut short"),
        ("2024-01-31 10:03,12\n", [12, np.nan], "too few cells"),
        ("2024-01-31 10:03,1,22024-01-31 10:04,1,2\n", TICKS[-1], "more numbers"),
        ("soon,1,2\n", TICKS[-1], "without a readable time"),
        ("2024-01-31 10:03,about 4,2\n", [np.nan, 2], "'about 4'"),
    ],
)
def test_damage_is_reported_with_its_line(read, last_line, last_tick, note):
    recording, ticks = read(CLEAN + last_line)
    assert_array_equal(ticks[-1], last_tick)
    assert any(note in text and "line 5" in text for text in recording.notes)


def test_a_mark_that_reads_two_ways_is_reported_and_can_be_chosen(read):
    text = "a;b\n1,234;7\n2,345;3\n"
    recording, ticks = read(text)
    assert ticks[0, 0] == 1.234
    assert "--decimal" in recording.notes[0]
    assert read(text, decimal="point")[1][0, 0] == 1234


def test_another_code_page_can_be_named(read):
    content = "метан,b\n1,5\n7,2\n".encode("cp1251")
    assert "--encoding" in read(content)[0].notes[0]
    assert read(content, encoding="cp1251")[0].sensors == ("метан", "b")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows of data"),
        (HEADER, "no rows of data"),
        (b"PK\x03\x04...", "workbook"),
        (bytes(range(256)) * 20, "binary"),
        (b"\x1f\x8b" + b"x" * 30, "gzip data is damaged"),
        ('{\n  "a": 1\n}\n', "JSON"),
        ("a,b\n1,5,2,25\n3,5,4,75\n", "line 2 has 4 cells"),
        ("a,b\n" + "1,2\n" * 200_000 + "3" * 2_000_000, "line 200002 is longer"),
        ("1," * 20_000, "20,001 columns"),
        ("time,a\nweek 1,4\nweek 2,5\n", "--time-column none"),
    ],
    ids=range(10),
)
def test_refusals_name_the_file_and_the_cause(read, content, cause):
    with pytest.raises(RecordingError, match=rf"readings\.csv: .*{cause}"):
        read(content)


def test_a_path_that_is_not_a_file_is_refused(tmp_path):
    for path, cause in ((tmp_path / "absent.csv", "No such file"), (tmp_path, "directory")):
        with pytest.raises(RecordingError, match=cause):
            open_recording(path)


@pytest.mark.parametrize("option", ["date_order", "decimal", "encoding", "separator", "timezone"])
def test_unknown_option_values_are_refused(option):
    with pytest.raises(RecordingError, match=f"--{option.replace('_', '-')}.*'wrong'"):
        ReadOptions(**{option: "wrong"})


def test_command_line_options_reach_the_reader():
    parser = argparse.ArgumentParser()
    add_reading_options(parser)
    args = parser.parse_args(["--columns", "a,b", "c", "--missing=-200", "--date-order", "day-first"])
    expected = ReadOptions(("a,b", "c"), ("-200",), date_order="day-first", tick_seconds=2)
    assert reading_options(args, 2) == expected


def test_a_pipe_can_be_read_twice():
    program = (
        "from tecusum.recordings import open_recording\n"
        "with open_recording('-') as r: print([sum(map(len, r.blocks())) for _ in range(2)])"
    )
    done = subprocess.run([sys.executable, "-c", program], input=FORMS["gzip"], capture_output=True)
    assert done.stdout.strip() == b"[3, 3]"


def test_rows_appended_after_opening_are_not_read(tmp_path):
    path = tmp_path / "live.csv"
    path.write_bytes(CLEAN.encode())
    with open_recording(path) as recording:
        path.write_bytes((CLEAN + "2024-01-31 10:03,1,2\n").encode())
        assert_array_equal(np.concatenate(list(recording.blocks())), TICKS)


@pytest.mark.slow
def test_random_damage_gives_ticks_or_a_message(read):
    rng = np.random.default_rng(0)
    forms = [form if isinstance(form, bytes) else form.encode() for form in FORMS.values()]
    outcomes = set()
    for _ in range(300):
        content = bytearray(forms[rng.integers(len(forms))])
        for at in rng.integers(len(content), size=rng.integers(1, 6)):
            content[at] = rng.choice(list(b',;"\n\r\t #:-.e09\0\xff'))
        try:
            outcomes.add(bool(np.isinf(read(bytes(content))[1]).any()))
        except RecordingError as error:
            outcomes.add("refused" if str(error).isprintable() else str(error))
    assert outcomes == {False, "refused"}


def test_a_reading_with_a_unit_may_come_before_the_time(read):
    recording, ticks = read(
        "bus,time\n" + "".join(f"{48 + t % 2} Volts,2025-03-03 00:0{t}\n" for t in range(9))
    )
    assert (recording.sensors, ticks[:2, 0].tolist()) == (("bus",), [48, 49])
