"""The default `Monitor` against the peers that also need no size: gridcp, and FOCuS on each sensor."""

from functools import partial

import numpy as np

from ._field import by_tick, fresh_job, trained
from ._machine import has
from ._tables import Data, table
from ._timing import Job, Turns, nanoseconds, ratio, take_turns
from ._workload import IN_CACHE, WIDTHS, noise
from .peers import gridcp_feed

RUN, UPDATE = "`Monitor.run`", "`Monitor.update`"
GRIDCP, FOCUS_ONLINE, FOCUS_BATCH = "gridcp, `update`", "FOCuS, `Detector`", "FOCuS, `focus_offline`"
_READINGS_BY_TICK, _GRIDCP_TICKS = 10_000, 200
# A call takes one sensor, so its time for a reading does not depend on how many more there are.
_BATCH_SENSORS, _BATCH_TICKS = 10, 2000


def _gridcp(sensors: int) -> dict[str, Job]:
    work = partial(gridcp_feed(sensors), list(noise(_GRIDCP_TICKS, sensors, missing=0)))
    return {GRIDCP: Job(work, _GRIDCP_TICKS * sensors, work)}


def _focus(sensors: int) -> dict[str, Job]:
    from . import _focus as focus

    ticks = noise(_READINGS_BY_TICK // sensors, sensors, missing=0).tolist()
    series = np.ascontiguousarray(noise(_BATCH_TICKS, _BATCH_SENSORS, missing=0).T)
    online = partial(by_tick(focus.on_each_sensor(sensors)), ticks)
    return {
        FOCUS_ONLINE: Job(online, _READINGS_BY_TICK),
        FOCUS_BATCH: Job(lambda: [focus.statistics(each) for each in series], series.size),
    }


def _times(sensors: int) -> Turns:
    (batched, its_field), (ticked, field) = trained(sensors), trained(sensors)
    ours = {
        RUN: fresh_job(batched.run, its_field, IN_CACHE // sensors),
        UPDATE: fresh_job(by_tick(ticked.update), field, min(1000, IN_CACHE // sensors), list),
    }
    jobs = {name: job._replace(units=job.units * sensors) for name, job in ours.items()}
    jobs |= _gridcp(sensors) if has("gridcp") else {}
    jobs |= _focus(sensors) if has("focus_cpt") else {}
    return take_turns(jobs)


def measure() -> Data:
    return {str(sensors): _times(sensors) for sensors in WIDTHS} if has("gridcp") or has("focus_cpt") else {}


def tables(data: Data) -> dict[str, str]:
    def against(turns: Turns, name: str) -> list[object]:
        if name in (RUN, UPDATE):
            return ["", ""]
        online = "" if name == FOCUS_BATCH else ratio(turns[name], turns[UPDATE])
        return [ratio(turns[name], turns[RUN]), online]

    rows = [
        [f"{int(sensors):,}", name, nanoseconds(turns[name]), *against(turns, name)]
        for sensors, turns in data.items()
        for name in turns
    ]
    return {"default-peers": table(["L", "call", "ns a reading", f"÷ {RUN}", f"÷ {UPDATE}"], rows)}
