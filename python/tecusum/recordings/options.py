"""The choices that a file cannot always make for itself."""

import math
from dataclasses import dataclass
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._base.messages import Message, setting
from tecusum._base.words import quoted
from tecusum._native import parse_cell
from tecusum.recordings.errors import RecordingError

DATE_ORDERS = ("day-first", "month-first", "year-first")
DECIMALS = ("point", "comma")
SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a recording. Whatever is left out is worked out from the file."""

    columns: tuple[str, ...] = ()
    """The sensors: names, patterns such as ``pm*``, or positions from 1."""
    missing: tuple[str, ...] = ()
    """More words or numbers that mean no reading."""
    time_column: str | None = None
    """A name, several joined by commas, or ``none`` to take one row as one tick."""
    name_columns: tuple[str, ...] = ()
    """The columns that say which sensor each row is from, or ``none``."""
    value_columns: tuple[str, ...] = ()
    """The columns of readings, where rows name their sensor."""
    date_order: str | None = None
    tick_seconds: float | None = None
    encoding: str | None = None
    decimal: str | None = None
    separator: str | None = None
    timezone: str | None = None
    """The zone of times that name none, such as ``Europe/Paris``."""

    def __post_init__(self) -> None:
        for name in ("columns", "missing", "name_columns", "value_columns"):
            if isinstance(value := getattr(self, name), str):
                raise TypeError(f"{name} is the string {value!r}; it must be a tuple of strings")
        for option, choice, accepted in (
            ("date_order", self.date_order, DATE_ORDERS),
            ("decimal", self.decimal, DECIMALS),
        ):
            if choice is not None and choice not in accepted:
                raise RecordingError(
                    Message("{} is {}; use {}", setting(option), quoted(choice), " or ".join(accepted))
                )
        if self.tick_seconds is not None and not 1e-9 <= self.tick_seconds <= 1e10:
            raise RecordingError(Message("{tick!s} is {} seconds; use from 1e-9 to 1e10", self.tick_seconds))
        if self.encoding is not None:
            try:
                "a".encode(self.encoding).decode(self.encoding, "replace")
            except (LookupError, ValueError):
                raise RecordingError(
                    Message(
                        "{encoding!s} {} is unknown; use a name such as utf-8 or cp1250",
                        quoted(self.encoding),
                    )
                ) from None
        self.separator_character()
        self.zone()

    def missing_numbers(self) -> tuple[float, ...]:
        return _numbers_in(tuple(self.missing), self.decimal or "either")

    def missing_values(self) -> list[float]:
        """Each of the numbers, and what it is if it has been a float32."""
        numbers = self.missing_numbers()
        return [*numbers, *(float(np.float32(min(max(number, -1e38), 1e38))) for number in numbers)]

    def without_missing(self, readings: Floats) -> Floats:
        """For numbers that were never text: NaN for each that would be no reading in a file."""
        is_missing = np.isinf(readings)
        for number in self.missing_values():
            is_missing |= readings == number
        return np.where(is_missing, np.nan, readings) if is_missing.any() else readings

    def separator_character(self) -> str | None:
        if self.separator is None:
            return None
        character = {**SEPARATORS, "\\t": "\t"}.get(self.separator, self.separator)
        if len(character) != 1 or not character.isascii() or character.isalnum() or character in '"\r\n':
            raise RecordingError(
                Message(
                    "{separator!s} is {}; use one punctuation mark, or {}",
                    quoted(character),
                    ", ".join(SEPARATORS),
                )
            )
        return character

    def zone(self) -> ZoneInfo | None:
        try:
            return None if self.timezone is None else ZoneInfo(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise RecordingError(
                Message(
                    "{timezone!s} {} is unknown; use a name such as Europe/Paris or UTC",
                    quoted(str(self.timezone)),
                )
            ) from None


@lru_cache(maxsize=16)
def _numbers_in(words: tuple[str, ...], decimal: str) -> tuple[float, ...]:
    numbers = (parse_cell(word.strip().encode(errors="replace").decode(), decimal) for word in words)
    return tuple(number for number in numbers if number is not None and not math.isnan(number))
