"""Each event, appended to a file as a line of JSON."""

import json
from argparse import Namespace

from tecusum._base.state_file import Tree
from tecusum.gateway.log import Log
from tecusum.gateway.sinks.base import Groups, Sink

OPTIONS = {"journal": {"metavar": "FILE", "help": "append each event to this file"}}


def open_sinks(options: Namespace, groups: Groups) -> dict[str, Sink]:
    return {} if options.journal is None else dict.fromkeys(groups, Journal(options.journal))


class Journal(Sink):
    def __init__(self, path: str) -> None:
        self._path, self._log = path, Log()

    def announce(self, event: Tree) -> None:
        try:
            with open(self._path, "a", encoding="utf-8") as file:
                file.write(json.dumps(event) + "\n")
        except OSError as error:
            self._log.trouble("journal", f"Cannot write {self._path}: {error.strerror}. Detection goes on.")
