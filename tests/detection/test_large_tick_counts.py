"""Tick counts outgrow a 32-bit word: at 1 kHz, in 50 days."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import tecusum as tc

NOISE = np.random.default_rng(0).normal(size=(500, 3))
MODELS = {"plain": tc.Gaussian(), "conditioned": tc.Conditioned.fit(NOISE[:300], direction="both")}


def started_at(tick, detector):
    """A new detector as it would be just after a restart on that tick."""
    values, starts, _ = detector._snapshot(0)
    detector._restore(0, values, starts + tick, (tick, tick, False))
    return detector


@pytest.mark.parametrize("boundary", [2**31, 2**32])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("method", [tc.MaxCusum(), tc.TECusum(), tc.FadingTECusum(), tc.FMA(7)], ids=repr)
def test_alarms_only_move_with_the_count(method, model, boundary):
    def new():
        return tc.Detector(MODELS[model], method, 4.0, sensors=3, timing=True)

    start, readings = boundary - 100, NOISE[300:].copy()
    readings[70:130, 1] += 2
    expected = [replace(a, tick=a.tick + start, onset=a.onset + start) for a in new().run(readings)]
    assert expected[0].tick < boundary < expected[-1].onset

    before = started_at(start, new())
    alarms = before.run(readings[:105])
    after = pickle.loads(pickle.dumps(before))
    alarms += [alarm for tick in readings[105:] if (alarm := after.update(tick))]
    assert alarms == expected
    assert after.ticks == boundary + 100
