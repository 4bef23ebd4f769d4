"""Which sensors a group has: found during training, chosen by pattern, and limited in number."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._base.words import quoted
from tecusum.gateway.config import GroupConfig
from tecusum.gateway.log import Log
from tecusum.gateway.sources.ticks import Tick

_MOST_REMEMBERED = 20_000
_NEWCOMERS_SAID_AT_ONCE = 20


class Roster:
    def __init__(self, config: GroupConfig, log: Log, most: int) -> None:
        self.columns: dict[str, int] = {}
        self._config, self._log, self._most = config, log, most
        self._is_closed = False
        self._others: set[int] = set()
        """The hashes of names that have been turned away."""
        self._newcomers = 0

    def close(self, watched: Sequence[str], known: Iterable[str]) -> None:
        """From now on only `watched` are sensors, and a name that is not `known` is news."""
        self.columns = {name: column for column, name in enumerate(watched)}
        self._others.update(map(hash, known))
        self._is_closed = True

    def rows(self, ticks: Sequence[Tick]) -> Floats:
        for tick in ticks:
            if not tick.readings.keys() <= self.columns.keys():
                for name in tick.readings:
                    if name not in self.columns and hash(name) not in self._others:
                        self._meet(name)
        rows = [[tick.readings.get(name, np.nan) for name in self.columns] for tick in ticks]
        return np.array(rows, np.float64).reshape(len(ticks), len(self.columns))

    def is_chosen(self, name: str) -> bool:
        chosen = self._config.reading.columns
        return (not chosen or _matches(name, chosen)) and not _matches(name, self._config.exclude)

    def _meet(self, name: str) -> None:
        if self.is_chosen(name):
            if self._is_closed:
                self._announce(name)
            elif len(self.columns) < self._most:
                self.columns[name] = len(self.columns)
                return
            else:
                cause = (
                    "--max-sensors" if self._most == self._config.most_sensors else "for so long a --train"
                )
                text = f"Dropped {quoted(name)}: the limit is {self._most:,} sensors ({cause})."
                self._log.drop("too_many_sensors", text)
        if len(self._others) < _MOST_REMEMBERED:
            self._others.add(hash(name))

    def _announce(self, name: str) -> None:
        text = f"New sensor {quoted(name)} is not watched, because it was not there in training."
        self._newcomers += 1
        self._log.drop("new_sensor", None if self._newcomers <= _NEWCOMERS_SAID_AT_ONCE else text)
        if self._newcomers <= _NEWCOMERS_SAID_AT_ONCE:
            self._log.say(text)


def _matches(name: str, patterns: Sequence[str]) -> bool:
    """A pattern is for the whole name, or for any end of it that starts a field."""
    ends = [name, *(name[at + 1 :] for at, mark in enumerate(name) if mark in "/. ")]
    parts = [part for pattern in patterns for part in {pattern, *pattern.split(",")}]
    return any(end == part or fnmatchcase(end.casefold(), part.casefold()) for end in ends for part in parts)
