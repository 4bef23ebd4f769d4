"""`adapt`: learning goes on, on the owner's word that the stream is mostly quiet."""

import pickle

import numpy as np
import pytest

import tecusum as tc
from tecusum._monitoring import history
from tests.support.monitors import NAMES, ended


@pytest.fixture
def gusty():
    """Calm in training, and then with small puffs all the time."""
    rng = np.random.default_rng(0)
    readings = rng.normal(size=(30_000, 3))
    for start in rng.integers(300, len(readings), 300):
        readings[start : start + 4, rng.integers(3)] += rng.exponential(2)
    return readings


def adapting(**options):
    return tc.Monitor(NAMES, **{"train": 300, "false_alarm_every": 5000, "adapt": True} | options)


def test_only_adapt_gets_used_to_a_site_and_it_still_finds_what_stands_out(gusty):
    gusty[29_000:29_030, 0] += 12
    fixed, learning = adapting(adapt=False), adapting()
    fixed.run(gusty[:300])
    threshold = fixed.threshold
    late = [
        [event.alarm_tick for event in ended(changes) if event.alarm_tick > 15_000]
        for changes in (fixed.run(gusty[300:]), learning.run(gusty))
    ]
    assert fixed.threshold == threshold
    assert len(late[1]) < len(late[0]) / 2
    assert any(29_000 <= tick < 29_010 for tick in late[1])


def test_neither_the_size_of_batches_nor_a_restart_changes_the_events(gusty, monkeypatch):
    monkeypatch.setattr(history, "_MOST_READINGS", 3000)
    readings = gusty[:4000]
    expected = adapting().run(readings)
    assert len(expected) > 4
    by_tick = adapting()
    assert [event for tick in readings for event in by_tick.update(tick)] == expected
    restarted, events = adapting(), []
    for start in range(0, len(readings), 173):
        events += restarted.run(readings[start : start + 173])
        restarted = pickle.loads(pickle.dumps(restarted))
    assert events == expected


def test_what_it_keeps_is_bounded(gusty, monkeypatch):
    monkeypatch.setattr(history, "_MOST_READINGS", 6000)
    monitor, sizes = adapting(), []
    for part in np.split(gusty, 60):
        monitor.run(part)
        sizes.append(len(pickle.dumps(monitor)))
    assert max(sizes) < 8 * 10_000


def test_an_outage_leaves_what_was_learnt(gusty):
    gusty[300:5000] = np.nan
    gusty[5100:5130, 1] += 4
    assert any(5100 <= event.alarm_tick < 5110 for event in adapting().run(gusty[:5200]))


@pytest.mark.parametrize("options", [{"threshold": 9}, {"no_conditioning": True}])
def test_options_that_leave_nothing_to_learn_are_refused(options):
    with pytest.raises(ValueError, match=r"`adapt`.* does not go with"):
        tc.Monitor(NAMES, adapt=True, **options)
