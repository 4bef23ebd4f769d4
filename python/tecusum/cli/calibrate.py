"""Find the threshold for a false-alarm interval, or the interval of a threshold."""

import argparse

from tecusum import average_run_length, calibrate
from tecusum._base.words import counted
from tecusum._detection.scales import ANY
from tecusum._monitoring.describing import false_alarms_in_words, search_in_words
from tecusum.cli.options.detection import settings_from
from tecusum.cli.options.network import add_network_options, planned_model
from tecusum.cli.report import finite_or_none, print_json, say

configure = add_network_options


def run(args: argparse.Namespace) -> None:
    settings = settings_from(args)
    model, method = planned_model(args, settings), settings.build_method(args.tick)
    if settings.threshold is None:
        found = calibrate(model, method, args.sensors, arl=settings.run_length(args.tick), seed=settings.seed)
    else:
        found = average_run_length(model, method, settings.threshold, args.sensors, seed=settings.seed)
    network = counted(args.sensors, "sensor")
    say(f"{network}, looking for {search_in_words(model, method)}.")
    if args.json:
        interval = [finite_or_none(bound) for bound in found.interval]
        print_json({"threshold": found.threshold, "arl": finite_or_none(found.arl), "interval": interval})
    else:
        print(f"Threshold {found.threshold:.6g}: {false_alarms_in_words(found.arl, args.tick)}.")
        print(
            "95% interval: {:,.0f} to {:,.0f} ticks.".format(
                *(float(f"{bound:.3g}") for bound in found.interval)
            )
        )
    ((name, change),) = settings.change.items()
    if change == ANY and settings.threshold is None:
        say(f"Pass --{name} any with this threshold: --threshold alone looks for one size.")
    if found.advice:
        say(found.advice)
