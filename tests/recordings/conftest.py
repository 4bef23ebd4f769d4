import numpy as np
import pytest

from tecusum.recordings import ReadOptions, open_recording


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file, and returns the recording and all its ticks."""

    def read(content, **options):
        path = tmp_path / "readings.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_recording(path, ReadOptions(**options)) as recording:
            ticks = np.concatenate(list(recording.blocks()))
        assert ticks.shape == (recording.ticks, len(recording.sensors))
        return recording, ticks

    return read
