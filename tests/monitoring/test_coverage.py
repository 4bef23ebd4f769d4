import json
import re

import numpy as np
import pytest

import tecusum as tc
from tecusum.recordings import Recording
from tests.support.piped import stamp


def write(path, ticks, blank=()):
    """A row for each of `ticks`, with no readings on those that are `blank`."""
    noise = np.random.default_rng(0).normal(10, 1, (len(ticks), 2)).round(3)
    cells = ("," if tick in blank else f"{a},{b}" for tick, (a, b) in zip(ticks, noise, strict=True))
    path.write_text("time,a,b\n" + "".join(map("{},{}\n".format, map(stamp, ticks), cells)))
    return path


def trained_on(notes):
    return int(re.search(r"Training on the first .*?([\d,]+) ticks", notes)[1].replace(",", ""))


@pytest.mark.parametrize(
    ("ticks", "blank", "training"),
    [
        pytest.param(range(500), (), 100, id="regular"),
        pytest.param([*range(500), 30_000], (), 100, id="a stray late row"),
        pytest.param([0, *range(9000, 9500)], (), 100, id="a stray early row"),
        pytest.param([0, 1, *range(9000, 9498)], (), 9098, id="two early rows"),
        pytest.param(range(900), range(400), 500, id="blank at first"),
        pytest.param(range(3000), range(500, 3000), 100, id="blank at last"),
        pytest.param([*range(30), *range(5030, 5500)], (), 5100, id="a gap in the first fifth"),
    ],
)
def test_the_default_training_is_a_fifth_of_the_ticks_with_readings(
    tecusum, tmp_path, ticks, blank, training
):
    path = write(tmp_path / "readings.csv", ticks, blank)
    result = tecusum("detect", path, "--threshold", 30)
    assert trained_on(result.err) == trained_on(repr(tc.detect(path, threshold=30))) == training
    assert re.match(r"No events in 40[01] ticks with readings", result.out)
    assert json.loads(tecusum("inspect", path, "--json").out)["command"].endswith(f"--train {training}")


def test_a_long_array_trains_on_5000_ticks_with_readings():
    readings = np.random.default_rng(0).normal(size=(200_000, 2))
    readings[1000:70_000] = np.nan
    assert trained_on(repr(tc.detect(readings, threshold=30))) == 74_000


def test_a_regular_file_is_not_read_again_for_its_training(tmp_path, monkeypatch):
    reads, blocks = [], Recording.blocks
    monkeypatch.setattr(Recording, "blocks", lambda self: reads.append(self) or blocks(self))
    tc.detect(write(tmp_path / "readings.csv", range(500), blank={300}), threshold=30)
    assert len(reads) == 1


def test_what_was_searched_is_said(tecusum, tmp_path):
    path = write(tmp_path / "readings.csv", range(500), blank={*range(90, 140), *range(200, 260)})
    said = "No events in 300 ticks with readings, from 2024-03-01T02:20:00 to 2024-03-01T08:19:00 (6 hours)."
    options = ["--train", 100, "--threshold", 30]
    assert tecusum("detect", path, *options).out == f"{said}\n"
    assert repr(tc.detect(path, train=100, threshold=30)).endswith(said)
    result = tecusum("detect", path, *options, "--json")
    assert (result.out, result.err.splitlines()[-1]) == ("", said)


def test_all_is_searched_after_a_baseline():
    readings = np.random.default_rng(0).normal(size=(300, 2))
    events = tc.detect(readings, baseline=readings, threshold=30)
    assert repr(events).endswith("No events in 300 ticks with readings, from tick 0 to tick 299.")


@pytest.mark.parametrize(
    ("ticks", "blank", "options", "cause"),
    [
        (range(500), range(100, 500), ["--train", 100], "no sensor has a reading from 2024-03-01T01:40:00"),
        ([*range(15), 900], (), [], "readings on only 16 ticks"),
        (range(15), (), [], "training takes 20 ticks and the recording has 15"),
    ],
)
def test_to_search_nothing_is_an_error(tecusum, tmp_path, ticks, blank, options, cause):
    result = tecusum("detect", write(tmp_path / "a.csv", ticks, blank), *options, "--threshold", 30)
    assert (result.status, result.out) == (2, "")
    assert cause in result.err


def test_the_readings_of_a_dropped_sensor_are_not_searched():
    readings = np.random.default_rng(0).normal(size=(300, 2))
    readings[:100, 0] = readings[100:, 1] = np.nan
    with pytest.raises(ValueError, match=r"nothing was searched: .*dropped: 0"):
        tc.detect(readings, train=100, threshold=30)
    with pytest.raises(ValueError, match=r"nothing was searched: .* in the array"):
        tc.detect(readings[100:], baseline=readings[:100], threshold=30)
