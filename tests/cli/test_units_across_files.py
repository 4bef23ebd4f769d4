"""Each file has its own commonest unit, and they must not be compared as they are."""

import numpy as np

from tecusum.recordings import open_recording
from tests.support.piped import events, stamp, watch


def write(path, unit, first, rise=0):
    watts = np.random.default_rng(first).normal(990, 10, 300)
    watts[200:230] += rise
    cells = (f"{watt / 1000:.3f} kW" if unit == "kW" else f"{watt:.0f} W" for watt in watts)
    path.write_text("time,pump\n" + "".join(f"{stamp(t)},{cell}\n" for t, cell in enumerate(cells, first)))
    return path


def test_several_files_share_one_unit(tmp_path):
    with open_recording([write(tmp_path / "1.csv", "W", 0), write(tmp_path / "2.csv", "kW", 300)]) as both:
        assert both.summaries["pump"].max < 1.1 * both.summaries["pump"].min


def test_a_baseline_in_another_unit_finds_the_event(detect, tmp_path):
    options = ["--baseline", write(tmp_path / "quiet.csv", "W", 0), "--threshold", "14"]
    busy = write(tmp_path / "busy.csv", "kW", 300, rise=40)
    for found in (detect(busy, *options), events(watch(busy.read_bytes(), *options, "--json"))):
        assert [200 <= event["alarm_tick"] < 210 for event in found] == [True]
