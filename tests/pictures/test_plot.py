import subprocess
import sys
import tracemalloc
from datetime import datetime, timedelta
from xml.etree import ElementTree

import numpy as np
import pytest

import tecusum as tc
from tecusum._base.lengths import Length
from tecusum._monitoring.details import Detail
from tecusum._monitoring.monitor import Monitor
from tecusum._monitoring.quiet import QuietRecording
from tecusum._monitoring.settings import Settings
from tecusum._pictures.overview import MOST_COLUMNS, MOST_LANES, Overview

pytest.importorskip("matplotlib")

OPTIONS = ["--train", "100", "--threshold", "12"]
NAMES = ("a", "b")


def noise(ticks, sensors=2):
    return np.random.default_rng(0).normal(10, 1, (ticks, sensors))


def write(path, readings, names=NAMES):
    times = (datetime(2024, 3, 1) + timedelta(minutes=tick) for tick in range(len(readings)))
    rows = (f"{time},{','.join(map(str, row))}" for time, row in zip(times, readings, strict=True))
    path.write_text("\n".join([f"time,{','.join(names)}", *rows, ""]), encoding="utf-8")
    return path


def texts(svg):
    return [element.text for element in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")]


def observed(overview, training):
    monitor = Monitor._of(NAMES, Settings(spikes=True, threshold=25.0), None, overview)
    monitor._start_training(training)
    return monitor


@pytest.fixture
def passage(tmp_path):
    readings = noise(400)
    readings[250:280, 1] += 3
    return write(tmp_path / "passage.csv", readings)


def test_a_png_is_drawn_and_the_results_are_unchanged(tecusum, passage, tmp_path):
    result = tecusum("detect", passage, *OPTIONS, "--json", "--plot", tmp_path / "run.PNG")
    assert (result.status, result.out) == (0, tecusum("detect", passage, *OPTIONS, "--json").out)
    assert (tmp_path / "run.PNG").read_bytes().startswith(b"\x89PNG")


def test_the_picture_has_sensors_threshold_training_events_and_times(tecusum, passage, tmp_path):
    tecusum("detect", passage, *OPTIONS, "--plot", tmp_path / "run.svg")
    shown = texts(tmp_path / "run.svg")
    assert {"a", "b", "threshold 12", "training", "event", "first alarm", "03:00"} <= set(shown)
    assert any(text.endswith("passage.csv: 1 event") for text in shown)


def test_each_sensors_onset_is_marked_with_its_readings_where_there_is_room():
    from tecusum._pictures.figure import draw

    def event(*parts):
        details = [dict(zip(Detail.__annotations__, part, strict=True)) for part in parts]
        onset, sensors = parts[0][1], [part[0] for part in parts]
        return tc.Event(onset, onset + 5, onset + 50, None, None, None, sensors, 30.0, "end", details)

    overview = Overview(1000, counts=False)
    observed(overview, Length(100)).run(noise(1000))
    first = event(("a", 500, "up", 10.12, 14.31), ("b", 520, "down", 9.9, 4.0))
    overview.changed([first, event(("a", 560, "up", 10.0, 77.0), ("b", 570, None, None, None))])
    lanes = draw(overview, "run", lambda _: None, {}).axes[0]
    marks = {line.get_marker(): list(line.get_xdata()) for line in lanes.lines}
    assert (marks["^"], marks["v"]) == ([500, 560], [520])
    assert [text.get_text() for text in lanes.texts] == ["10.1 to 14.3", "9.9 to 4"]
    assert np.flatnonzero(overview.named[:, 1])[0] == 520


@pytest.mark.slow
def test_the_demo_shows_the_truth(tecusum, tmp_path):
    tecusum("demo", "--plot", tmp_path / "demo.svg")
    assert "true exposure" in texts(tmp_path / "demo.svg")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("run.jpg", ".png or .svg"),
        ("", ".png or .svg"),
        ("nowhere/run.png", "cannot write"),
        ("folder.png", "cannot write"),
        ("passage.csv", "overwrite the input"),
        ("link.svg", "overwrite the input"),
    ],
)
def test_a_bad_name_is_refused_before_the_work(tecusum, passage, monkeypatch, name, cause):
    monkeypatch.chdir(passage.parent)
    (passage.parent / "folder.png").mkdir()
    (passage.parent / "link.svg").symlink_to(passage)
    result = tecusum("detect", passage, "--plot", name)
    assert result.status == 2
    assert result.err.startswith("tecusum detect: error: --plot")
    assert cause in result.err


def test_a_missing_matplotlib_is_reported_before_the_work(tecusum, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    result = tecusum("demo", "--plot", tmp_path / "demo.png")
    assert result.status == 2
    assert result.err.startswith("tecusum demo: error: --plot needs matplotlib")


def test_matplotlib_is_not_loaded_without_the_option(passage):
    code = "import sys; from tecusum.cli import main; sys.exit(main() or 'matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, "detect", passage, *OPTIONS]).returncode == 0


def test_a_failed_run_leaves_the_folder_as_it_was(tecusum, tmp_path):
    (tmp_path / "old.png").write_text("old")
    for name in ("old.png", "new.png"):
        assert tecusum("detect", tmp_path / "absent.csv", "--plot", tmp_path / name).status == 2
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.png": "old"}


def test_names_stay_plain_text(tecusum, tmp_path):
    names = [r"$\nonsense$", "<b>&", "esc\x1b[2J", "温度", "x" * 200 + "7"]
    path = write(tmp_path / "$^$.csv", noise(200, 5), names)
    for picture in ("run.png", "run.svg"):
        assert tecusum("detect", path, *OPTIONS, "--plot", tmp_path / picture).status == 0
    shown = texts(tmp_path / "run.svg")
    assert {r"$\nonsense$", "<b>&", r"esc\x1b[2J", "温度", f"{'x' * 12}…{'x' * 12}7"} <= set(shown)
    assert any("$^$.csv" in text for text in shown)


@pytest.mark.parametrize("method", ["fading", "fma"])
def test_extreme_readings_and_gaps_are_drawn(tecusum, tmp_path, method):
    readings = noise(300)
    readings[150], readings[160], readings[200:250] = 1e308, -1e308, np.nan
    path = write(tmp_path / "wild.csv", readings)
    assert tecusum("detect", path, *OPTIONS, "--method", method, "--plot", tmp_path / "run.svg").status == 0
    assert "no readings" in texts(tmp_path / "run.svg")


@pytest.mark.parametrize("block", [7, 1000, 50_000])
def test_one_tick_is_never_lost_however_the_blocks_fall(block):
    readings, spike = noise(20_011), 12_345
    readings[spike, 1], readings[-1, 0] = 500, -500
    overview = Overview(len(readings), counts=False)
    monitor = observed(overview, Length(1003))
    for at in range(0, len(readings), block):
        monitor.run(readings[at : at + block])
    monitor.finish()
    columns = np.split((readings - overview.levels) / overview.sigmas, overview.edges[1:-1])
    assert len(columns) <= MOST_COLUMNS
    np.testing.assert_array_equal(overview.highest, [column.max(axis=0) for column in columns])
    np.testing.assert_array_equal(overview.lowest, [column.min(axis=0) for column in columns])
    np.testing.assert_allclose(
        overview.total / overview.readings, [column.mean(axis=0) for column in columns]
    )
    column = spike // overview.ticks_per_column
    assert np.flatnonzero(overview.statistic >= 25).tolist() == [column]
    assert np.flatnonzero(overview.first_alarm).tolist() == [column]
    assert overview.named[column].tolist() == [False, True]


def test_memory_is_bounded_for_ten_million_ticks():
    block = noise(20_000)
    tracemalloc.start()
    try:
        overview = Overview(10_000_000, counts=False)
        monitor = observed(overview, QuietRecording(NAMES, block, None))
        for _ in range(500):
            monitor.run(block)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert overview.readings.sum() == 20_000_000
    assert peak < 8_000_000


def test_many_sensors_share_lanes_and_one_spike_still_shows():
    from tecusum._pictures.figure import draw

    names = [f"s{number}" for number in range(2 * MOST_LANES + 1)]
    readings = noise(150, len(names)) * np.geomspace(1e3, 1e-3, len(names))
    readings[120, -1] *= 10
    overview = Overview(len(readings), counts=False)
    monitor = Monitor._of(names, Settings(conditioning=False, threshold=50.0), None, overview)
    monitor._start_training(Length(100))
    monitor.run(readings)
    monitor.finish()
    assert overview.highest.shape == (150, 81)
    assert overview.readings.sum() == readings.size
    assert overview.readings.min() == 2
    assert np.argwhere(overview.highest > 20).tolist() == [[120, 80]]
    assert overview.named[120, 80]
    assert draw(overview, "run", lambda _: None, {}).axes[0].get_ylabel().startswith("up to 3 sensors a lane")


def test_training_may_come_from_elsewhere(tmp_path):
    overview = Overview(9000, counts=False)
    observed(overview, QuietRecording(NAMES, noise(500), None)).run(noise(9000) + 5)
    np.testing.assert_allclose([overview.levels, overview.sigmas], [[10, 10], [1, 1]], atol=0.15)
    tc.detect(noise(9000), baseline=noise(500), threshold=25, plot=tmp_path / "run.svg")
    assert "training" not in texts(tmp_path / "run.svg")


def test_python_draws_the_picture_of_the_command(tecusum, passage, tmp_path):
    tecusum("detect", passage, *OPTIONS, "--plot", tmp_path / "command.png")
    tc.detect(passage, train=100, threshold=12, plot=tmp_path / "library.png")
    in_a_notebook = tc.detect(passage, train=100, threshold=12, plot=True).figure._repr_png_()
    assert in_a_notebook == (tmp_path / "library.png").read_bytes() == (tmp_path / "command.png").read_bytes()


def test_a_figure_that_was_not_asked_for_says_how_to_ask(passage):
    with pytest.raises(AttributeError, match="plot=True"):
        _ = tc.detect(passage, train=100, threshold=12).figure


def leaving_summer_time(tick):
    return (datetime(2024, 10, 27) + timedelta(minutes=tick - 60 * (tick >= 180))).isoformat()


@pytest.mark.parametrize(
    ("time_of", "label", "tick"),
    [
        (lambda _: None, "200", 200),
        (lambda tick: 1000 + tick / 2, "1100", 200),
        (lambda tick: f"10:{tick // 60:02}:{tick % 60:02}", "10:02:00", 120),
        (lambda tick: (datetime(2024, 3, 1) + timedelta(seconds=tick / 10)).isoformat(), "00:00:30", 300),
        (lambda tick: f"{datetime(2024, 3, 1) + timedelta(minutes=10 * tick)}+02:00", "Mar 02", 144),
        (leaving_summer_time, "05:00", 360),
    ],
)
def test_times_are_marked_at_their_ticks(time_of, label, tick):
    from matplotlib.figure import Figure

    from tecusum._pictures.time_axis import label_times

    axes = Figure().add_subplot()
    label_times(axes, 480, time_of)
    marks = {text.get_text(): text.get_position()[0] for text in axes.get_xticklabels()}
    assert marks[label] == pytest.approx(tick + 0.5, abs=0.01)
