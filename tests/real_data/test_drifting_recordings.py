import pytest

from tests.support import methane


@pytest.fixture(scope="module")
def week(real_data):
    return methane.Week(real_data)


def test_every_methane_release_is_found_with_few_false_events(week, detect):
    events = detect(week.path, "--train", "130")
    found, false, quiet_minutes = week.score([(event["alarm_tick"], event["end_tick"]) for event in events])
    assert found == 17
    assert false <= 8
    assert quiet_minutes <= 190


@pytest.mark.slow
def test_faint_plumes_are_found_more_often_than_by_a_limit(week):
    ours = week.tecusum()
    limit = week.limit(week.lowest_limit_with(week.score_alarms(ours(week.readings))[1]))
    for shape in methane.PLUMES:
        by_us, by_the_limit = week.plumes_found([ours, limit], shape, height=0.5, trials=40)
        assert by_us > by_the_limit, shape


@pytest.mark.slow
def test_the_tonga_wave_starts_an_event(real_data, detect):
    events = detect(real_data / "tonga_pressure" / "readings.csv", "--train", "2h")
    times = [event["alarm_time"][11:16] for event in events]
    assert any("11:35" <= time <= "12:29" for time in times)
    assert sum(time < "11:35" for time in times) <= 1
