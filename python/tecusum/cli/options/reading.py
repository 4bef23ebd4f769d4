"""The options of every command that reads a recording."""

import argparse

from tecusum.recordings import ReadOptions
from tecusum.recordings.options import DATE_ORDERS, DECIMALS, SEPARATORS


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file", "Each is worked out from the file if left out.")
    group.add_argument(
        "--columns",
        action="extend",
        nargs="+",
        metavar="NAME",
        help="the sensors: names, patterns such as 'pm*' or positions from 1, split by spaces or commas",
    )
    group.add_argument(
        "--missing",
        action="append",
        metavar="VALUE",
        help="a number or word that means no reading, as in --missing=-200; may be repeated",
    )
    group.add_argument(
        "--time-column",
        metavar="NAME",
        help="the column of times, or DATE,TIME for two, or 'none' to take each row as one tick",
    )
    group.add_argument(
        "--name-column",
        action="append",
        metavar="NAME",
        help="a column or JSON key that says which sensor each row is from, or 'none'; may be repeated",
    )
    group.add_argument(
        "--value-column",
        action="append",
        metavar="NAME",
        help="a column of readings, where rows name their sensor; may be repeated",
    )
    group.add_argument("--date-order", choices=DATE_ORDERS, help="how to read dates such as 01/02/2024")
    group.add_argument("--timezone", metavar="ZONE", help="the zone of local times, such as Europe/Paris")
    group.add_argument("--separator", metavar="MARK", help=f"one character, or {', '.join(SEPARATORS)}")
    group.add_argument("--decimal", choices=DECIMALS, help="the decimal mark in numbers such as 1,234")
    group.add_argument("--encoding", metavar="NAME", help="the text encoding, such as cp1250")


def reading_options(args: argparse.Namespace, tick_seconds: float | None = None) -> ReadOptions:
    """Raises `RecordingError` for a value that is not accepted."""
    return ReadOptions(
        columns=tuple(args.columns or ()),
        missing=tuple(args.missing or ()),
        time_column=args.time_column,
        name_columns=tuple(args.name_column or ()),
        value_columns=tuple(args.value_column or ()),
        date_order=args.date_order,
        tick_seconds=tick_seconds,
        encoding=args.encoding,
        decimal=args.decimal,
        separator=args.separator,
        timezone=args.timezone,
    )


def reading_arguments(args: argparse.Namespace) -> list[str]:
    """The reading options that were given, as words for another command."""
    parser = argparse.ArgumentParser()
    add_reading_options(parser)
    words: list[str] = []
    for name in vars(parser.parse_args([])):
        given = getattr(args, name)
        for value in [] if given is None else given if isinstance(given, list) else [given]:
            option = f"--{name.replace('_', '-')}"
            words += [f"{option}={value}"] if value.startswith("-") else [option, value]
    return words
