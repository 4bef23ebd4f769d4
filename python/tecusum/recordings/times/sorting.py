"""Sorts the rows of a file that is not in time order."""

import tempfile
from collections.abc import Iterable, Iterator

import numpy as np

from tecusum.recordings.times.grid import Integers, Values

_BATCH_VALUES = 1 << 16


def in_time_order(
    batches: Iterable[tuple[Integers, Values]], width: int
) -> Iterator[tuple[Integers, Values]]:
    """The readings wait in a temporary file, so that only the times need memory."""
    with tempfile.TemporaryFile() as spool:
        pieces = []
        for times, values in batches:
            pieces.append(times)
            spool.write(values.tobytes())
        spool.flush()
        times = np.concatenate(pieces)
        pieces.clear()
        order = np.argsort(times, kind="stable")
        size = max(1, _BATCH_VALUES // width)
        for start in range(0, len(order), size):
            rows = order[start : start + size]
            # Mapped afresh each time, so that pages already used do not stay resident.
            first, last = int(rows.min()), int(rows.max())
            stored = np.memmap(spool, np.float64, "r", first * width * 8, (last - first + 1, width))
            yield times[rows], np.asarray(stored[rows - first])
