import json
import sys

import pytest

from tecusum._calibration import progress as _progress

PAPER = ["--shift", "0.4", "--sensors", "10"]


def test_calibrate_prints_the_threshold_and_its_interval(tecusum):
    options = ["--sensors", "1", "--method", "max", "--false-alarm-every", "335", "--json"]
    found = json.loads(tecusum("calibrate", *options, "--shift", "1").out)
    assert found["threshold"] == pytest.approx(4, abs=0.06)
    assert found["interval"][0] < found["arl"] < found["interval"][1]
    by_default = tecusum("calibrate", *options)
    assert json.loads(by_default.out)["threshold"] > found["threshold"] + 0.3
    assert "Pass --shift any with this threshold" in by_default.err


def test_calibrate_speaks_in_time_and_advises(tecusum):
    result = tecusum("calibrate", *PAPER, "--tick", "1m", "--train", "1h", "--false-alarm-every", "2d")
    assert "one false alarm in 2 days" in result.out
    assert "With 60 training readings" in result.err


def test_calibrate_gives_the_run_length_of_a_threshold(tecusum):
    result = tecusum("calibrate", "--sensors", "1", "--method", "max", "--threshold", "5", "--json")
    assert json.loads(result.out)["arl"] == pytest.approx(930.89, rel=0.07)


def test_evaluate_compares_every_method(tecusum):
    options = ["--false-alarm-every", "3000", "--lag", "150", "--alpha", "0.7", "--runs", "1000", "--json"]
    rows = map(json.loads, tecusum("evaluate", *PAPER, *options).out.splitlines())
    detected = {row["method"]: row["detected"] for row in rows}
    assert list(detected) == ["fading", "te", "censored", "sum", "max", "fma"]
    assert detected["fading"] > detected["sum"] > 0.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["calibrate", "--model", "poisson"], "--rate"),
        (["calibrate", "--false-alarm-every", "30d"], "give --tick"),
        (["calibrate", "--sensors", "0"], "sensors must be 1 or more"),
        (["evaluate", "--affected", "11"], "affected must be at most 10"),
        (["evaluate", "--threshold", "5"], "needs --method"),
        (["evaluate", "--size", "nan"], "size must be"),
    ],
)
def test_bad_options_are_named(tecusum, arguments, message):
    result = tecusum(*arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_on_a_terminal_only(capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(_progress, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with _progress.Progress("Calibrating") as progress:
        progress.report(0.25)
    assert ("Calibrating:  25%" in capsys.readouterr().err) == is_terminal
