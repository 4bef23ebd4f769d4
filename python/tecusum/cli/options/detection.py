"""The options that say what to look for, shared by the commands."""

import argparse
import dataclasses
from typing import Any

from tecusum._base.lengths import Length
from tecusum._detection.models.base import DIRECTIONS
from tecusum._detection.scales import ANY
from tecusum._monitoring.settings import (
    DEFAULT_CHANGES,
    DEFAULT_WINDOW,
    METHODS,
    MODELS,
    Settings,
)


def length(text: str) -> Length:
    try:
        return Length.parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def seconds(text: str) -> float:
    """A duration. A tick cannot be measured in ticks, so here a plain number is seconds."""
    if (amount := length(text).amount) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is no time at all; give a duration such as 1s or 5m")
    return amount


def change(text: str) -> float | str:
    try:
        return ANY if text == ANY else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor {ANY}") from None


def add_detection_options(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("what to look for")
    add = group.add_argument
    shift, ratio = (f"any, or {DEFAULT_CHANGES[name]:g} with --threshold" for name in ("shift", "ratio"))
    add("--model", choices=MODELS, help="gaussian for measurements (the default), poisson for counts")
    add("--shift", type=change, metavar="S", help=f"gaussian: the change in sigmas, or any (default {shift})")
    add(
        "--ratio", type=change, metavar="R", help=f"poisson: the factor on the rate, or any (default {ratio})"
    )
    add("--direction", choices=DIRECTIONS, help="a rise (the default), a drop, or either")
    add("--method", choices=METHODS, help=f"how evidence is gathered (default {Settings.method})")
    add(
        "--alpha",
        type=float,
        metavar="A",
        help="te, censored, fma: keep sensors with this share of the strongest",
    )
    add("--window", type=length, metavar="LENGTH", help=f"fma: the window (default {DEFAULT_WINDOW} ticks)")
    add("--memory", type=length, metavar="LENGTH", help="fading: how long evidence is remembered")
    add("--floor", type=float, metavar="B", help="fading: the evidence that a sensor needs before it counts")
    add(
        "--false-alarm-every",
        type=length,
        metavar="LENGTH",
        help="how often you can bear a false alarm (default 30d)",
    )
    add(
        "--threshold",
        type=float,
        metavar="H",
        help="a threshold of your own, in place of --false-alarm-every",
    )
    add("--tick", type=seconds, metavar="DURATION", help="the length of one tick")
    add("--seed", type=int, metavar="N", help="for the simulations (default 0)")
    return group


def add_monitoring_options(parser: argparse.ArgumentParser) -> None:
    """For the commands that learn from real readings."""
    add = add_detection_options(parser).add_argument
    add("--merge", type=length, metavar="LENGTH", help="alarms this close together are one event")
    add = parser.add_argument_group("real sensors").add_argument
    add(
        "--drift",
        type=length,
        metavar="LENGTH",
        help="how slowly the baseline follows; events can last three times this",
    )
    add("--adapt", action="store_true", default=None, help="go on learning: the readings are mostly quiet")
    add("--spikes", action="store_true", default=None, help="let one wild reading raise an event")
    add(
        "--totals",
        action="extend",
        nargs="+",
        metavar="NAME",
        help="running totals to watch as rates, besides those found in training; 'none' stops the guessing",
    )
    add("--resample", action="store_true", default=None, help="calibrate on blocks of the training data")
    add(
        "--no-conditioning",
        dest="conditioning",
        action="store_false",
        default=None,
        help="a fixed baseline and raw readings, as in the paper",
    )


def add_plot_option(parser: argparse.ArgumentParser) -> None:
    about = "draw the sensors, the statistic and the events to a .png or .svg"
    parser.add_argument("--plot", metavar="FILE", help=about)


def settings_from(args: argparse.Namespace, **overrides: Any) -> Settings:
    given = {
        field.name: getattr(args, field.name, None) for field in dataclasses.fields(Settings)
    } | overrides
    return Settings(**{name: value for name, value in given.items() if value is not None})
