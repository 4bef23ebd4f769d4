"""The chain that `tecusum detect` runs: conditioning, three sizes, the fading method and timing."""

from functools import partial

import tecusum as tc

from ._tables import Data, table
from ._timing import Job, Turns, nanoseconds, ratio, take_turns
from ._workload import IN_CACHE, noise

TRAINING_TICKS, THRESHOLD = 1000, 14.0


def _times(sensors: int) -> Turns:
    quiet = noise(TRAINING_TICKS + IN_CACHE // sensors, sensors)
    model, readings = tc.Conditioned.fit(quiet[:TRAINING_TICKS], "any"), quiet[TRAINING_TICKS:]
    build = partial(tc.Detector, method=tc.FadingTECusum(), threshold=THRESHOLD, sensors=sensors, timing=True)
    plain, batched, ticked = build(tc.Gaussian(shift="any")), build(model), build(model)
    rows = list(readings)

    def update() -> None:
        for x in rows:
            ticked.update(x)

    calls = {"plain": partial(plain.run, readings), "run": partial(batched.run, readings), "update": update}
    return take_turns({name: Job(call, readings.size) for name, call in calls.items()})


def measure() -> Data:
    return {str(sensors): _times(sensors) for sensors in (1, 10, 100, 1000)}


def tables(data: Data) -> dict[str, str]:
    rows = [
        [
            f"{int(n):,}",
            nanoseconds(turns["run"]),
            nanoseconds(turns["update"]),
            ratio(turns["run"], turns["plain"]),
        ]
        for n, turns in data.items()
    ]
    header = ["L", "`run`, ns a reading", "`update`, ns a reading", "`run` ÷ the same unconditioned"]
    return {"conditioning": table(header, rows)}
