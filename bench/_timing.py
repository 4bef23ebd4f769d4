"""Times contenders in turns within one run, so that the machine's moods hit them alike."""

import statistics
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple


class Ratio(NamedTuple):
    """The median over turns, and the quartiles."""

    median: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.median:.2f} ({self.low:.2f}-{self.high:.2f})"


def take_turns(contenders: Mapping[str, Callable[[], object]], turns: int = 21) -> dict[str, list[float]]:
    """Each contender's seconds in each turn, after one turn to warm up."""
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(turns + 1):
        for name, contender in contenders.items():
            start = time.perf_counter()
            contender()
            seconds[name].append(time.perf_counter() - start)
    return {name: times[1:] for name, times in seconds.items()}


def ratio(numerators: list[float], denominators: list[float]) -> Ratio:
    low, median, high = statistics.quantiles(a / b for a, b in zip(numerators, denominators, strict=True))
    return Ratio(median, low, high)
