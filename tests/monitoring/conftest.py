import numpy as np
import pytest


@pytest.fixture
def readings():
    """Three sensors with gaps in their readings, and events at ticks 300 and 600."""
    rng = np.random.default_rng(0)
    values = rng.normal(10, 1, (700, 3))
    values[300:340, 1] += 3
    values[600:, 2] += 3
    values[rng.random(values.shape) < 0.03] = np.nan
    return values


@pytest.fixture
def frame(readings):
    pandas = pytest.importorskip("pandas")
    return pandas.DataFrame(
        readings, pandas.date_range("2024-03-01", periods=700, freq="min"), ["a", "b", "c"]
    )
