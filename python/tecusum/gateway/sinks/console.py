"""Events on standard output, in words or as JSON."""

import json
import threading
from argparse import Namespace

from tecusum._base.state_file import Tree
from tecusum._base.streams import require_standard_output
from tecusum._base.words import plain
from tecusum._monitoring.details import sensors_in_words
from tecusum.gateway.log import Log
from tecusum.gateway.sinks.base import Groups, Sink

OPTIONS = {"json": {"action": "store_true", "help": "print a JSON object at each event's start and end"}}


def open_sinks(options: Namespace, groups: Groups) -> dict[str, Sink]:
    if not any(groups.values()) and options.metrics is None:
        require_standard_output()
    return dict.fromkeys(groups, Console(bool(options.json), groups))


class Console(Sink):
    def __init__(self, as_json: bool, groups: Groups) -> None:
        self._line = self._in_json if as_json else self._in_words
        self._names_groups, self._is_the_only_output = len(groups) > 1, not any(groups.values())
        self._lock, self._log = threading.Lock(), Log()

    def announce(self, event: Tree) -> None:
        try:
            with self._lock:
                print(self._line(event), flush=True)
        except OSError as error:
            if isinstance(error, BrokenPipeError) and self._is_the_only_output:
                raise
            self._log.trouble("output", f"Cannot print an event: {error.strerror}. Detection goes on.")

    def _in_json(self, event: Tree) -> str:
        fields = {key: value for key, value in event.items() if key != "group" or self._names_groups}
        return json.dumps(fields, allow_nan=False)

    def _in_words(self, event: Tree) -> str:
        def when(moment: str) -> str:
            time = event[f"{moment}_time"]
            return f"tick {event[f'{moment}_tick']}" if time is None else str(time)

        group = f"{event['group']}: " if self._names_groups else ""
        sensors = sensors_in_words(event["sensors"], event["details"])
        if event["state"] == "start":
            return plain(f"{when('alarm')}  {group}event started (onset {when('onset')}): {sensors}")
        return plain(f"{when('end')}  {group}event ended (peak {event['peak']:.3g}): {sensors}")
