"""Who sends each row of a stream.

The first lines cannot show who else will turn up. So a sender is known by all its labels, its key, and is
named by those that tell the first senders apart. Two keys that get one name are never averaged.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import permutations

import numpy as np

from tecusum._base.messages import Message
from tecusum._base.state_file import Tree
from tecusum._base.words import quoted
from tecusum.recordings.streams.text import Report
from tecusum.recordings.text.known_fields import is_id
from tecusum.recordings.times.grid import Integers

Key = tuple[tuple[str, str], ...]
"""Each label's header and cell, but for blank ones."""
_MOST_LABELS_REORDERED = 4
_NEVER = np.iinfo(np.int64).min


class Senders:
    def __init__(self, known: Collection[str], remembered: Tree, report: Report) -> None:
        """`known` are the sensors of a baseline or a saved state, whose spelling is kept."""
        self.names: list[str] = []
        """Empty for the only sender of a wide table."""
        self.keys: list[Key] = []
        """The first that each sender had."""
        self._known, self._report = known, report
        self._known_starts = {
            name[:at] for name in known for at, mark in enumerate(f"{name} ") if mark == " "
        }
        self._numbers: dict[str, int] = {}
        self._owners = {name: tuple(map(tuple, key)) for name, key in remembered.get("owners", ())}
        self._apart: dict[Key, str] = {}
        self._heard_at = np.empty(0, np.int64)
        self._is_looking_ahead = False

    def start_again(self, chosen: Sequence[str], headers: Sequence[str]) -> None:
        """For another pass over the rows. `chosen` are the labels that make a name."""
        self._chosen, self._headers = chosen, headers
        self._replaced: dict[Key, str] = {}
        self._heard_at[:] = _NEVER
        self.forget_codes()

    @contextmanager
    def looking_ahead(self) -> Iterator[None]:
        """The rows will come again. Only the senders that they show, and show to be apart, are kept."""
        self._is_looking_ahead, owners = True, dict(self._owners)
        yield
        self._is_looking_ahead, self._owners = False, owners
        self.start_again(self._chosen, self._headers)

    def forget_codes(self) -> None:
        self._coded: list[tuple[Key, str]] = []
        self._settled = np.empty(0, np.int64)
        """By code, its sender, or -1 while its rows must be looked at one by one."""

    @property
    def codes(self) -> int:
        return len(self._coded)

    def remembered(self) -> Tree:
        return {"owners": [(name, key) for name, key in self._owners.items() if key]}

    def add_codes(self, keys: Sequence[Key]) -> None:
        self._coded += [(key, self._name_of(key)) for key in keys]
        self._settled = np.concatenate([self._settled, np.full(len(keys), -1, np.int64)])

    def of(self, codes: Integers, times: Integers) -> Integers:
        senders: Integers = self._settled[codes]
        if senders.min(initial=0) < 0:
            rows = zip(codes.tolist(), times.tolist(), strict=True)
            return np.array([self._of_row(code, time) for code, time in rows], np.int64)
        self._heard_at[senders] = times
        return senders

    def _of_row(self, code: int, time: int) -> int:
        key, name = self._coded[code]
        if self._settled[code] < 0:
            if key not in self._apart and (owner := self._owners.setdefault(name, key)) != key:
                self._settle_claim(name, owner, key, time)
            name = self._apart.get(key, name)
            if name not in self._numbers:
                self._numbers[name] = len(self.names)
                self.names.append(name)
                self.keys.append(key)
                self._heard_at = np.append(self._heard_at, np.int64(_NEVER))
            self._settled[code] = self._numbers[name]
        sender = int(self._settled[code])
        self._heard_at[sender] = time
        return sender

    def _settle_claim(self, name: str, owner: Key, key: Key, time: int) -> None:
        """A radio sensor draws a new id with new batteries. If the old id is heard again, there are two."""
        was_heard = name in self._numbers and self._heard_at[self._numbers[name]] != _NEVER
        is_simultaneous = was_heard and self._heard_at[self._numbers[name]] == time
        changed = {header for header, _ in set(owner) ^ set(key)}
        if not was_heard:
            # A baseline or an earlier run may have had other columns.
            changed &= dict(owner).keys() & dict(key).keys()
        if self._replaced.pop(key, None) == name:
            self._owners[name] = key
            self._set_apart(owner)
        elif not changed:
            self._owners[name] = key
        elif owner and key and all(map(is_id, changed)) and not is_simultaneous:
            self._owners[name], self._replaced[owner] = key, name
            text = "{} is taken to be {} under a new id, unless that is heard again; {name_column} can "
            text += "keep them apart."
            if not self._is_looking_ahead:
                self._report("new_id", Message(text, *map(quoted, map(_joined, (key, owner)))), 0)
        else:
            self._set_apart(key)
            return
        self._settled[[code for code, (one, _) in enumerate(self._coded) if one == owner]] = -1

    def _set_apart(self, key: Key) -> None:
        # Line protocol has each tag by itself, and in its series.
        name = (
            _joined([one for one in key if not any(f" {one[1]} " in f"{cell} " for _, cell in key)])
            or "unnamed"
        )
        while self._owners.setdefault(name, key) != key:
            name += f" ({' '.join(header for header, _ in key)})"
        self._apart[key] = name

    def _name_of(self, key: Key) -> str:
        for name in _spellings(key) if self._known else ():
            starts = name in self._known_starts or not name
            if starts and (
                name in self._known or any(f"{name} {h}".strip() in self._known for h in self._headers)
            ):
                return name
        chosen = tuple(label for label in key if label[0] in self._chosen)
        return _joined(chosen) or ("unnamed" if self._chosen else "")


def _joined(key: Sequence[tuple[str, str]]) -> str:
    return " ".join(cell for _, cell in key)


def _spellings(key: Key) -> Iterator[str]:
    """A baseline may have needed other labels, and an old state has all, in the order of their line."""
    if len(key) > _MOST_LABELS_REORDERED:
        yield _joined(key)
    for size in range(min(len(key), _MOST_LABELS_REORDERED), -1, -1):
        yield from map(_joined, permutations(key[: 2 * _MOST_LABELS_REORDERED - 2], size))
