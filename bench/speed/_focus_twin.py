"""FOCuS on each sensor, in numba. focus-cpt itself is too slow to simulate at the paper's run length."""

import numba
import numpy as np
from numpy.typing import NDArray

from . import _focus
from ._workload import Floats

# The hull of a random walk has about log(ticks) corners.
_ROOM = 128
State = tuple[Floats, Floats, NDArray[np.int64]]


@numba.njit
def new_state(sensors: int) -> State:
    """The ticks and sums at the corners of each sensor's lower convex hull, and the last one's place."""
    return np.zeros((sensors, _ROOM)), np.zeros((sensors, _ROOM)), np.zeros(sensors, np.int64)


@numba.njit(fastmath=True, error_model="numpy")
def scores(state: State, readings: Floats, is_sum: bool) -> Floats:
    found = np.zeros(len(readings))
    for sensor in range(readings.shape[1]):
        ticks, sums, last = state[0][sensor], state[1][sensor], state[2][sensor]
        for row in range(len(readings)):
            now, total = ticks[last] + 1, sums[last] + readings[row, sensor]
            while last > 0 and (total - sums[last]) * (ticks[last] - ticks[last - 1]) <= (
                sums[last] - sums[last - 1]
            ) * (now - ticks[last]):
                last -= 1
            best = 0.0
            # Like focus-cpt, it leaves out the first corner, and scores the others whatever their sign.
            for corner in range(1, last + 1):
                best = max(best, (total - sums[corner]) ** 2 / (now - ticks[corner]))
            last += 1
            if last == _ROOM:
                raise IndexError("the hull has outgrown its room")
            ticks[last], sums[last] = now, total
            found[row] = found[row] + best if is_sum else max(found[row], best)
        state[2][sensor] = last
    return found


def check(readings: Floats) -> None:
    theirs = np.array([_focus.statistics(series) for series in readings.T])
    for is_sum, expected in ((False, theirs.max(axis=0)), (True, theirs.sum(axis=0))):
        if not np.allclose(scores(new_state(readings.shape[1]), readings, is_sum), expected, atol=1e-8):
            raise SystemExit("the numba twin no longer gives focus-cpt's statistic")
