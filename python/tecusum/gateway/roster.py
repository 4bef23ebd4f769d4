"""Which sensors a group has: found during training, chosen by pattern, and limited in number."""

from collections.abc import Iterable, Sequence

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
        return rearranged(block.rows, self._places, len(self.columns))

    def is_excluded(self, name: str, aliases: Sequence[str] = ()) -> bool:
        return matches([name, *aliases], self._config.exclude)

    def why_empty(self) -> str | None:
        if self.columns or not self._unchosen:
            return None
        options = {"--columns": self._config.reading.columns, "--exclude": self._config.exclude}
        given = " with ".join(f"{name} {' '.join(words)}" for name, words in options.items() if words)
        return f"{given} leaves none of the sensors, which include {listed(self._unchosen, 8, quoted)}"

    def _meet(self, name: str, aliases: Sequence[str]) -> None:
        chosen = self._config.reading.columns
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
        self._newcomers += 1
        self._log.drop("new_sensor", None if self._newcomers <= _NEWCOMERS_SAID_AT_ONCE else text)
        if self._newcomers <= _NEWCOMERS_SAID_AT_ONCE:
            self._log.say(text)
