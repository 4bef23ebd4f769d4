"""What cannot be simulated to any purpose is refused before the work."""

import io

import numpy as np
import pytest

import tecusum as tc
from tecusum._calibration import progress


class Constant:
    def __init__(self, ratio):
        self.ratio = ratio

    def llr(self, readings):
        return np.full_like(readings, self.ratio)

    def sample(self, rng, shape):
        return np.zeros(shape)


@pytest.mark.parametrize(
    ("model", "sensors", "quiet", "cause"),
    [
        (tc.Gaussian(shift=1e-9), 10, None, "too faint.*larger shift"),
        (tc.Gaussian(shift=1e-300, fitted_on=100), 10, None, "too faint"),
        (tc.Poisson(1e-9), 10, None, "too faint.*larger ratio"),
        (Constant(0.0), 1, None, "the same for every quiet reading"),
        (Constant(1.0), 1, None, "the same for every quiet reading"),
        (tc.Gaussian(), 2, np.full((500, 2), np.nan), "readings on 10 ticks or more, got 0"),
        (tc.Poisson(3), 2, np.full((500, 2), -1), "readings on 10 ticks or more, got 0"),
        (tc.Gaussian(), 10**8, None, "sensors must be at most"),
    ],
)
def test_a_hopeless_request_is_refused(model, sensors, quiet, cause):
    with pytest.raises(ValueError, match=cause):
        tc.calibrate(model, tc.MaxCusum(), sensors, arl=1e6, quiet=quiet)
    with pytest.raises(ValueError, match=cause):
        tc.average_run_length(model, tc.TECusum(), 5, sensors, quiet=quiet)


@pytest.mark.parametrize("model", [tc.Gaussian(shift=0.002), tc.Poisson(1e-3)])
def test_a_faint_change_and_a_short_run_length_are_not(model):
    assert tc.calibrate(model, tc.MaxCusum(), 1, arl=20).arl >= 20


def test_progress_survives_a_terminal_that_has_gone(monkeypatch):
    class Gone(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            raise OSError(5, "Input/output error")

    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr("sys.stderr", Gone())
    with progress.Progress("Calibrating") as line:
        line.report(0.5)
