"""What a sink is told.

A sink's file has `OPTIONS`, the arguments of `add_argument` for each of its flags, and
`open_sinks(options, groups)`, which returns a sink for each group that is to have one.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from tecusum._base.state_file import Tree

if TYPE_CHECKING:
    from tecusum.gateway.broker import Connection

Groups = Mapping[str, "Connection | None"]
"""Each group's name, and its broker if it has one."""


class Status(NamedTuple):
    name: str
    events: int = 0
    dropped: Mapping[str, int] = {}
    is_connected: bool | None = None
    sensors: int = 0
    silent: Sequence[str] = ()
    statistic: float | None = None
    threshold: float | None = None
    ticks: int = 0
    is_in_event: bool = False
    is_running: bool = True
    messages: int | None = None
    latest: Mapping[str, object] = {}
    """The last event that was announced."""

    @property
    def is_available(self) -> bool:
        return self.is_running and len(self.silent) < self.sensors


class Sink:
    """Each group calls it from a thread of its own, and an exception stops the service."""

    is_connected: bool | None = None
    """To the broker, if this is the broker's sink."""

    def start(self) -> None:
        """Before the first reading."""

    def announce(self, event: Tree) -> None:
        """An event has started or ended. It has the keys of `--json`, and `group`."""

    def show(self, status: Status) -> None:
        """Many times a second, and once more after `close`."""

    def tend(self) -> None:
        """From the main thread, many times a second even while a group calibrates, and last of all."""

    def close(self) -> None:
        """Deliver what is waiting."""

    # The state file keeps one queue, which is the broker's.

    def undelivered(self, coming: Sequence[Tree]) -> list[str]:
        """What must outlive a crash, given the events that are about to be announced."""
        return []

    def resume(self, undelivered: Sequence[str]) -> None:
        """Before `start`."""
