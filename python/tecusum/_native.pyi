from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

__version__: str
KERNEL: str
LANES: int
STAGE_FIELDS: list[list[str]]  # of intake, neighbours, noise and scales

_Alarm = TypeVar("_Alarm")

class Model:
    """Each sensor's log-likelihood ratio as a straight line, or one line for all."""

    slopes: list[float]
    intercepts: list[float]
    def __init__(
        self,
        slopes: list[float],
        intercepts: list[float],
        counts: bool,
        both_directions: bool,
    ) -> None:
        """With both directions, each sensor has a second line, after all the first ones."""
    @staticmethod
    def gaussian(sensors: Sequence[Sequence[float]]) -> Model:
        """From a mean, sigma and shift for each sensor."""
    @staticmethod
    def poisson(sensors: Sequence[Sequence[float]]) -> Model:
        """From a rate and ratio for each sensor."""
    @staticmethod
    def identity() -> Model:
        """For readings that are ratios already."""

class Conditioner:
    """Results are flat, a tick after another."""

    def __init__(self, sensors: int, stages: Sequence[NDArray[np.float64]], phase: int) -> None: ...
    def export(self, stages: Sequence[NDArray[np.float64]]) -> int:
        """Overwrites the stages with what it remembers, and returns the phase."""
    def residuals(self, readings: NDArray[np.float64], scale: int | None) -> NDArray[np.float64]:
        """Takes the ticks, and returns the residuals of that scale."""
    def rehearse_signals(self, readings: NDArray[np.float64], first: int, count: int) -> NDArray[np.float64]:
        """A table of those signals, and one of their backgrounds. `first` is a multiple of LANES."""
    def rehearse_residuals(
        self, signals: NDArray[np.float64], backgrounds: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Tables of roughness, level, variance, and each scale's error."""

def running_means(values: NDArray[np.float64], rate: float) -> NDArray[np.float64]: ...
def column_sums(values: NDArray[np.float64], of_sizes: bool) -> NDArray[np.float64]:
    """Each column's sum without its NaNs, and then each one's count. `of_sizes` drops the signs."""

class Method:
    """`name` and `parameters` are those of a line in the list in rust/core/src/method/mod.rs."""

    def __init__(self, name: str, parameters: Sequence[float]) -> None: ...

class Shortcut:
    """From a monitor's readings to its detector. Without `columns`, they go to it as they are."""

    def __init__(
        self, detector: Detector[Any], names: list[str], columns: list[int], missing: list[float], /
    ) -> None: ...

def update_method(cls: type, doc: str, /) -> Any:
    """An `update` for `cls` that tries an instance's `_shortcut`, and calls `_take_alarm` or `_update`."""

class Detector(Generic[_Alarm]):
    """A subclass supplies `_as_tick`, which converts what `update` cannot, and `_make_alarm`."""

    def update(self, readings: ArrayLike | Sequence[float | None], /) -> _Alarm | None:
        """Take one tick: a reading for each sensor. NaN, None and masked values are missing readings."""
    def reset(self) -> None:
        """Forget all evidence, and count ticks from 0 again."""
    @property
    def stored_values(self) -> int:
        """The number of values that the method stores: the paper's cost table."""
    @property
    def conditioning_values(self) -> int:
        """The number of values that conditioning and a second direction need beside those."""
    @property
    def ticks(self) -> int:
        """The number of ticks taken so far."""
    @property
    def statistic(self) -> float:
        """The global statistic T of the last tick."""
    @property
    def threshold(self) -> float: ...
    @property
    def sensors(self) -> int: ...
    def _start(
        self,
        members: Sequence[tuple[Model, Method, float]],
        threshold: float,
        sensors: int,
        timing: bool,
        is_plug_in: bool,
    ) -> None: ...
    def _condition(self, conditioner: Conditioner) -> None: ...
    def _export(self, stages: Sequence[NDArray[np.float64]]) -> int: ...
    def _keep_recent(self, kept: NDArray[np.float64] | None) -> None: ...
    def _recent(self) -> NDArray[np.float64]: ...
    def _trace_members(self, readings: NDArray[np.float64], traces: NDArray[np.float64]) -> None:
        """As `_run`, and fills the (ticks, members) `traces` with each member's unweighted statistic."""
    def _snapshot(
        self, member: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], tuple[int, int, bool]]:
        """The arguments of `_restore`."""
    def _restore(
        self,
        member: int,
        values: NDArray[np.float64],
        starts: NDArray[np.float64],
        counters: tuple[int, int, bool],
    ) -> None:
        """`counters` is the ticks taken, the count at the last restart, and whether a restart is due."""
    def _run(
        self, readings: NDArray[np.float64], trace: NDArray[np.float64] | None, wants_alarms: bool
    ) -> list[tuple[int, float, int, list[tuple[int, float, int | None, float, float, float]]]]:
        """The alarms, as rust/bindings/src/alarm.rs explains them."""

class Source:
    """Quiet readings for a simulation."""

    @staticmethod
    def gaussian(means: Sequence[float], sigmas: Sequence[float]) -> Source: ...
    @staticmethod
    def poisson(rates: Sequence[float]) -> Source: ...
    @staticmethod
    def resampled(readings: NDArray[np.float64], block_ticks: int) -> Source: ...

class Simulation:
    """An estimate is a threshold, its run length and the 95% margin on the run length's logarithm.

    None stands for an answer that is out of reach.
    """

    def __init__(self, plan: object) -> None: ...
    def calibrate(self, target: float) -> tuple[float, float, float] | None: ...
    def run_length(self, threshold: float) -> tuple[float, float, float] | None: ...
    def delays(
        self,
        bank: tuple[Sequence[tuple[Model, Method]], Conditioner | None],
        threshold: float,
        exposed: Source,
        passage: tuple[int, int, int, int, int],
        runs: int,
    ) -> list[float]:
        """`passage` is the sensors affected, then the length, lag, quiet time before and horizon in ticks."""

# Reading tables. Private to tecusum.recordings.

MAX_LINE_BYTES: int
MAX_LABELS: int
MAX_TALLIES: int

def split_records(text: bytes, separator: int, limit: int) -> list[tuple[int, int, list[str]]]:
    """The line number, byte offset and cells of each record that is not blank."""

def parse_cell(text: str, decimal: str, unit: str = "") -> float | None:
    """NaN for a missing reading, None for text. A multiple of `unit` is converted to it."""

def parse_stamp(text: str, order: str) -> tuple[int, bool, bool, bool] | None:
    """Microseconds, and whether the stamp has a date, a clock time and a zone."""

class RowReader:
    def __init__(
        self,
        shape: tuple[int, int, list[str], int, bool],  # separator, width, header, first line, has comments
        columns: list[tuple[int, str, str]],  # index, decimal mark, unit
        missing: tuple[list[str], list[float]],
        stamp_time: tuple[list[int], str, bool] | None,  # columns, date order, whether dated
        number_time: tuple[tuple[int, str, str], float] | None,  # column, scale
        labels: list[list[int]],  # sets of columns whose contents are numbered
    ) -> None: ...
    def feed(
        self, chunk: bytes, last: bool
    ) -> tuple[
        NDArray[np.int64], NDArray[np.int64], NDArray[np.bool_], NDArray[np.float64], NDArray[np.int64]
    ]:
        """Lines, times, which are zoned, flat values and label codes. OverflowError(line) if too long."""
    def labels(self) -> list[list[list[str]]]:
        """For each set of label columns, the cells behind each code."""
    def new_names(self) -> list[str]:
        """Columns that only later headers have."""
    def faults(self) -> list[tuple[int, int, str]]:
        """Count, first line and excerpt of untimed, overlong, short and cut rows, then of each column."""

class ColumnTallies:
    def __init__(self, columns: int) -> None: ...
    def add(self, values: NDArray[np.float64]) -> None: ...
    def add_at(self, places: NDArray[np.int64], values: NDArray[np.float64]) -> None:
        """Adds each value to the tally at its place, making more tallies as needed."""
    def results(self) -> list[tuple[int, float, tuple[float, ...], tuple[float, ...], int]]:
        """Count, sum, each end (three values with their counts, and a fourth), and steps of one."""
