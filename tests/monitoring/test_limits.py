import subprocess
import sys

import numpy as np
import pytest

import tecusum as tc


@pytest.mark.parametrize(
    ("options", "limit"),
    [
        ({"train": 1e9}, "100,000,000 ticks"),
        ({"train": "30y"}, "100,000,000 ticks"),
        ({"train": "1e300y", "tick": "1ms"}, r"1e\+15 ticks"),
        ({"shift": 1e-300}, "1e-06"),
        ({"shift": -1e100}, r"1e\+15"),
        ({"model": "poisson", "ratio": 1 - 1e-9}, "1.000001"),
        ({"model": "poisson", "ratio": 1e-300}, r"1e\+15"),
        ({"method": "fma", "window": 1e8}, "10,000,000 ticks"),
        ({"method": "fma", "window": "1y"}, "10,000,000 ticks"),
        ({"false_alarm_every": 1e20}, r"1e\+15 ticks"),
    ],
    ids=str,
)
def test_an_absurd_setting_is_refused_at_the_start_with_its_limit(options, limit):
    with pytest.raises(ValueError, match=limit):
        tc.Monitor(["a"], **{"tick": "1s"} | options)


@pytest.mark.parametrize("name", ["drift", "merge", "memory"])
def test_a_huge_length_means_for_ever(name):
    readings = np.random.default_rng(0).normal(size=(300, 1))
    readings[200:230] += 4
    found = [tc.detect(readings, threshold=14, **{name: length}) for length in (1e15, 1e300)]
    assert found[0] == found[1] != []


def test_a_training_that_the_process_may_not_hold_is_refused(monkeypatch):
    def refuse(shape):
        raise MemoryError

    monkeypatch.setattr(np, "empty", refuse)
    with pytest.raises(ValueError, match=r"train must be .* to fit in memory"):
        tc.Monitor(["a"])


@pytest.mark.parametrize(
    ("options", "error"),
    [
        (["--train=1e9"], "--train must be at most 100,000,000 ticks"),
        (["--train=30d", "--method=fma", "--window=1d"], "there are no rows of data"),
    ],
)
def test_watch_refuses_before_any_line_but_only_what_no_tick_could_save(options, error):
    command = [sys.executable, "-m", "tecusum", "watch", "-", *options]
    assert error in subprocess.run(command, input="", capture_output=True, text=True).stderr
