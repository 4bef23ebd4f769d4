"""The threshold for each size of change: what clean noise needs, or more where the site is rougher."""

from collections.abc import Sequence
from typing import NamedTuple

from tecusum._base.arrays import Floats
from tecusum._calibration import formula
from tecusum._calibration.site import Peaks
from tecusum._calibration.threshold import calibrate_with
from tecusum._detection.conditioning.model import Conditioned
from tecusum._detection.conditioning.spreads import is_rough
from tecusum._detection.methods import FadingTECusum, Method
from tecusum._detection.models.base import BuiltInModel
from tecusum._detection.setup import set_up

Fitted = BuiltInModel | Conditioned

# Someone is waiting, and a run length right to a fifth is well within what real sensors allow.
_EFFORT = 0.05
# With this little, the simulation also spares memory, which a large network would exhaust on a hub.
_FRUGAL_EFFORT, _LARGE_NETWORK = 0.02, 200
# Of the false alarms, smallest size first. A large change passes a slightly higher threshold all the same.
_SHARES = (0.55, 0.41, 0.04)
# The share of the formula's false alarms that the whole chain raises, for many channels and more for each
# one over their number. Caution and clipping spare some, and an excursion that trips two sizes is one alarm.
# It is measured on clean noise.
_FALSE_ALARMS_LEFT, _LEFT_WITH_FEW = 0.46, 0.35


class Thresholds(NamedTuple):
    each: list[float]
    """For each size, smallest first."""
    run_length: float | None
    advice: str | None = None


def on_clean_noise(
    model: Fitted, method: Method, arl: float, recording: Floats | None, *, seed: int, shows_progress: bool
) -> Thresholds:
    is_default = model._clean_model()._is_any_size and method == FadingTECusum() and recording is None
    if isinstance(model, Conditioned) and is_default:
        return Thresholds(_by_formula(model, method, arl), arl)
    is_large = isinstance(model, Conditioned) and model._sensors > _LARGE_NETWORK
    # Each thread has its own copies of the detector.
    threads, effort = (1, _FRUGAL_EFFORT) if is_large else (None, _EFFORT)
    found = calibrate_with(
        model,
        method,
        arl=arl,
        recording=recording,
        seed=seed,
        threads=threads,
        effort=effort,
        shows_progress=shows_progress,
    )
    return Thresholds([found.threshold] * len(model._sizes()), found.arl, found.advice)


def at_the_site(model: Conditioned, clean: Thresholds, arl: float, peaks: Sequence[Peaks]) -> Thresholds:
    """Each size gets an equal share of the false alarms."""
    each, share = [], arl * len(peaks)
    for scale, least, found in zip(model._stages.scales[: len(peaks)], clean.each, peaks, strict=True):
        # On clean noise, a few peaks would only add their own error to a threshold that is right.
        is_needed = is_rough(scale).any() or found.refute(least, arl)
        each.append(max(least, found.threshold(share, 1 / scale["per_span"][0]) if is_needed else 0))
    return clean if each == clean.each else Thresholds(each, arl)


def are_too_many(events: int, ticks: float, run_length: float) -> bool:
    """Chance gives this many false alarms less than once in a thousand times."""
    return events >= 5 + 3 * ticks / run_length


def _by_formula(model: Conditioned, method: Method, arl: float) -> list[float]:
    setup, root, each = set_up(model, method, None), model._mixing, []
    # Sensors that share their noise peak together, and twins would count the same evidence twice.
    overlap = 1.0 if root is None else round(float(((root @ root.T) ** 2).sum(axis=0).max()), 3)
    left = _FALSE_ALARMS_LEFT + _LEFT_WITH_FEW / setup.channels
    shares = _SHARES[: len(setup.members)]
    for (size, fading, _), share in zip(setup.members, shares, strict=True):
        assert isinstance(fading, FadingTECusum)
        own_arl = arl * left * sum(shares) / share
        law = size._information(), fading.memory or 0, fading.floor or 0
        each.append(overlap * formula.threshold(*law, setup.channels, own_arl))
    return each
