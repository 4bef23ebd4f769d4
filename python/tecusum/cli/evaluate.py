"""Find what share of passing events each method would detect, and how soon."""

import argparse
import math
from dataclasses import replace
from typing import Any

from tecusum import Evaluation, evaluate
from tecusum._base.lengths import Length
from tecusum._base.words import in_words, table
from tecusum._detection.scales import ANY
from tecusum._monitoring.describing import false_alarms_in_words
from tecusum._monitoring.settings import DEFAULT_CHANGES, METHODS, Settings
from tecusum.cli.options.detection import length, settings_from
from tecusum.cli.options.network import add_network_options, planned_model
from tecusum.cli.report import finite_or_none, print_json, say


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the event", "Without --method, every method is compared.").add_argument
    add(
        "--size",
        type=float,
        metavar="S",
        help="its true shift or ratio (default: the one looked for; 1 or 1.5 for any)",
    )
    add("--length", type=length, default=Length(100), help="each sensor's exposure (default 100 ticks)")
    add(
        "--lag",
        type=length,
        default=Length(0),
        metavar="LENGTH",
        help="from one sensor to the next (default 0)",
    )
    add("--affected", type=int, metavar="N", help="how many sensors it meets (default 3)")
    add(
        "--after",
        type=length,
        default=Length(1500),
        metavar="LENGTH",
        help="quiet time first (default 1500 ticks)",
    )
    add("--runs", type=int, default=4000, metavar="N", help="how many events to simulate (default 4000)")
    add_network_options(parser)


def run(args: argparse.Namespace) -> None:
    if args.threshold is not None and args.method is None:
        raise ValueError("--threshold needs --method, because each method has thresholds of its own")
    event = {
        "affected": min(3, args.sensors) if args.affected is None else args.affected,
        "length": args.length.ticks("length", args.tick),
        "lag": args.lag.ticks("lag", args.tick, least=0),
        "after": args.after.ticks("after", args.tick, least=0),
    }
    results = {}
    for settings in _each_method(args):
        model = planned_model(args, settings)
        arl = settings.run_length(args.tick) if settings.threshold is None else None
        method = settings.build_method(args.tick)
        size = _event_size(args.size, settings)
        options = {"size": size, "arl": arl, "threshold": settings.threshold, "runs": args.runs}
        results[settings.method] = evaluate(
            model, method, args.sensors, seed=settings.seed, **event, **options
        )

    ((change, looked_for),) = settings.change.items()
    shown = looked_for if size is None else size
    say(
        f"An event of {change} {shown:g} on {event['affected']} of {args.sensors} sensors, for "
        f"{in_words(event['length'], args.tick)} each, {in_words(event['lag'], args.tick)} apart."
    )
    if arl is not None:
        say(f"Each threshold gives {false_alarms_in_words(arl, args.tick)}.")
    if args.json:
        for name, found in results.items():
            fields = {"method": name, "threshold": found.threshold, "detected": found.detected}
            print_json({**fields, "interval": found.interval, "delay": finite_or_none(found.delay)})
    else:
        header = ["method", "threshold", "detected", "95% interval", "median delay"]
        print(table(header, (_row(name, found, args.tick) for name, found in results.items())))


def _event_size(given: float | None, settings: Settings) -> float | None:
    """None stands for the one size that is looked for."""
    ((name, change),) = settings.change.items()
    if given is not None or change != ANY:
        return given
    one_size: dict[str, Any] = {name: DEFAULT_CHANGES[name]}
    return float(replace(settings, **one_size).planned_model()._change())


def _each_method(args: argparse.Namespace) -> list[Settings]:
    if args.method is not None:
        return [settings_from(args)]
    return [
        settings_from(args, method=name, **dict.fromkeys(Settings.not_taken_by(name))) for name in METHODS
    ]


def _row(name: str, found: Evaluation, tick_seconds: float | None) -> list[str]:
    delay = "" if math.isnan(found.delay) else in_words(found.delay, tick_seconds)
    return [
        name,
        f"{found.threshold:.4g}",
        f"{found.detected:.1%}",
        "{:.1%} to {:.1%}".format(*found.interval),
        delay,
    ]
