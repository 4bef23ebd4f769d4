"""Each kind of input on which fuzz/readers.py has made a reader fail."""

from tecusum.recordings import check_health, open_recording
from tests.support.piped import stamp
from tests.support.streamed import stream


def test_columns_may_name_a_sensor_that_the_header_lacks():
    assert stream("a,b\n1,2\n3,5\n", columns=("a", "c")).sensors == ("a", "b")


def test_a_fixed_column_may_be_mostly_text():
    rows = (
        f"{stamp(t)},{room},{t % 5},{7 if t > 600 else f'word {t}'}\n" for t in range(1500) for room in "ab"
    )
    assert stream("time,room,co2,note\n" + "".join(rows)).sensors == ("a", "b")


def test_huge_readings_may_share_a_tick(tmp_path):
    (path := tmp_path / "table").write_text(
        "time,a\n" + "".join(f"{stamp(t // 2)},1e308\n" for t in range(60))
    )
    with open_recording(path) as recording:
        assert check_health(recording)["a"].missing_share == 1
    assert len(stream(path.read_bytes().splitlines(keepends=True)).ticks) == 30


def test_the_second_time_may_be_wrong_and_the_first_near_zero(tmp_path):
    (path := tmp_path / "table").write_text(
        "t (s),a\n" + "".join(f"{4006 if t == 1 else t},{t % 5}\n" for t in range(30))
    )
    with open_recording(path) as recording:
        assert recording.ticks == 30


def test_a_long_run_of_superscripts_is_text():
    assert stream("a,b\n" + f"1,5 m{'²' * 200}!\n2,5\n4,3\n" * 20).sensors == ("a", "b")
