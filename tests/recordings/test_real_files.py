import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tecusum.recordings import ReadOptions, RecordingError, open_recording

WIDE_EXPORTS = [
    "campbell_toa5.dat",
    "geigerlog_gmc300_cps.log",
    "hobo_hoboware.csv",
    "hobo_mx.csv",
    "purpleair_sd.csv",
    "sensor_community_sds011.csv",
    "skab_semicolon.csv",
    "uci_airquality_semicolon.csv",
]


@pytest.mark.parametrize("name", WIDE_EXPORTS)
def test_logger_exports(real_data, name):
    expected = json.loads((real_data / "exports" / "expected.json").read_bytes())[name]
    options = ReadOptions(missing=("-200",) if name.startswith("uci") else ())
    with open_recording(real_data / "exports" / name, options) as recording:
        assert sum(map(len, recording.blocks())) == recording.ticks
    for fact in ("rows", "first_time", "last_time"):
        assert getattr(recording, fact) == expected[fact]
    assert list(recording.time_columns) == expected["time_columns"]
    for sensor, facts in expected["sensors"].items():
        assert recording.summaries[sensor].count == facts["count"]
        assert recording.summaries[sensor].mean == pytest.approx(facts["mean"], rel=1e-5)


@pytest.mark.parametrize("name", ["home_assistant_history.csv", "influxdb_annotated.csv"])
def test_long_exports_are_not_read_as_wide(real_data, name):
    with pytest.raises(RecordingError, match="which sensor each row is from"):
        open_recording(real_data / "exports" / name)


def test_field_recordings_agree_with_pandas(real_data):
    paths = [*real_data.glob("irss_*/run*.csv"), *real_data.glob("*/readings.csv")]
    assert len(paths) == 36
    for path in paths:
        expected = pd.read_csv(path, index_col=0).dropna(axis=1, how="all")
        with open_recording(path) as recording:
            assert_array_equal(np.concatenate(list(recording.blocks())), expected.to_numpy(float))
        assert (recording.sensors, recording.notes) == (tuple(expected.columns), [])
        assert recording.time_of(40) == expected.index[40]
