"""Simulate a faint plume crossing ten sensors, and find it."""

import argparse

import numpy as np

from tecusum._base.checks import whole
from tecusum._base.lengths import Length
from tecusum._monitoring.coverage import Searched
from tecusum._monitoring.describing import events_in_words
from tecusum._monitoring.events import Event
from tecusum._monitoring.replay import find_events
from tecusum._monitoring.settings import Settings
from tecusum._pictures.plot import Plot
from tecusum.cli.options.detection import add_plot_option
from tecusum.cli.report import say
from tecusum.recordings import ReadOptions
from tecusum.recordings.inputs import ArrayRecording

_TRAINING, _ARRIVAL, _TICKS = 3000, 4000, 5400
_HEIGHT, _EXPOSURE, _LAG = 0.6, 120, 60
_SENSORS = tuple(f"s{number}" for number in range(10))
_EXPOSED = {
    name: range(_ARRIVAL + _LAG * order, _ARRIVAL + _LAG * order + _EXPOSURE)
    for order, name in enumerate(_SENSORS[2:8])
}


def _plume(seed: int) -> ArrayRecording:
    """Ten noisy sensors with levels of their own. The plume meets six of them, one after another."""
    rng = np.random.default_rng(whole("seed", seed, 0))
    sigmas = rng.standard_normal((_TICKS, len(_SENSORS)))
    for name, ticks in _EXPOSED.items():
        sigmas[ticks, _SENSORS.index(name)] += _HEIGHT
    readings = rng.uniform(1.8, 2.2, len(_SENSORS)) + 0.05 * sigmas
    return ArrayRecording(readings, _SENSORS, ReadOptions(tick_seconds=1.0))


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="another seed gives other noise")
    add_plot_option(parser)


def run(args: argparse.Namespace) -> None:
    plot = None if args.plot is None else Plot(args.plot)
    plume = _plume(args.seed)
    say(f"Simulated {_TICKS:,} seconds of ten sensors. The plume is only {_HEIGHT:g} sigma high.")
    settings = Settings(false_alarm_every=Length.parse("1d"))
    observer = plot.follow(plume, settings) if plot else None
    searched = Searched(plume)
    events = list(
        find_events(plume, settings, Length(_TRAINING), say=say, searched=searched, observer=observer)
    )
    print(f"\n{events_in_words(events, searched.summary(len(events)))}\n")
    _print_truth(events)
    if plot:
        plot.draw(f"A simulated plume, {_HEIGHT:g} sigma high", plume.time_of, _EXPOSED)
        say(f"Drew {args.plot}.")


def _print_truth(events: list[Event]) -> None:
    end = max(ticks[-1] for ticks in _EXPOSED.values())
    print(f"Truth: the plume crossed {', '.join(_EXPOSED)} from tick {_ARRIVAL} to tick {end}.")
    during = [event for event in events if event.alarm_tick <= end + _EXPOSURE and event.end_tick >= _ARRIVAL]
    if not during:
        print("It was missed.")
    elif (delay := during[0].alarm_tick - _ARRIVAL) >= 0:
        print(f"Found {delay} seconds after it reached the first sensor.")
    else:
        print("Found, in an event that a false alarm had begun.")
    print(f"False events: {len(events) - len(during)}.")
