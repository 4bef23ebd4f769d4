"""The options of `tecusum detect` as Python keywords, and back again for storing."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from tecusum._base.checks import flag, must, real
from tecusum._base.lengths import Length
from tecusum._base.messages import Message, setting
from tecusum._detection.scales import ANY
from tecusum._monitoring.describing import Say, what_was_read
from tecusum._monitoring.quiet import QuietRecording
from tecusum._monitoring.settings import Change, Settings
from tecusum.recordings.formats.frame import name_of
from tecusum.recordings.inputs import opened
from tecusum.recordings.options import ReadOptions


class Options(NamedTuple):
    settings: Settings
    train: Length | None
    reading: ReadOptions


def _length(name: str, value: object) -> Length:
    if isinstance(value, np.timedelta64):
        value = timedelta(seconds=value / np.timedelta64(1, "s"))
    if isinstance(value, timedelta):
        value = f"{value.total_seconds()!r}s"
    elif not isinstance(value, str):
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(must(name, "be a number of ticks, or a duration such as '90s'", value))
        value = str(value)
    try:
        return Length.parse(value)
    except ValueError as error:
        raise ValueError(Message("{}: {}", setting(name), error)) from None


def _change(name: str, value: object) -> float | str:
    if not isinstance(value, str):
        return real(name, value)
    if value != ANY:
        raise TypeError(must(name, "be a number or 'any'", value))
    return ANY


def _text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(must(name, "be a string", value))
    return value


def _texts(name: str, value: object) -> tuple[str, ...]:
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not all(isinstance(item, str | numbers.Real | tuple) for item in items):
        raise TypeError(must(name, "be a string or a number, or a list of those", value))
    return tuple(map(name_of, items))


# By a field's annotation, so that a new option needs no line here.
_READERS: dict[object, Any] = {
    Length | None: _length,
    float | None: real,
    Change | None: _change,
    bool: flag,
    str | None: _text,
    tuple[str, ...]: _texts,
}
_FIELDS = {field.name: field for options in (Settings, ReadOptions) for field in fields(options)}
_FIELD_OF = {"name_column": "name_columns", "value_column": "value_columns"}


def read_keywords(keywords: Mapping[str, Any], *, has_baseline: bool = False) -> Options:
    """None stands for an option that is left out."""
    given = {_FIELD_OF.get(name, name): value for name, value in keywords.items() if value is not None}
    train, tick = (_length(name, given.pop(name)) if name in given else None for name in ("train", "tick"))
    if train and has_baseline:
        raise ValueError(Message("give {train} or {baseline}, not both"))
    if flag("no_conditioning", given.pop("no_conditioning", False)):
        given["conditioning"] = False
    for name, value in given.items():
        if name not in _FIELDS or name == "tick_seconds":
            raise TypeError(_unknown(name))
        given[name] = _READERS.get(_FIELDS[name].type, lambda _, value: value)(name, value)
    reading = {field.name: given.pop(field.name) for field in fields(ReadOptions) if field.name in given}
    # A tick cannot be measured in ticks, so a plain number is seconds.
    return Options(
        Settings(**given), train, ReadOptions(**reading, tick_seconds=tick.amount if tick else None)
    )


def read_baseline(
    baseline: Any, reading: ReadOptions, say: Say, sensors: Sequence[str] = ()
) -> QuietRecording:
    """`sensors` name the columns of an array."""
    with opened("baseline", baseline, reading, sensors) as recording:
        say(*what_was_read(recording))
        return QuietRecording.read(recording)


def keywords_of(settings: Settings) -> dict[str, Any]:
    """Plain values that `read_keywords` takes."""
    return {
        name: f"{value.amount!r}{'s' * value.is_seconds}" if isinstance(value, Length) else value
        for name, value in vars(settings).items()
    }


def _unknown(name: str) -> str:
    from difflib import get_close_matches

    known = {*_FIELDS, *_FIELD_OF, "train", "baseline", "tick", "no_conditioning"} - {"tick_seconds"}
    close = get_close_matches(name, known, n=1)
    hint = f"did you mean {close[0]!r}?" if close else "the keywords are the options of tecusum detect"
    return f"unknown keyword {name!r}; {hint}"
