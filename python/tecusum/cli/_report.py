"""What was assumed and what was found, in words, as a table and as JSON."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence

from tecusum._conditioning.model import Conditioned
from tecusum._methods import Method
from tecusum._models import Gaussian, Poisson
from tecusum._pipeline.events import Event
from tecusum._pipeline.training import Baseline
from tecusum._pipeline.words import counted, in_words, listed
from tecusum.recordings import plain

TimeOf = Callable[[int], str | float | None]


def say(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def say_left_out(heading: str, reasons: Mapping[str, str]) -> None:
    by_reason: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        by_reason.setdefault(reason, []).append(name)
    for reason, names in by_reason.items():
        say(f"{heading} {listed(names, 20)}: {reason}.")


def say_assumptions(baseline: Baseline, tick_seconds: float | None) -> None:
    say(f"Watching {counted(len(baseline.sensors), 'sensor')}: {listed(baseline.sensors, 20)}.")
    say_left_out("Dropped", baseline.dropped)
    say(f"Looking for {change_in_words(baseline.model)}, with {method_in_words(baseline.method)}.")
    if baseline.run_length is None:
        say(f"Threshold {baseline.threshold:g}, as given: no false-alarm interval is promised.")
    else:
        say(
            f"Threshold {baseline.threshold:.4g}: {false_alarms_in_words(baseline.run_length, tick_seconds)}."
        )
    for note in baseline.notes:
        say(note)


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


def finite_or_none(number: float) -> float | None:
    return number if math.isfinite(number) else None


def print_json(fields: Mapping[str, object]) -> None:
    print(json.dumps(fields, allow_nan=False), flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [header, *([plain(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def time_in_words(tick: int, time_of: TimeOf) -> str:
    time = time_of(tick)
    return f"tick {tick}" if time is None else time if isinstance(time, str) else f"{time:.15g}"


def print_events(events: Sequence[Event], time_of: TimeOf) -> None:
    if not events:
        print("No events.")
        return
    rows = (
        [
            str(number),
            *(time_in_words(tick, time_of) for tick in (event.onset_tick, event.alarm_tick, event.end_tick)),
            f"{event.peak:.3g}",
            listed(event.sensors, 8),
        ]
        for number, event in enumerate(events, 1)
    )
    print_table(["event", "onset", "first alarm", "last alarm", "peak", "sensors, strongest first"], rows)
