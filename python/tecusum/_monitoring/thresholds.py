"""The threshold for each size of change: what clean noise needs, or more where the site is rougher."""

from collections.abc import Sequence

from tecusum._base.arrays import Floats
from tecusum._calibration import formula
from tecusum._calibration.site import Peaks
from tecusum._calibration.threshold import Calibration, calibrate_with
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


def on_clean_noise(
    model: Fitted, method: Method, arl: float, recording: Floats | None, *, seed: int, shows_progress: bool
) -> Calibration:
    is_conditioned = isinstance(model, Conditioned)
    if (
        is_conditioned
        and model._clean_model()._is_any_size
        and method == FadingTECusum()
        and recording is None
    ):
        return Calibration(_by_formula(model, method, arl), arl, (arl, arl))
    is_large = is_conditioned and (model._sensors or 1) > _LARGE_NETWORK
    # Each thread has its own copies of the detector.
    threads, effort = (1, _FRUGAL_EFFORT) if is_large else (None, _EFFORT)
    return calibrate_with(
        model,
        method,
        arl=arl,
        recording=recording,
        seed=seed,
        threads=threads,
        effort=effort,
        shows_progress=shows_progress,
    )


def at_the_site(model: Conditioned, clean: float, arl: float, peaks: Sequence[Peaks]) -> list[float]:
    """Each size gets an equal share of the false alarms."""
    thresholds, share = [], arl * len(peaks)
    for scale, found in zip(model._stages.scales, peaks, strict=True):
        # On clean noise, a few peaks would only add their own error to a threshold that is right.
        is_needed = is_rough(scale).any() or found.refute(clean, arl)
        thresholds.append(max(clean, found.threshold(share, 1 / scale["per_span"][0]) if is_needed else 0))
    return thresholds


def _by_formula(model: Fitted, method: Method, arl: float) -> float:
    setup, sizes = set_up(model, method, None), []
    for size, fading, _ in setup.members:
        assert isinstance(fading, FadingTECusum)
        sizes.append((size._information(), fading.memory or 0, fading.floor or 0))
    root = model._mixing if isinstance(model, Conditioned) else None
    # Sensors that share their noise peak together, and twins would count the same evidence twice.
    overlap = 1.0 if root is None else round(float(((root @ root.T) ** 2).sum(axis=0).max()), 3)
    return overlap * formula.threshold(sizes, setup.channels, arl * model._false_alarms_left)
