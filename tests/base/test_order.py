"""The light stand-ins for NumPy's order statistics must give its numbers to the last bit."""

import numpy as np
import pytest

from tecusum._base.order import median, quantile_of, tallied


@pytest.mark.parametrize("count", [1, 2, 3, 10, 201])
def test_they_agree_with_numpy(count):
    rows = np.random.default_rng(count).normal(size=(4, count)).round(1)
    assert np.array_equal(median(rows), np.median(rows, axis=1))
    for values in rows:
        assert median(values) == np.median(values)
        assert np.array_equal(tallied(values), np.unique(values, return_counts=True))
        for share in (0, 0.1, 0.75, 0.995, 1):
            assert quantile_of(values, share) == np.quantile(values, share)
