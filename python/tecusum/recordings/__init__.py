"""Files and lines in, regular ticks out."""

from ._columns import SensorSummary
from ._health import Health, check_health
from ._line import CsvLines, Line, Stamp, read_cells, read_json_line, read_stamp
from ._messages import RecordingError, plain
from ._options import ReadOptions
from ._recording import Recording, open_recording

__all__ = [
    "CsvLines",
    "Health",
    "Line",
    "ReadOptions",
    "Recording",
    "RecordingError",
    "SensorSummary",
    "Stamp",
    "check_health",
    "open_recording",
    "plain",
    "read_cells",
    "read_json_line",
    "read_stamp",
]
