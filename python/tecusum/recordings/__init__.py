"""Files in, regular ticks out."""

from ._columns import SensorSummary
from ._messages import RecordingError, plain
from ._options import ReadOptions
from ._recording import Recording, open_recording

__all__ = ["ReadOptions", "Recording", "RecordingError", "SensorSummary", "open_recording", "plain"]
