import csv

import pytest

OPTIONS = ["--model", "poisson", "--train", "45", "--false-alarm-every", "3600"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [["--ratio", "1.5", "--method", "te"], ["--ratio", "1.5"], []],
    ids=["te", "one size", "default"],
)
def test_the_first_alarm_comes_while_the_source_is_near(real_data, detect, method):
    right = []
    for folder in (real_data / "irss_b14", real_data / "irss_c11"):
        runs = list(csv.DictReader((folder / "events.csv").read_text().splitlines()))
        assert runs, f"{folder} lists no run"
        for run in runs:
            events = detect(folder / run["file"], *OPTIONS, *method)
            right.append(bool(events) and int(run["start"]) <= events[0]["alarm_time"] <= int(run["end"]))
    assert sum(right) / len(right) >= 15 / 16


def test_the_dead_detector_is_named(real_data, tecusum):
    result = tecusum("detect", real_data / "irss_c11" / "run01.csv", *OPTIONS)
    assert "det06: no readings" in result.err
    assert "Watching 15 sensors" in result.err
