"""A line on the terminal for work that takes more than a moment."""

import math
import time
from typing import Self

from tecusum._base.streams import notes_reach_a_terminal, write_note

_PATIENCE_SECONDS = 1.0


class Progress:
    def __init__(self, label: str, *, is_wanted: bool = True) -> None:
        self._label = label
        self._show_from = time.monotonic() + _PATIENCE_SECONDS if is_wanted else math.inf
        self._shown = ""
        self._done = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            write_note("\r" + " " * len(self._shown) + "\r")

    def report(self, done: float) -> None:
        # A simulation in stages counts each from zero.
        self._done = max(self._done, done)
        if time.monotonic() >= self._show_from and notes_reach_a_terminal():
            self._shown = f"{self._label}: {self._done:4.0%} (Ctrl-C stops it)"
            write_note("\r" + self._shown)
