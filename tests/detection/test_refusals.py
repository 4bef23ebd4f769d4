"""An error names the argument, what arrived and what is accepted. A refused call changes nothing."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest

import tecusum as tc
from tecusum._detection import setup

NAN, INF = float("nan"), float("inf")
SETUP = {"model": tc.Gaussian(), "method": tc.TECusum(), "sensors": 3}
detector = partial(tc.Detector, **SETUP, threshold=50.0)
calibrate = partial(tc.calibrate, **SETUP, arl=100)

BAD_VALUES = {
    "mean must be a finite number, got NaN": lambda: tc.Gaussian(mean=NAN),
    "mean must be a number or one number for each sensor, got shape (1, 1)": lambda: tc.Gaussian([[0]]),
    "mean must be a number or one number for each sensor, got shape (0,)": lambda: tc.Gaussian([]),
    "sigma must be a finite number above 0, got 0.0": lambda: tc.Gaussian(sigma=0),
    "sigma must be a finite number above 0, got NaN": lambda: tc.Gaussian(sigma=NAN),
    "sigma must be a finite number above 0, got -1.0 for sensor 1": lambda: tc.Gaussian(sigma=[1, -1]),
    "sigma must be of a size that mean and shift can be divided by": lambda: tc.Gaussian(sigma=1e-320),
    "shift must be a finite number other than 0, got 0.0": lambda: tc.Gaussian(shift=0),
    "shift must be a finite number other than 0, got inf": lambda: tc.Gaussian(shift=INF),
    "shift must be small enough to be squared, got 1e200": lambda: tc.Gaussian(shift=1e200),
    "equally long, got lengths {'mean': 2, 'sigma': 3}": lambda: tc.Gaussian([0, 0], [1, 1, 1]),
    "rate must be a finite number above 0, got 0.0": lambda: tc.Poisson(0),
    "rate must be a finite number above 0, got NaN": lambda: tc.Poisson(NAN),
    "ratio must be a finite number above 0, other than 1, got 1.0": lambda: tc.Poisson(4, 1),
    "ratio must be a finite number above 0, other than 1, got -2.0": lambda: tc.Poisson(4, -2),
    "readings must have 2 values a tick, got shape (4, 1)": lambda: tc.Poisson([1, 2]).llr(np.ones((4, 1))),
    "readings must have 2 values a tick, got shape (3,)": lambda: tc.Poisson([1, 2]).llr([1, 2, 3]),
    "quiet: sensor 1 never changes": lambda: tc.Gaussian.fit([[1, 0.1], [2, 0.1], [3, 0.1]]),
    "quiet: sensor 0 has under two readings": lambda: tc.Gaussian.fit([[1, 1], [NAN, 2]]),
    "quiet: sensor 0, 2 counts nothing": lambda: tc.Poisson.fit([[0, 1, 0]]),
    "quiet: sensor 1 has no readings": lambda: tc.Poisson.fit([[1, -1]]),
    "quiet must have shape (ticks, sensors), got (2, 2, 2)": lambda: tc.Poisson.fit(np.ones((2, 2, 2))),
    "alpha must be between 0 and 1, got 1.1": lambda: tc.TECusum(1.1),
    "alpha must be between 0 and 1, got -0.1": lambda: tc.CensoredCusum(-0.1),
    "alpha must be between 0 and 1, got NaN": lambda: tc.FMA(5, NAN),
    "cutoff must be a finite number, 0 or more, got -1.0": lambda: tc.CensoredCusum(cutoff=-1),
    "give alpha or cutoff, not both; got alpha=0.5, cutoff=1": lambda: tc.CensoredCusum(0.5, 1),
    "window must be 1 or more, got 0": lambda: tc.FMA(0),
    "window must be at most": lambda: tc.FMA(10**30),
    "for 1,000,000 sensors to fit in memory, got 2000000000": lambda: detector(
        method=tc.FMA(2 * 10**9), sensors=10**6
    ),
    "threshold must be a number above 0, got 0.0": lambda: detector(threshold=0),
    "threshold must be a number above 0, got NaN": lambda: detector(threshold=NAN),
    "threshold must fit in a float": lambda: detector(threshold=10**400),
    "sensors must be 1 or more, got 0": lambda: detector(sensors=0),
    "sensors must be at most": lambda: detector(sensors=10**15),
    "sensors must be given": lambda: detector(sensors=None),
    "sensors must be 2, as in the model's parameters, got 3": lambda: detector(model=tc.Poisson([1, 2])),
    "arl must be a finite number above 1, got nan": lambda: calibrate(arl=NAN),
    "seed must be 0 or more, got -1": lambda: calibrate(seed=-1),
    "threads must be 1 or more, got 0": lambda: calibrate(threads=0),
    "threshold must be a finite number above 0": lambda: tc.average_run_length(**SETUP, threshold=INF),
}
BAD_TYPES = {
    "mean must hold real numbers": lambda: tc.Gaussian("0"),
    "rate must be a number or one number for each sensor, got None": lambda: tc.Poisson(None),
    "alpha must be a number, got '0.8'": lambda: tc.TECusum("0.8"),
    "window must be a whole number, got 2.5": lambda: tc.FMA(2.5),
    "Method is only a base class": tc.Method,
    "or have an llr method, got 'gaussian'": lambda: detector(model="gaussian"),
    "or have an llr method, got <class": lambda: detector(model=tc.Gaussian),
    "method must be a method such as TECusum(), got <class": lambda: detector(method=tc.TECusum),
    "threshold must be a number, got None": lambda: detector(threshold=None),
    "sensors must be a whole number, got True": lambda: detector(sensors=True),
    "timing must be True or False, got 'no'": lambda: detector(timing="no"),
}
BAD_CALLS = [
    ("update", np.ones(4), ValueError, "readings must have shape (3,), got (4,)"),
    ("update", [1.0, 2.0], ValueError, "readings must have shape (3,), got (2,)"),
    ("update", np.ones((1, 3)), ValueError, "got (1, 3); for many ticks use run"),
    ("update", None, TypeError, "readings must hold a number for each sensor, got None"),
    ("update", [9.0, 9.0, "9"], TypeError, "readings must hold real numbers"),
    ("update", b"123", TypeError, "readings must hold real numbers"),
    ("update", {0: 1, 1: 1, 2: 1}, TypeError, "readings must hold real numbers, got {0: 1"),
    ("run", np.ones((3, 2)), ValueError, "readings must have shape (ticks, 3), got (3, 2)"),
    ("run", np.ones(3), ValueError, "readings must have shape (ticks, 3), got (3,)"),
    ("run", [[9, 9, 9], [9, 9]], ValueError, "readings must have rows of equal length"),
    ("run", [[9, 9, 9], [9, None, 1j]], TypeError, "readings must hold real numbers, got 1j"),
    ("trace", np.ones((2, 3), complex), TypeError, "readings must hold real numbers, got complex128"),
    ("trace", np.zeros((2, 3), "M8[s]"), TypeError, "readings must hold real numbers, got datetime64"),
    ("trace", [[1.0, None, np.timedelta64(1, "s")]], TypeError, "readings must hold real numbers"),
    ("trace", pd.DataFrame({"time": ["noon"], "a": [1], "b": [2]}), TypeError, "real numbers, got 'noon'"),
]


@pytest.mark.parametrize("message", BAD_VALUES)
def test_a_bad_value(message):
    with pytest.raises(ValueError, match=re.escape(message)):
        BAD_VALUES[message]()


@pytest.mark.parametrize("message", BAD_TYPES)
def test_a_bad_type(message):
    with pytest.raises(TypeError, match=re.escape(message)):
        BAD_TYPES[message]()


@pytest.mark.parametrize(("call", "readings", "error", "message"), BAD_CALLS)
def test_bad_readings_leave_the_detector_unchanged(call, readings, error, message):
    watching = detector()
    watching.update([2.5, 2.5, 2.5])
    with pytest.raises(error, match=re.escape(message)):
        getattr(watching, call)(readings)
    assert watching.update([50.5, 50.5, 50.5]) == tc.Alarm(tick=1, statistic=52.0, sensors=(0, 1, 2))


def test_the_storage_for_timing_counts_towards_the_memory_limit(monkeypatch):
    monkeypatch.setattr(setup, "values_that_fit", lambda: 100)
    assert detector(sensors=50).stored_values == 100
    with pytest.raises(ValueError, match="sensors must be at most 25 to fit in memory, got 50"):
        detector(sensors=50, timing=True)


def test_a_subclass_that_skips_init_gets_an_error_not_a_crash():
    with pytest.raises(RuntimeError, match="__init__ has not been called"):
        tc.Detector.__new__(tc.Detector).update([1.0])
