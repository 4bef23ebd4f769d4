"""The `tecusum` command. Results go to standard output, everything else to standard error."""

import importlib
import sys
from collections.abc import Sequence
from types import ModuleType

from tecusum import __version__
from tecusum._base import streams
from tecusum._base.messages import as_flags
from tecusum.cli.report import say
from tecusum.cli.usage import Parser, without_passwords

_COMMANDS = ("demo", "detect", "inspect", "calibrate", "evaluate", "watch")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status: 0, or 2 for bad options or input."""
    with streams.for_a_command():
        return _run(sys.argv[1:] if argv is None else argv)


def _run(argv: Sequence[str]) -> int:
    modules = _modules(argv)
    parser = _parser(modules)
    args = parser.parsed(argv)
    if args.command is None:
        streams.write_note(parser.format_help())
        return 2
    try:
        # The service has other outputs, so its sink for this one decides.
        if args.command != "watch":
            streams.require_standard_output()
        modules[args.command].run(args)
        if sys.stdout:
            sys.stdout.flush()
    except BrokenPipeError:
        pass  # The reader, such as `head`, has all it wants.
    except (ValueError, OSError, MemoryError) as error:
        cause = "there is not enough memory for this" if isinstance(error, MemoryError) else as_flags(error)
        say(f"tecusum {args.command}: error: {without_passwords(cause)}")
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _modules(argv: Sequence[str]) -> dict[str, ModuleType]:
    """Only the command that is asked for, if any, because the others would take a hub's time and memory."""
    names = argv[:1] if argv and argv[0] in _COMMANDS else _COMMANDS
    return {name: importlib.import_module(f"tecusum.cli.{name}") for name in names}


def _parser(modules: dict[str, ModuleType]) -> Parser:
    # Abbreviations are off, because a later option could make a working one ambiguous.
    parser = Parser(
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
