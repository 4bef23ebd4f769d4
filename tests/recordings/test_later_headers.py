import numpy as np
import pytest

LEVELS = {"a": 20, "b": 50, "c": 80, "d": 110}


def logs(*headers, rows=30, above="", below="", separator=","):
    """Logs joined end to end, and the readings that they hold."""
    text, expected = "", np.full((rows * len(headers), len(LEVELS)), np.nan)
    for part, header in enumerate(headers):
        text += above + header.replace(",", separator) + "\n" + below
        names = header.lstrip("# ").lower().split(",")
        for row in range(part * rows, (part + 1) * rows):
            cells = {name: LEVELS[name] + row % 2 / 2 for name in names if name in LEVELS}
            expected[row] = [cells.get(name, np.nan) for name in LEVELS]
            time = f"2025-03-03T00:{row // 60:02}:{row % 60:02}"
            text += separator.join(str(cells.get(name, time)) for name in names) + "\n"
    return text, expected[:, ~np.isnan(expected).all(axis=0)]


@pytest.mark.parametrize("rows", [30, 700])
@pytest.mark.parametrize("form", [{}, {"above": "Logger 7\n", "below": "s,V,V\n"}, {"separator": " "}])
@pytest.mark.parametrize(
    "headers",
    [
        ("time,a,b", "time,b,a", "time,a,b"),
        ("time,a,b", "B,A,Time"),
        ("time,a,b,c", "c,time"),
        ("time,a,b", "time,c,b,a"),
        ("# time,a,b", "# time,b,a"),
        ("a,b,c", "c,a"),
        ("a,b", "b,c,a"),
    ],
)
def test_a_later_header_moves_the_columns(read, headers, form, rows):
    text, expected = logs(*headers, rows=rows, **form)
    recording, ticks = read(text)
    assert recording.sensors == tuple(LEVELS)[: expected.shape[1]]
    np.testing.assert_array_equal(ticks, expected)


def test_the_time_needs_no_name(read):
    text, expected = logs(",a,b", ",a,c")
    np.testing.assert_array_equal(read(text)[1], expected)


def test_a_later_column_can_be_chosen(read):
    text, expected = logs("time,a", "time,b")
    recording, ticks = read(text, columns=("b",))
    np.testing.assert_array_equal(ticks, expected[:, 1:])
    assert "adds 'b'" in recording.notes[0]


@pytest.mark.parametrize(
    ("separator", "remark"),
    [
        (" ", "time sync ok"),
        (" ", "# sensors b and a cleaned"),
        (",", "# time, b, cleaned, again"),
        (",", "b,cleaned"),
    ],
)
def test_a_remark_moves_nothing(read, separator, remark):
    text, expected = logs("time,a,b", separator=separator)
    lines = text.splitlines()
    np.testing.assert_array_equal(read("\n".join([*lines[:9], remark, *lines[9:]]))[1], expected)
