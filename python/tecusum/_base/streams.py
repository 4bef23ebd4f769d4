"""Standard output holds the results, which never depend on what becomes of standard error."""

import contextlib
import io
import os
import sys
from collections.abc import Iterator


def write_note(text: str) -> None:
    """To standard error, or nowhere if that is closed, full or no longer read."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError, ValueError):
            sys.stderr.write(text)
            sys.stderr.flush()


def notes_reach_a_terminal() -> bool:
    try:
        return sys.stderr is not None and sys.stderr.isatty()
    except ValueError:
        return False


def require_standard_output() -> None:
    if sys.stdout is None:
        raise ValueError("standard output is closed, so the results would be lost")


@contextlib.contextmanager
def for_a_command() -> Iterator[None]:
    """Takes charge of the process's three streams, so it is not for the library."""
    # Otherwise the next file to be opened would take a closed stream's number, and be written to as that.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)
    # For a standard error of None, `print` and argparse use standard output.
    sys.stderr = sys.stderr or open(os.devnull, "w")  # noqa: SIM115
    sys.stdin = sys.stdin or open(os.devnull)  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A sensor's name must not stop the report where the terminal cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        yield
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            try:
                stream.flush()
            except OSError:
                # Python flushes once more on its way out, and a failure there changes the exit status.
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
