"""Times contenders in turns within one run, so that the machine's moods hit them alike."""

import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ._tables import rounded

Turns = dict[str, list[float]]
"""Each contender's seconds for one unit of work, in each turn."""


class Job(NamedTuple):
    work: Callable[[], object]
    units: int = 1
    """The ticks or readings in `work`."""
    prepare: Callable[[], object] = lambda: None
    """Runs just before it, untimed."""


class Ratio(NamedTuple):
    """The median over turns, and the quartiles."""

    median: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{rounded(self.median)} ({rounded(self.low)} to {rounded(self.high)})"


def take_turns(
    jobs: Mapping[str, Job], turns: int = 21, warm_up: int = 1, clock: Callable[[], float] = time.thread_time
) -> Turns:
    """The default clock stands still while another process has the core."""
    seconds: Turns = {name: [] for name in jobs}
    for _ in range(warm_up + turns):
        for name, job in jobs.items():
            job.prepare()
            start = clock()
            job.work()
            seconds[name].append((clock() - start) / job.units)
    return {name: times[warm_up:] for name, times in seconds.items()}


def repeated(work: Callable[[], object], times: int) -> Callable[[], object]:
    return lambda: [work() for _ in range(times)]


def ratio(numerators: Sequence[float], denominators: Sequence[float]) -> Ratio:
    ratios = (a / b for a, b in zip(numerators, denominators, strict=True))
    low, median, high = statistics.quantiles(ratios, method="inclusive")
    return Ratio(median, low, high)


def nanoseconds(seconds: Sequence[float]) -> str:
    return rounded(statistics.median(seconds) * 1e9)
