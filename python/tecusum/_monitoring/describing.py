"""What was assumed and what was found, in words and as JSON fields."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping

from tecusum._base.words import counted, in_words, listed
from tecusum._detection.conditioning.model import Conditioned
from tecusum._detection.methods import Method
from tecusum._detection.models import Gaussian, Poisson
from tecusum._monitoring.events import Event
from tecusum._monitoring.training import Baseline

TimeOf = Callable[[int], str | float | None]


def left_out(heading: str, reasons: Mapping[str, str]) -> Iterator[str]:
    by_reason: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        by_reason.setdefault(reason, []).append(name)
    for reason, names in by_reason.items():
        yield (f"{heading} {listed(names, 20)}: {reason}.")


def assumptions(baseline: Baseline, tick_seconds: float | None) -> Iterator[str]:
    yield (f"Watching {counted(len(baseline.sensors), 'sensor')}: {listed(baseline.sensors, 20)}.")
    yield from left_out("Dropped", baseline.dropped)
    yield (f"Looking for {change_in_words(baseline.model)}, with {method_in_words(baseline.method)}.")
    if baseline.run_length is None:
        yield (f"Threshold {baseline.threshold:g}, as given: no false-alarm interval is promised.")
    else:
        yield (
            f"Threshold {baseline.threshold:.4g}: {false_alarms_in_words(baseline.run_length, tick_seconds)}."
        )
    yield from baseline.notes


def false_alarms_in_words(run_length: float, tick_seconds: float | None) -> str:
    if run_length == math.inf:
        return "false alarms too rare to measure, once it has started up"
    return f"about one false alarm in {in_words(float(f'{run_length:.3g}'), tick_seconds)}"


def method_in_words(method: Method) -> str:
    given = (f"{name} {value:g}" for name, value in vars(method).items() if value is not None)
    return ", ".join([type(method).__name__, *given])


def change_in_words(model: Gaussian | Poisson | Conditioned) -> str:
    clean = model._clean if isinstance(model, Conditioned) else model
    if isinstance(clean, Poisson):
        ratios = " or ".join(f"{one.ratio:.3g}" for one in clean._directions())
        return f"counts at {ratios} times their usual rate"
    way = "rise or drop" if clean.direction == "both" else "rise" if clean.shift > 0 else "drop"
    return f"a {way} of {abs(clean.shift):g} sigma"


def event_fields(event: Event, time_of: TimeOf) -> dict[str, object]:
    ticks = {"onset": event.onset_tick, "alarm": event.alarm_tick, "end": event.end_tick}
    return {
        **{f"{name}_tick": tick for name, tick in ticks.items()},
        **{f"{name}_time": time_of(tick) for name, tick in ticks.items()},
        "sensors": event.sensors,
        # JSON has no infinity.
        "peak": min(event.peak, sys.float_info.max),
    }


def time_in_words(tick: int, time_of: TimeOf) -> str:
    time = time_of(tick)
    return f"tick {tick}" if time is None else time if isinstance(time, str) else f"{time:.15g}"
