"""How reading fails."""

from collections.abc import Iterator
from contextlib import contextmanager

from tecusum._base.messages import Message, as_flags, as_keywords
from tecusum._base.words import plain


class RecordingError(ValueError):
    """A recording cannot be read. The message names the file, the cause and what helps."""

    def __str__(self) -> str:
        return as_flags(self.args[0]) if self.args else ""


class DamagedLineError(RecordingError):
    """One line cannot be read. Among good lines, it can be skipped."""


class NoRowsError(RecordingError):
    """There are no rows of data, as in a file that a logger has only begun."""


class NoNumbersError(RecordingError):
    """There are rows, but none of numbers."""


class WrongColumnError(RecordingError):
    """An option names a column that a stream's header lacks. More lines would not help."""


@contextmanager
def naming_file(name: str) -> Iterator[None]:
    """Put the file's name on any failure, so that the code below need not carry it."""
    try:
        yield
    except RecordingError as error:
        raise RecordingError(Message("{}: {}", plain(name), error)) from None
    except OSError as error:
        raise RecordingError(f"{plain(name)}: {error.strerror or error}") from error


@contextmanager
def in_keywords() -> Iterator[None]:
    """For the library's functions, whose errors name keywords, and whose missing files are OSErrors."""
    try:
        yield
    except RecordingError as error:
        raise error.__cause__ or RecordingError(str(as_keywords(error))) from None
