"""The command, the function and a monitor that is restarted all find the same events."""

import pytest

import tecusum as tc

pandas = pytest.importorskip("pandas")


@pytest.mark.slow
def test_the_methane_week_by_every_route(real_data, detect, tmp_path):
    path = real_data / "metec_methane" / "readings.csv"
    frame = pandas.read_csv(path, index_col=0, parse_dates=True)
    expected = [tc.Event(**fields, state="end") for fields in detect(path, "--train", 130)]
    assert len(expected) > 17
    assert tc.detect(path, train=130) == tc.detect(frame, train=130) == expected

    monitor, changes = tc.Monitor(frame.columns, train=130), []
    for start in range(0, len(frame), 97):
        changes += monitor.run(frame.iloc[start : start + 97])
        monitor.save(tmp_path / "state")
        monitor = tc.Monitor.load(tmp_path / "state")
    assert [event for event in changes + monitor.finish() if event.state == "end"] == expected
