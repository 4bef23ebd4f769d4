"""The arriving lines of another format as the lines of a table."""

from collections.abc import Callable
from itertools import islice
from types import ModuleType

from tecusum.recordings.errors import RecordingError
from tecusum.recordings.formats.by_line import OPENING_LINES, joiner_of, text_of
from tecusum.recordings.formats.spool import Records, Tabulator


class Rewriter:
    def __init__(self, form: ModuleType, opening: bytes, notes: list[str]) -> None:
        self.tabulator = Tabulator()
        self.first_cells: dict[str, str] = {}
        self._cells_of = form.cells_of
        first = list(islice(self._records(opening, 1, lambda _: None), OPENING_LINES))
        self._joined = joiner_of(form, first, notes)

    def rows(
        self,
        text: bytes,
        first_line: int,
        drop: Callable[[str], None],
        *,
        has_ended: bool,
        is_opening: bool = False,
    ) -> bytes:
        rows, tabulator = [], self.tabulator
        for number, cells in self._joined(self._records(text, first_line, drop), is_last=has_ended):
            try:
                rows.append(tabulator.row(number, cells))
            except RecordingError as error:
                if is_opening:
                    raise
                drop(f"line {number}: {error}")
            if len(tabulator.blank) > len(self.first_cells):
                self.first_cells = cells | self.first_cells
        return b"".join(rows)

    def _records(self, text: bytes, first_line: int, drop: Callable[[str], None]) -> Records:
        for number, line in enumerate(map(text_of, text.splitlines()), first_line):
            try:
                if line and (cells := self._cells_of(line)):
                    yield number, cells
            except RecordingError as error:
                drop(f"line {number}: {error}")
