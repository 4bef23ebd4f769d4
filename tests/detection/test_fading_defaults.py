import math
from types import SimpleNamespace

import numpy as np
import pytest

import tecusum as tc

NOISE = np.random.default_rng(0).normal(0.3, 1, (3000, 20))
PLUG_IN = SimpleNamespace(llr=lambda x: 0.4 * (x - 0.2), sample=lambda rng, shape: rng.normal(size=shape))


def trace(model, method, readings=NOISE):
    return tc.Detector(model, method, math.inf, sensors=20).trace(readings)


@pytest.mark.parametrize(
    ("model", "information"),
    [
        (tc.Gaussian(shift=0.4), 0.08),
        (tc.Gaussian(shift=[1, 2] * 10), 1.25),
        (tc.Poisson(0.5, 2), math.log(2) - 0.5),
    ],
)
def test_defaults_follow_the_model_and_the_sensors(model, information):
    readings = np.abs(NOISE) * np.linspace(2, 0, len(NOISE))[:, None]
    explicit = tc.FadingTECusum(memory=80 / information, floor=4.5 + math.log(2))
    assert trace(model, tc.FadingTECusum(), readings) == pytest.approx(trace(model, explicit, readings))


def test_a_plug_in_gets_its_memory_from_its_sample():
    readings = np.vstack([NOISE[:300], np.full((1000, 20), -1.0)])
    expected = trace(tc.Gaussian(shift=0.4), tc.FadingTECusum(), readings)
    assert trace(PLUG_IN, tc.FadingTECusum(), readings)[400] == pytest.approx(expected[400], rel=0.03)
    with pytest.raises(ValueError, match="memory must be given"):
        trace(SimpleNamespace(llr=PLUG_IN.llr), tc.FadingTECusum())


@pytest.mark.parametrize("bad", [{"memory": 0.5}, {"memory": math.nan}, {"floor": -1}, {"floor": math.inf}])
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be"):
        tc.FadingTECusum(**bad)
