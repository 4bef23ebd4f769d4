"""What the reader says to people."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager


class RecordingError(ValueError):
    """A recording cannot be read. The message names the file, the cause and what helps."""


def plain(text: str) -> str:
    r"""Make text from a file safe to show in a terminal.

    >>> print(plain("CO\x1b[2J \u00b0C"))
    CO\x1b[2J °C
    """
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(text: str) -> str:
    text = text.strip()
    return f"'{plain(text if len(text) <= 80 else text[:77] + '...')}'"


def listed(names: Sequence[str], most: int = 12) -> str:
    shown = ", ".join(map(quoted, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@contextmanager
def naming_file(name: str) -> Iterator[None]:
    """Put the file's name on any failure, so that the code below need not carry it."""
    try:
        yield
    except RecordingError as error:
        raise RecordingError(f"{plain(name)}: {error}") from None
    except OSError as error:
        raise RecordingError(f"{plain(name)}: {error.strerror or error}") from error
