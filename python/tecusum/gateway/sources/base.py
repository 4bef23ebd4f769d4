"""What a worker asks of its source."""

from typing import Protocol

from tecusum._base.state_file import Tree
from tecusum.gateway.sources.clocks import Clock
from tecusum.gateway.sources.ticks import Tick


class Source(Protocol):
    has_ended: bool
    last_heard: float
    """On the monotonic clock."""

    @property
    def clock(self) -> Clock | None: ...

    @property
    def messages(self) -> int | None:
        """How many MQTT messages have given readings."""

    def poll(self) -> list[Tick]:
        """Waits a moment at most, and returns the ticks that are complete."""

    def resume(self, saved: Tree, next_tick: int) -> None:
        """`saved` is the clock's."""
