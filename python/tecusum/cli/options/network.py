"""A network described by options, for the commands that need no recording."""

import argparse

from tecusum._detection.models.base import BuiltInModel
from tecusum._monitoring.settings import Settings
from tecusum.cli.options.detection import add_detection_options, length


def add_network_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the network").add_argument
    add("--sensors", type=int, default=10, metavar="N", help="how many sensors (default 10)")
    add("--rate", type=float, metavar="COUNTS", help="poisson: the quiet count a tick")
    add(
        "--train",
        type=length,
        metavar="LENGTH",
        help="allow for a baseline learnt from this much (default: exact)",
    )
    add_detection_options(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")


def planned_model(args: argparse.Namespace, settings: Settings) -> BuiltInModel:
    fitted_on = None if args.train is None else args.train.ticks("train", args.tick, least=2)
    if (args.rate is not None) != settings.model_class._ARE_COUNTS:
        raise ValueError("--model poisson and --rate, the quiet count a tick, go together")
    return settings.planned_model(1.0 if args.rate is None else args.rate, fitted_on)
