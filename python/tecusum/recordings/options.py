"""The choices that a file cannot always make for itself."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from tecusum.recordings.errors import RecordingError, quoted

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
            ("--date-order", self.date_order, DATE_ORDERS),
            ("--decimal", self.decimal, DECIMALS),
        ):
            if choice is not None and choice not in accepted:
                raise RecordingError(f"{option} is {quoted(choice)}; use {' or '.join(accepted)}")
        if self.tick_seconds is not None and not 1e-9 <= self.tick_seconds <= 1e10:
            raise RecordingError(f"--tick is {self.tick_seconds} seconds; use from 1e-9 to 1e10")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding).decode(self.encoding, "replace")
            except (LookupError, ValueError):
                raise RecordingError(
                    f"--encoding {quoted(self.encoding)} is unknown; use a name such as utf-8 or cp1250"
                ) from None
        self.separator_character()
        self.zone()

    def separator_character(self) -> str | None:
        if self.separator is None:
            return None
        character = {**SEPARATORS, "\\t": "\t"}.get(self.separator, self.separator)
        if len(character) != 1 or not character.isascii() or character.isalnum() or character in '"\r\n':
            raise RecordingError(
                f"--separator is {quoted(character)}; use one punctuation mark, or {', '.join(SEPARATORS)}"
            )
        return character

    def zone(self) -> ZoneInfo | None:
        try:
            return None if self.timezone is None else ZoneInfo(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise RecordingError(
                f"--timezone {quoted(str(self.timezone))} is unknown; use a name such as Europe/Paris or UTC"
            ) from None
