"""Choosing sensors by a name, its end, or a pattern."""

from collections.abc import Sequence
from fnmatch import fnmatchcase


def matches(names: Sequence[str], patterns: Sequence[str]) -> bool:
    """A pattern is for a whole name, or for any end of it that starts a field."""
    if not patterns:
        return False
    ends = {name[at + 1 :] for name in names for at, mark in enumerate(f" {name}", -1) if mark in "/. "} - {
        ""
    }
    parts = [part for pattern in patterns for part in {pattern, *pattern.split(",")}]
    return any(end == part or fnmatchcase(end.casefold(), part.casefold()) for end in ends for part in parts)
