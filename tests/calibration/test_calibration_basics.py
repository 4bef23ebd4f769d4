"""Calibration against published figures, and its promises about seeds, plug-ins and Ctrl-C."""

import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

import tecusum as tc

UNIT_SHIFT = SimpleNamespace(llr=lambda x: x - 0.5, sample=lambda rng, shape: rng.normal(size=shape))


# One-sided charts with k = 0.5. H = 3 is from Brook and Evans (1972); the others by numerical integration.
@pytest.mark.parametrize(("threshold", "arl"), [(3, 117.59), (4, 335.37), (5, 930.89)])
@pytest.mark.parametrize("model", [tc.Gaussian(20, 3, shift=1), UNIT_SHIFT], ids=["built-in", "plug-in"])
def test_known_run_lengths_of_a_single_cusum(model, threshold, arl):
    measured = tc.average_run_length(model, tc.MaxCusum(), threshold, sensors=1, seed=0)
    assert measured.arl == pytest.approx(arl, rel=0.06)
    assert measured.interval[0] < measured.arl < measured.interval[1]
    found = tc.calibrate(model, tc.MaxCusum(), sensors=1, arl=arl, seed=0)
    assert found.threshold == pytest.approx(threshold, abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("model", [tc.Gaussian(), tc.Poisson([2, 4, 30]), UNIT_SHIFT])
def test_the_answer_depends_on_the_seed_and_not_on_the_threads(model):
    def answers(**options):
        return (
            tc.calibrate(model, tc.TECusum(), sensors=3, arl=100, **options),
            tc.average_run_length(model, tc.TECusum(), 3.0, sensors=3, **options),
        )

    assert answers(seed=1, threads=1) == answers(seed=1, threads=2) == answers(seed=1, threads=5)
    assert answers(seed=1) != answers(seed=2)


def test_a_plug_in_needs_sample():
    with pytest.raises(TypeError, match=r"model needs a sample\(rng, shape\) method"):
        tc.calibrate(SimpleNamespace(llr=UNIT_SHIFT.llr), tc.TECusum(), sensors=3, arl=100)


def test_an_exception_in_sample_reaches_the_caller_unchanged():
    error = KeyError("mine")

    def sample(rng, shape):
        raise error

    with pytest.raises(KeyError) as caught:
        tc.calibrate(SimpleNamespace(llr=UNIT_SHIFT.llr, sample=sample), tc.TECusum(), sensors=3, arl=100)
    assert caught.value is error


# The timer counts CPU time, so it fires inside the simulation however busy the machine is.
INTERRUPTED = """
import signal, tecusum as tc
signal.signal(signal.SIGVTALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_VIRTUAL, 0.3)
try:
    tc.average_run_length(tc.Gaussian(shift=0.1), tc.TECusum(), threshold=8.0, sensors=2000)
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")
def test_ctrl_c_stops_a_long_simulation():
    ended = subprocess.run([sys.executable, "-c", INTERRUPTED], capture_output=True, text=True, timeout=60)
    assert (ended.stdout, ended.stderr) == ("stopped\n", "")
