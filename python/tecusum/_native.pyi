import numpy as np
from numpy.typing import NDArray

__version__: str

# Reading tables. Private to tecusum.recordings.

MAX_LINE_BYTES: int

def split_records(text: bytes, separator: int, limit: int) -> list[tuple[int, int, list[str]]]:
    """The line number, byte offset and cells of each record that is not blank."""

def parse_cell(text: str, decimal: str) -> float | None:
    """NaN for a missing reading, None for text."""

def parse_stamp(text: str, order: str) -> tuple[int, bool, bool, bool] | None:
    """Microseconds, and whether the stamp has a date, a clock time and a zone."""

class RowReader:
    def __init__(
        self,
        shape: tuple[int, int, int],  # separator, cells in a row, first line's number
        columns: list[tuple[int, str, str]],  # index, decimal mark, unit
        missing: tuple[list[str], list[float]],
        stamp_time: tuple[list[int], str, bool] | None,  # columns, date order, whether dated
        number_time: tuple[tuple[int, str, str], float] | None,  # column, scale
    ) -> None: ...
    def feed(
        self, chunk: bytes, last: bool
    ) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.bool_], NDArray[np.float64]]:
        """Lines, times, which times are zoned, and flat values. Raises OverflowError(line) if too long."""
    def faults(self) -> list[tuple[int, int, str]]:
        """Count, first line and excerpt of untimed, overlong, short and cut rows, then of each column."""

class ColumnTallies:
    def __init__(self, columns: int) -> None: ...
    def add(self, values: NDArray[np.float64]) -> None: ...
    def results(self) -> list[tuple[int, float, tuple[float, int, float], tuple[float, int, float], int]]:
        """Count, sum, lowest and highest (value, occurrences, runner-up), and steps of exactly one."""
