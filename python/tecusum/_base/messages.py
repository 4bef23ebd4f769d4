"""Errors and notes that name settings, which the library spells as keywords and the commands as flags."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Self


class _Setting(NamedTuple):
    name: str
    is_flag: bool

    def __str__(self) -> str:
        return f"--{self.name.replace('_', '-')}" if self.is_flag else self.name

    def __format__(self, value: str) -> str:
        name = str(self)
        if self.is_flag:
            return f"{name} {value}" if value and value[0] != "=" else name + value
        return f'`{name}="{value.removeprefix("=")}"`' if value else f"`{name}`"


class Message(str):
    """Text that keeps its settings as data. In the template, `{}` is a value and `{name}` is a setting.

    Values are never searched, so a user's text stays as it is.

    >>> message = Message("{} is too few; give {false_alarm_every} or {model:poisson}", "--2")
    >>> print(message)
    --2 is too few; give `false_alarm_every` or `model="poisson"`
    >>> print(as_flags(message))
    --2 is too few; give --false-alarm-every or --model poisson
    """

    template: str
    values: tuple[object, ...]

    def __new__(cls, template: str, *values: object, has_flags: bool = False) -> Self:
        settings = {name: _Setting(name, has_flags) for name in re.findall(r"\{([a-z_]+)", template)}
        text = template.format(*(_respelt(value, has_flags) for value in values), **settings)
        message = super().__new__(cls, text)
        message.template, message.values = template, values
        return message

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        # Pickles may name public classes only.
        return str, (str(self),)


def setting(name: str) -> Message:
    """The bare name, as the subject of a sentence."""
    return Message(f"{{{name}!s}}")


def as_flags(text: str | Exception) -> str:
    spelt: str = _respelt(text, True)
    return spelt


def as_keywords(text: str | Exception) -> str:
    spelt: str = _respelt(text, False)
    return spelt


def _respelt(value: object, has_flags: bool) -> Any:
    if isinstance(value, Exception):
        value = value.args[0] if value.args and isinstance(value.args[0], Message) else str(value)
    if isinstance(value, Message):
        return Message(value.template, *value.values, has_flags=has_flags)
    return value


@contextmanager
def core_settings() -> Iterator[None]:
    """For calls in which every parameter that the core can refuse is one of the user's settings."""
    try:
        yield
    except ValueError as error:
        if (name := getattr(error, "setting", None)) is None:
            raise
        raise ValueError(Message("{}{}", setting(name), str(error).removeprefix(name))) from None
