"""What each sensor did in an event."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypedDict

Way = Literal["up", "down"]

_MOST_NAMED, _MOST_WITH_READINGS = 6, 3


class Evidence(NamedTuple):
    """One sensor's part in one alarm."""

    sensor: str
    weight: float
    """Its log-likelihood ratio."""
    onset_tick: int
    direction: Way
    baseline: float
    """In the sensor's own units, like `extreme`. NaN is unknown."""
    extreme: float


class Detail(TypedDict):
    """One sensor's part in an event. None is unknown. The keys are in the stored format."""

    sensor: str
    onset_tick: int
    direction: Way | None
    baseline: float | None
    extreme: float | None


def bare_detail(sensor: str, onset_tick: int, direction: Way | None = None) -> Detail:
    return Detail(sensor=sensor, onset_tick=onset_tick, direction=direction, baseline=None, extreme=None)


def extend(detail: Detail, evidence: Evidence) -> None:
    """The first direction and baseline stay, with the furthest extreme that way."""
    detail["direction"] = detail["direction"] or evidence.direction
    if evidence.direction != detail["direction"]:
        return
    furthest, extreme = detail["extreme"], _known(evidence.extreme)
    sign = 1 if evidence.direction == "up" else -1
    if furthest is None or (extreme is not None and sign * extreme > sign * furthest):
        detail["extreme"] = extreme
    if detail["baseline"] is None:
        detail["baseline"] = _known(evidence.baseline)


def rounded(detail: Detail, digits: int = 6, least: int = 6) -> Detail:
    """A copy with `digits` digits of the change, and `least` of each value or more."""
    baseline, extreme = detail["baseline"], detail["extreme"]
    change = math.inf if baseline is None or extreme is None else abs(extreme - baseline) or math.inf

    def shortened(value: float | None) -> float | None:
        if not value:
            return value
        shared = _decade(value) - _decade(min(change, abs(value)))
        return _known(float(f"{value:.{max(digits + shared, least)}g}")) or value

    return detail | {"baseline": shortened(baseline), "extreme": shortened(extreme)}


def change_in_words(detail: Detail) -> str:
    """Empty unless both ends are known.

    >>> change_in_words(bare_detail("roof", 0) | {"baseline": 1013.2468, "extreme": 1014.0123})
    '1013.25 to 1014.01'
    """
    if detail["baseline"] is None or detail["extreme"] is None:
        return ""
    short = rounded(detail, digits=2, least=3)
    return f"{short['baseline']:.15g} to {short['extreme']:.15g}"


def sensors_in_words(strongest_first: Sequence[str], details: Sequence[Detail]) -> str:
    """The strongest few in the order reached, and the readings of fewer still, so that it stays one line."""
    named, with_readings = strongest_first[:_MOST_NAMED], strongest_first[:_MOST_WITH_READINGS]

    def phrase(detail: Detail) -> str:
        change = change_in_words(detail) if detail["sensor"] in with_readings else ""
        return " ".join(filter(None, [detail["sensor"], detail["direction"], change]))

    phrases = [phrase(detail) for detail in details if detail["sensor"] in named] or named
    others = len(strongest_first) - len(phrases)
    return ", ".join(phrases) + (f" and {others:,} more" if others else "")


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _decade(value: float) -> int:
    return math.floor(math.log10(abs(value)))
