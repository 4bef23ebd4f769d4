"""`Monitor.update` takes a quiet tick without Python, and gives what `run` gives."""

import copy
import gc
import inspect
import json
import math
import pickle
import random
import sys
import weakref
from fractions import Fraction

import numpy as np
import pytest

import tecusum as tc

NAMES = [f"sensor {number}" for number in range(6)]
TRAINING = 600


def site():
    rng = np.random.default_rng(3)
    readings = rng.normal(20, 1, (1500, len(NAMES)))
    readings[rng.random(readings.shape) < 0.02] = np.nan
    readings[[700, 1210], [1, 4]] = np.inf, -np.inf
    readings[800:830, 1] += 4
    readings[1200:1230, 4] += 4
    return readings


def trained(readings=None, kind=tc.Monitor, **options):
    monitor = kind(NAMES, train=TRAINING, **options)
    monitor.run((site() if readings is None else readings)[:TRAINING])
    return monitor


def by_name(row):
    return dict(zip(NAMES, row.tolist(), strict=True))


def shuffled(row):
    return dict(random.Random(row.tobytes()).sample([*by_name(row).items()], len(row)))


FORMS = {
    "array": lambda row: row,
    "strided": lambda row: np.repeat(row, 2)[::2],
    "list": lambda row: row.tolist(),
    "tuple of NumPy floats": tuple,
    "list with None": lambda row: [None if math.isnan(x) else x for x in row.tolist()],
    "dict": by_name,
    "absent": lambda row: {name: x for name, x in by_name(row).items() if not math.isnan(x)},
    "None": lambda row: {name: None if math.isnan(x) else x for name, x in by_name(row).items()},
    "shuffled": shuffled,
    "new keys in order": lambda row: json.loads(json.dumps(by_name(row))),
    "new keys": lambda row: json.loads(json.dumps(shuffled(row))),
    "NumPy keys": lambda row: dict(zip(np.array(NAMES), row, strict=True)),
    "padded keys": lambda row: {f" {name}": x for name, x in by_name(row).items()},
}


@pytest.fixture(scope="module", params=["all watched", "one dropped", "a mark for missing", "adapting"])
def case(request):
    readings, options = site(), {"adapt": True} if request.param == "adapting" else {}
    if request.param == "one dropped":
        readings[:TRAINING, 2] = np.nan
    if request.param == "a mark for missing":
        readings[1000:1020, 3], readings[1100:1120, 0] = 99.9, np.float32(99.9)
        options = {"missing": "99.9"}
    monitor = trained(readings, **options)
    twin = copy.copy(monitor)
    return monitor, readings[TRAINING:], twin.run(readings[TRAINING:]), twin.statistic


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_events_of_run(case, form):
    monitor, readings, events, statistic = copy.copy(case[0]), *case[1:]
    assert [event.state for event in events] == ["start", "end"] * 2
    assert [event for row in readings for event in monitor.update(FORMS[form](row))] == events
    assert (monitor.ticks, monitor.statistic) == (1500, statistic)


def test_update_ends_an_event_that_run_started(case):
    monitor, readings, events = copy.copy(case[0]), *case[1:3]
    found = monitor.update(readings[0]) + monitor.run(readings[1:240])
    assert monitor.phase == "event"
    found += [event for row in readings[240:500] for event in monitor.update(row)]
    assert found == events[:2]


@pytest.mark.parametrize("form", ["array", "list", "list with None", "absent", "shuffled", "new keys"])
@pytest.mark.parametrize("is_one_dropped", [False, True])
def test_a_quiet_tick_runs_no_python(form, is_one_dropped):
    readings = site()
    if is_one_dropped:
        readings[:TRAINING, 2] = np.nan
    monitor, (first, *ticks), seen = trained(readings), map(FORMS[form], readings[TRAINING:650]), set()
    monitor.update(first)
    gc.collect()
    before = sys.getprofile()
    sys.setprofile(lambda _frame, what, _argument: seen.add(what))
    try:
        for tick in ticks:
            monitor.update(tick)
    finally:
        sys.setprofile(before)
    assert "call" not in seen
    assert monitor.ticks == 650


@pytest.mark.parametrize(
    ("readings", "error", "words"),
    [
        ({NAMES[0]: 1.0, "stranger": 1.0}, ValueError, "which this monitor has not"),
        ({NAMES[0]: 1.0, 7: 1.0}, ValueError, "which this monitor has not"),
        ({NAMES[0]: "high"}, TypeError, "real numbers"),
        ([20.0] * 5, ValueError, "must have shape"),
        (np.zeros((2, 6)), ValueError, "use run"),
        (None, TypeError, "got None"),
    ],
)
def test_a_bad_tick_is_refused_whole(readings, error, words):
    monitor = trained()
    monitor.update({})
    with pytest.raises(error, match=words):
        monitor.update(readings)
    assert monitor.ticks == TRAINING + 1


@pytest.mark.parametrize("number", [22, 2**63, -(2**63), True, Fraction(45, 2), np.float32(22)])
def test_other_numbers_count_as_they_do_in_a_batch(number):
    monitor = trained()
    monitor.update({})
    twin = copy.copy(monitor)
    assert monitor.update([number] * 6) + monitor.update({NAMES[0]: number}) == twin.run(
        [[number] * 6, [number] + [None] * 5]
    )
    assert pickle.dumps(monitor) == pickle.dumps(twin)


@pytest.mark.parametrize("options", [{}, {"model": "poisson"}, {"conditioning": False}], ids=str)
def test_an_infinite_reading_is_a_missing_one(options):
    readings = site().round()
    readings[TRAINING::7, 1], readings[900:1000, 4] = np.inf, -np.inf
    monitor, rows = trained(readings, **options), readings[TRAINING:]
    by_tick, with_gaps = copy.copy(monitor), copy.copy(monitor)
    events = with_gaps.run(np.where(np.isinf(rows), np.nan, rows))
    assert monitor.run(rows) == [event for row in rows for event in by_tick.update(row)] == events
    assert len({pickle.dumps(one._watcher.detector) for one in (monitor, by_tick, with_gaps)}) == 1


def test_each_quiet_tick_gets_a_list_of_its_own():
    monitor = trained()
    for _ in range(3):
        monitor.update({}).append(None)
    assert monitor.update({}) == []


class Counting(tc.Monitor):
    calls = 0

    def update(self, readings, /):
        self.calls += 1
        return super().update(readings)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_subclass_sees_each_tick_once_and_is_pickled(protocol):
    monitor = trained(kind=Counting)
    for row in site()[TRAINING:850]:
        monitor.update(row)
    twin = pickle.loads(pickle.dumps(monitor, protocol))
    twin.update({})
    assert (monitor.calls, monitor.ticks, twin.calls, twin.ticks) == (250, 850, 251, 851)


def test_it_is_freed_without_the_collector():
    monitor = trained()
    monitor.update({})
    held = weakref.ref(monitor), weakref.ref(monitor._watcher.detector)
    del monitor
    assert [one() for one in held] == [None, None]


def test_it_keeps_no_more_than_one_key_for_a_sensor():
    monitor, key = trained(), "".join(NAMES[0])
    monitor.update({})
    before = sys.getrefcount(key)
    for _ in range(5):
        monitor.update({key: 20.0})
    monitor.update({NAMES[0]: 20.0})
    assert sys.getrefcount(key) == before


def test_it_has_its_help():
    assert str(inspect.signature(tc.Monitor(NAMES).update)) == "(readings, /)"
    assert inspect.getdoc(tc.Monitor.update).startswith("Take one tick, as a dict")
