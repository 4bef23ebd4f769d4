"""Readings that arrive while the threshold is being calibrated."""

import math

from tecusum.gateway.log import Log
from tecusum.gateway.sources import ticks as _ticks


def pile_up(ticks, log):
    """Tick t has sensors 0 to 99 + t, but for sensor t. Each reads t and t + 1."""
    gatherer = _ticks.Gatherer(log)
    for tick in range(ticks):
        for value in (tick, tick + 1):
            gatherer.pack_before(tick)
            gatherer.add(tick, {f"s{at}": value for at in range(100 + tick) if at != tick})
    return gatherer


def test_a_long_backlog_comes_out_whole_and_in_order_a_little_at_a_time():
    gatherer = pile_up(700, log := Log())
    batches = list(iter(lambda: gatherer.take_before(700), []))
    ticks = [tick for batch in batches for tick in batch]
    assert log.dropped() == {}
    assert [tick.number for tick in ticks] == list(range(700))
    for number, readings in ticks:
        present = {name: value for name, value in readings.items() if not math.isnan(value)}
        assert present == {f"s{at}": number + 0.5 for at in range(100 + number) if at != number}
    assert max(sum(len(tick.readings) for tick in batch) for batch in batches) < 10_000


def test_the_backlog_is_bounded_and_recovers(monkeypatch):
    monkeypatch.setattr(_ticks, "_MOST_PACKED_BYTES", 50_000)
    gatherer = pile_up(200, log := Log())
    assert log.dropped()["backlog"] > 0
    while gatherer.take_before(200):
        pass
    gatherer.add(200, {"a": 1.0})
    assert gatherer.take_before(201) == [(200, {"a": 1.0})]
