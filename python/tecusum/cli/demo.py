"""Simulate a faint plume crossing ten sensors, and find it."""

import argparse
from collections.abc import Iterator

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._base.checks import whole
from tecusum._base.lengths import Length
from tecusum._monitoring.events import Event
from tecusum._monitoring.replay import find_events
from tecusum._monitoring.settings import Settings
from tecusum._pictures.plot import Plot, add_plot_option
from tecusum.cli.report import print_events, say

_TRAINING, _ARRIVAL, _TICKS = 3000, 4000, 5400
_HEIGHT, _EXPOSURE, _LAG = 0.6, 120, 60
_IN_PATH = range(2, 8)


class Plume:
    """Ten noisy sensors with levels of their own. The plume meets six of them, one after another."""

    sensors = tuple(f"s{number}" for number in range(10))
    ticks = _TICKS
    tick_seconds: float | None = 1.0

    def __init__(self, seed: int) -> None:
        rng = np.random.default_rng(whole("--seed", seed, 0))
        self.starts = {sensor: _ARRIVAL + _LAG * order for order, sensor in enumerate(_IN_PATH)}
        sigmas = rng.standard_normal((self.ticks, len(self.sensors)))
        for sensor, start in self.starts.items():
            sigmas[start : start + _EXPOSURE, sensor] += _HEIGHT
        self.readings = rng.uniform(1.8, 2.2, len(self.sensors)) + 0.05 * sigmas

    def blocks(self) -> Iterator[Floats]:
        yield self.readings


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="another seed gives other noise")
    add_plot_option(parser)


def run(args: argparse.Namespace) -> None:
    plot = None if args.plot is None else Plot(args.plot)
    plume = Plume(args.seed)
    say(f"Simulated {_TICKS:,} seconds of ten sensors. The plume is only {_HEIGHT:g} sigma high.")
    settings = Settings(shift=0.5, false_alarm_every=Length.parse("1d"))
    events = list(find_events(plume, settings, Length(_TRAINING), plot))
    print()
    print_events(events, lambda _: None)
    print()
    _print_truth(plume, events)
    if plot:
        truth = {plume.sensors[at]: range(start, start + _EXPOSURE) for at, start in plume.starts.items()}
        plot.save(f"A simulated plume, {_HEIGHT:g} sigma high", lambda _: None, truth)


def _print_truth(plume: Plume, events: list[Event]) -> None:
    end = max(plume.starts.values()) + _EXPOSURE - 1
    names = ", ".join(plume.sensors[sensor] for sensor in plume.starts)
    print(f"Truth: the plume crossed {names} from tick {_ARRIVAL} to tick {end}.")
    during = [event for event in events if event.alarm_tick <= end + _EXPOSURE and event.end_tick >= _ARRIVAL]
    if not during:
        print("It was missed.")
    elif (delay := during[0].alarm_tick - _ARRIVAL) >= 0:
        print(f"Found {delay} seconds after it reached the first sensor.")
    else:
        print("Found, in an event that a false alarm had begun.")
    print(f"False events: {len(events) - len(during)}.")
