"""Where the ticks of a stream lie among its times."""

import math
from bisect import bisect_right
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np

from tecusum._base.state_file import Tree
from tecusum._base.words import duration
from tecusum.recordings.plan import Plan
from tecusum.recordings.text.time_column import DAY, HOUR, SECOND, NumberTime
from tecusum.recordings.times.clock import iso_time, to_datetime
from tecusum.recordings.times.grid import Integers, Values, fit_grid

_MOST_SETTINGS_KEPT = 1000
_FURTHEST_TICK = 1 << 60
_EARLIEST, _LATEST = -60_000_000_000 * SECOND, 250_000_000_000 * SECOND


class StampGrid:
    """Times are microseconds, or millionths of the number that the rows count in."""

    def __init__(self, saved: Tree, zone: ZoneInfo | None) -> None:
        self.tick_seconds: float | None = saved["tick_seconds"]
        self.step: float = saved["step"]
        self.row_step: float = saved["row_step"]
        self.setbacks: list[int] = []
        """The times from which the hour is repeated, as daylight saving ends."""
        self._style, self._zone = saved["style"], zone
        self._early = min(self.step, self.row_step) / 2
        self._firsts, self._origins = [-_FURTHEST_TICK], [int(saved["origin"])]
        """The time of tick 0, from each tick at which the clock was set."""

    @classmethod
    def fitting(
        cls, plan: Plan, tick_seconds: float | None, zone: ZoneInfo | None, *, is_sorted: bool
    ) -> Self:
        time, timeline, per_second = plan.time, plan.choice.survey.timeline, plan.units_per_second
        assert time is not None
        # Sorting would interleave the rows from before and after a clock was set back.
        rhythm = plan.rhythm() if is_sorted or plan.choice.naming else timeline.rhythm
        first = timeline.whole.first if is_sorted else _first_time(plan)
        grid = fit_grid(first, rhythm, tick_seconds * per_second if tick_seconds and per_second else None)
        if tick_seconds is None and per_second:
            tick_seconds = float(f"{grid.step / per_second:.12g}")
        style, scale = "zoned" if timeline.zoned else "local", 1.0
        if not time.dated:
            style, scale = ("number", SECOND / time.scale) if isinstance(time, NumberTime) else ("clock", 1.0)
        steps = {"step": grid.step * scale, "row_step": grid.row_step * scale, "tick_seconds": tick_seconds}
        return cls({"origin": round(grid.origin * scale), "style": style, **steps}, zone)

    def saved(self, tick: int) -> Tree:
        """These keys are the stored format. Rows read afresh have not passed any midnight or setback."""
        time = self.time_of(tick)
        lead = time // DAY * DAY if self._style == "clock" else HOUR * bisect_right(self.setbacks, time)
        origin = self._origins[-1] - lead
        return {"origin": origin, "step": self.step, "row_step": self.row_step, "style": self._style}

    def tick_of(self, time: float) -> int:
        return math.floor(float(time - self._origins[-1] + self._early) / self.step)

    def ticks_of(self, times: Values) -> Integers:
        ticks = np.floor((times - float(self._origins[-1]) + self._early) / self.step)
        return np.asarray(ticks.clip(-_FURTHEST_TICK, _FURTHEST_TICK), np.int64)

    def time_of(self, tick: int) -> int:
        origin: int = self._origins[max(bisect_right(self._firsts, tick) - 1, 0)]
        return origin + round(tick * self.step)

    def set(self, tick: int, time: float) -> None:
        """From this tick on."""
        self._firsts.append(tick)
        self._origins.append(round(time) - round(tick * self.step))
        del self._firsts[:-_MOST_SETTINGS_KEPT], self._origins[:-_MOST_SETTINGS_KEPT]

    def shift(self, by: int) -> None:
        self._origins = [origin + by for origin in self._origins]

    def shown(self, tick: int) -> str | float:
        time = self.time_of(tick)
        if self._style == "number":
            return time / SECOND
        if self._style == "clock":
            return to_datetime(time % DAY).time().isoformat()
        time -= HOUR * bisect_right(self.setbacks, time)
        return iso_time(min(max(time, _EARLIEST), _LATEST), self._zone, self._style == "zoned")

    def in_words(self, ticks: float) -> str:
        return duration(ticks * self.tick_seconds) if self.tick_seconds else f"{ticks:,.0f} ticks"


def _first_time(plan: Plan) -> int:
    """The first row's, unless the next rows show that the first times disagree."""
    survey = plan.choice.survey
    senders = max(len(survey.labels), 1)
    times = survey.timeline.rhythm.opening[: 2 * senders + 1]
    return int(
        np.sort(times[:senders])[(min(senders, len(times)) - 1) // 2]
        if (np.diff(times) < 0).any()
        else times[0]
    )
