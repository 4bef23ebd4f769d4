"""A stream's sensors: one for each sender and column, from its first reading on."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from tecusum._base.state_file import Tree
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.plan import Plan
from tecusum.recordings.sensors.choice import FIXED
from tecusum.recordings.sensors.compass import is_direction
from tecusum.recordings.sensors.naming import is_value_name
from tecusum.recordings.sensors.series import MAX_SENSORS
from tecusum.recordings.streams.senders import Senders
from tecusum.recordings.streams.text import Report
from tecusum.recordings.text.layout import find_names
from tecusum.recordings.times.grid import Integers, Values

_NONE, _UNMET = -1, -2


class Roll:
    """Its numbers for senders, columns and sensors hold even if the stream is decided anew."""

    def __init__(
        self, options: ReadOptions, known: Collection[str], remembered: Tree, report: Report
    ) -> None:
        self.senders = Senders(known, remembered, report)
        self.names: list[str] = []
        self.aliases: dict[str, list[str]] = {}
        """What else `columns` may call each sensor. The first is its name with its column's header."""
        self.are_angles: NDArray[np.bool_] = np.zeros(0, bool)
        self.columns: dict[str, int] = {}
        self.left_out: dict[str, str] = {}
        """Why each column that holds no sensors does not."""
        self._options, self._known, self._report = options, known, report
        self._numbers: dict[str, int] = {}
        self._remembered_sole: str | None = remembered.get("sole")

    def adopt(self, plan: Plan, left_out: dict[str, str], *, takes_strangers: bool) -> None:
        """Until a plan is final, it might misname any sensor that is not known."""
        layout, choice = plan.table.layout, plan.choice
        self._is_long, self._takes_strangers = choice.naming is not None, takes_strangers
        self._positions = {name: str(at) for at, name in enumerate(layout.names, 1)}
        sole = layout.names[choice.columns[0]] if self._is_long and len(choice.columns) == 1 else None
        self._sole = self._remembered_sole or sole
        """The column whose sensors go by their sender's name alone."""
        self.left_out = left_out
        self._has_company = any(why == FIXED and name not in left_out for name, why in choice.ignored.items())
        self._places = np.empty((0, 0), np.int64)

    def remembered(self) -> Tree:
        return self.senders.remembered() | {"sole": self._sole}

    def widened(self, headers: Sequence[str], values: Values) -> Values:
        """With a column for each header so far."""
        columns = [self.columns.setdefault(header, len(self.columns)) for header in headers]
        if columns == list(range(len(self.columns))):
            return values
        wide = np.full((len(values), len(self.columns)), np.nan)
        wide[:, columns] = values
        return wide

    def sensors_of(self, senders: Integers, values: Values) -> Integers:
        """For each value, its sensor, or a negative number. One sender may stand for all rows."""
        shape = len(self.senders.names), len(self.columns)
        if shape != self._places.shape:
            more = [(0, now - before) for now, before in zip(shape, self._places.shape, strict=True)]
            self._places = np.pad(self._places, more, constant_values=_UNMET)
        places: Integers = self._places[senders, : values.shape[1]]
        if places.min(initial=0) > _UNMET:
            return places
        rows, columns = np.nonzero((places == _UNMET) & ~np.isnan(values))
        if not len(rows):
            return places
        cells = np.broadcast_to(senders, len(values))[rows] * shape[1] + columns
        distinct, firsts = np.unique(cells, return_index=True)
        headers = list(self.columns)
        for sender, column in (divmod(cell, shape[1]) for cell in distinct[np.argsort(firsts)].tolist()):
            self._places[sender, column] = self._meet(sender, headers[column])
        angles = [is_direction(self.aliases[name][0]) for name in self.names[len(self.are_angles) :]]
        self.are_angles = np.concatenate([self.are_angles, np.array(angles, bool)])
        return self._places[senders, : values.shape[1]]

    def _meet(self, sender: int, header: str) -> int:
        label = self.senders.names[sender]
        whole = f"{label} {header}" if label else header
        is_sole = bool(label) and header == self._sole
        spellings = [label, whole] if is_sole or (label and is_value_name(header)) else [whole]
        name = next((one for one in spellings if one in self._known), None)
        if name is None:
            if header in self.left_out or not self._takes_strangers:
                return _NONE
            name = label if is_sole and not self._has_company else whole
        if name not in self._numbers:
            if len(self.names) == MAX_SENSORS:
                text = f"Dropped a sensor: a stream may name up to {MAX_SENSORS:,}."
                self._report("too_many_sensors", text, 1)
                return _NONE
            self._numbers[name] = len(self.names)
            self.names.append(name)
            labels = " ".join(cell for _, cell in self.senders.keys[sender])
            position = str(len(self.names)) if self._is_long else self._positions.get(header, "")
            parts = (part for wanted in self._options.columns for part in (wanted, *wanted.split(",")))
            asked_as = [part for part in parts if part == position or (label and find_names([label], part))]
            self.aliases[name] = [whole, f"{labels} {header}", *asked_as]
        return self._numbers[name]
