"""Which sensors a group has: found during training, chosen by pattern, and limited in number."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from tecusum._base.arrays import Floats
from tecusum._base.patterns import matches
from tecusum._base.words import listed, quoted
from tecusum.gateway.config import GroupConfig
from tecusum.gateway.log import Log
from tecusum.gateway.sources.ticks import Block
from tecusum.recordings.times.grid import rearranged

MOST_NAME_CHARACTERS = 500
_MOST_REMEMBERED = 20_000
_NEWCOMERS_SAID_AT_ONCE = 20
_ID = re.compile(r"(?<![^ /])\d+(?![^ /])")


class Roster:
    def __init__(self, config: GroupConfig, log: Log, most: int) -> None:
        self.columns: dict[str, int] = {}
        self._config, self._log, self._most = config, log, most
        self._is_closed = False
        self._others: set[int] = set()
        """The hashes of names that have been turned away."""
        self._newcomers = 0
        self._unchosen: list[str] = []
        """A few of them."""
        self._unmatched = list(config.reading.columns)
        self._without_ids: set[str] | None = None
        self._names: Sequence[str] = ()
        self._places = np.empty(0, np.intp)
        """The column of each of the last block's names, or -1."""

    def close(self, watched: Sequence[str], known: Iterable[str]) -> None:
        """From now on only `watched` are sensors, and a name that is not `known` is news."""
        self.columns = {name: column for column, name in enumerate(watched)}
        self._others.update(map(hash, known))
        self._is_closed, self._names = True, ()

    def rows(self, block: Block) -> Floats:
        if block.names != self._names:
            for name in block.names:
                if name not in self.columns and hash(name) not in self._others:
                    self._meet(name, block.aliases.get(name, ()))
            self._names = block.names
            self._places = np.array([self.columns.get(name, -1) for name in block.names], np.intp)
        return np.ascontiguousarray(rearranged(block.rows, self._places, len(self.columns)))

    def is_excluded(self, name: str, aliases: Sequence[str] = ()) -> bool:
        return matches([name, *aliases], self._config.exclude)

    def why_empty(self) -> str | None:
        if self.columns or not self._unchosen:
            return None
        options = {"--columns": self._config.reading.columns, "--exclude": self._config.exclude}
        given = " with ".join(f"{name} {' '.join(words)}" for name, words in options.items() if words)
        return f"{given} leaves none of the sensors, which include {listed(self._unchosen, 8, quoted)}"

    def doubts(self, unheard: Iterable[str]) -> Iterator[str]:
        """At the end of training. `unheard` are the names that had no reading in it."""
        for pattern in self._unmatched:
            yield f"--columns {quoted(pattern)} matches no sensor."
        yield from islice(filter(None, map(self._new_id_hint, unheard)), 1)

    def _new_id_hint(self, name: str) -> str:
        if self._without_ids is None:
            self._without_ids = {_ID.sub("#", one) for one in self.columns}
        if _ID.sub("#", name) not in self._without_ids:
            return ""
        return (
            f"If {quoted(name)} is a sensor under a new id, give a label that stays: --name-column channel."
        )

    def _meet(self, name: str, aliases: Sequence[str]) -> None:
        chosen = self._config.reading.columns
        self._unmatched = [one for one in self._unmatched if not matches([name, *aliases], [one])]
        if len(name) > MOST_NAME_CHARACTERS:
            text = f"Dropped a sensor whose name is over {MOST_NAME_CHARACTERS} characters."
            self._log.drop("too_large", text)
        elif (chosen and not matches([name, *aliases], chosen)) or self.is_excluded(name, aliases):
            self._unchosen += [name] * (len(self._unchosen) < 8)
        else:
            self._take_on(name)
        if name not in self.columns and len(self._others) < _MOST_REMEMBERED:
            self._others.add(hash(name))

    def _take_on(self, name: str) -> None:
        if self._is_closed:
            self._announce(name)
        elif len(self.columns) < self._most:
            self.columns[name] = len(self.columns)
        else:
            cause = "--max-sensors" if self._most == self._config.most_sensors else "for so long a --train"
            text = f"Dropped {quoted(name)}: the limit is {self._most:,} sensors ({cause})."
            self._log.drop("too_many_sensors", text)

    def _announce(self, name: str) -> None:
        text = f"New sensor {quoted(name)} is not watched, because it was not there in training."
        text = f"{text} {self._new_id_hint(name)}".strip()
        self._newcomers += 1
        self._log.drop("new_sensor", None if self._newcomers <= _NEWCOMERS_SAID_AT_ONCE else text)
        if self._newcomers <= _NEWCOMERS_SAID_AT_ONCE:
            self._log.say(text)
