import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tecusum.recordings import open_recording


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["irss_*/run*.csv", "*/readings.csv"])
def test_field_recordings_agree_with_pandas(real_data, pattern):
    paths = sorted(real_data.glob(pattern))
    assert paths, f"nothing in {real_data} matches {pattern}"
    for path in paths:
        expected = pd.read_csv(path, index_col=0).dropna(axis=1, how="all")
        with open_recording(path) as recording:
            assert_array_equal(np.concatenate(list(recording.blocks())), expected.to_numpy(float))
        assert (recording.sensors, recording.notes) == (tuple(expected.columns), [])
        assert recording.time_of(40) == expected.index[40]
