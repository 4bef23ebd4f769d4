"""The `tecusum` command. Results go to standard output, everything else to standard error."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from types import ModuleType

from tecusum import __version__
from tecusum._base.messages import as_flags
from tecusum._base.words import plain

_COMMANDS = ("demo", "detect", "inspect", "calibrate", "evaluate", "watch")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status: 0, or 2 for bad options or input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A sensor's name must not stop the report where the terminal cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
    modules = _modules(sys.argv[1:] if argv is None else argv)
    parser = _parser(modules)
    args = parser.parse_args(argv)
    if args.command is None:
        parser.print_help(sys.stderr)
        return 2
    try:
        modules[args.command].run(args)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants. Python flushes once more on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError) as error:
        print(f"tecusum {args.command}: error: {plain(as_flags(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _modules(argv: Sequence[str]) -> dict[str, ModuleType]:
    """Only the command that is asked for, if any, because the others would take a hub's time and memory."""
    names = argv[:1] if argv and argv[0] in _COMMANDS else _COMMANDS
    return {name: importlib.import_module(f"tecusum.cli.{name}") for name in names}


def _parser(modules: dict[str, ModuleType]) -> argparse.ArgumentParser:
    # Abbreviations are off, because a later option could make a working one ambiguous.
    parser = argparse.ArgumentParser(
        prog="tecusum",
        description="Detect faint events that pass through a network of sensors.",
        epilog="A LENGTH is a number of ticks, or a duration such as 90s, 10m, 2h, 30d or 1y.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"tecusum {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, module in modules.items():
        about = module.__doc__
        module.configure(
            commands.add_parser(name, help=about, description=about, epilog=parser.epilog, allow_abbrev=False)
        )
    return parser
