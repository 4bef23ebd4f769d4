"""The sizes of change that "any" stands for. A stored detector holds evidence for exactly these."""

import numpy as np

from tecusum._base.arrays import Floats

ANY = "any"
SHIFTS = (0.3, 1.0, 2.7)
"""In sigmas. About three times apart, so that one gathers 3/4 or more of the evidence of any size between."""

# A shift of fewer standard errors of the baseline would raise the threshold that all sizes share.
_LEAST_STANDARD_ERRORS = 8
# Sizes closer than this find the same events.
_LEAST_SPACING = 1.5
# A deeper drop has little more evidence to give, and one stray count would cancel much of it.
_DEEPEST_DROP = 0.9


def shifts(fitted_on: Floats | None) -> list[Floats]:
    """Smallest first, each for all sensors or for each. A short training enlarges or drops the small ones."""
    least = 0.0 if fitted_on is None else _LEAST_STANDARD_ERRORS / np.sqrt(fitted_on)
    sizes = [np.asarray(np.maximum(shift, least)) for shift in SHIFTS]
    kept = sizes[:1]
    for size in sizes[1:]:
        if np.any(size >= _LEAST_SPACING * kept[-1]):
            kept.append(size)
    return kept


def ratio_like(shift: Floats, rate: Floats) -> Floats:
    """The factor on a count rate that carries the same information a tick, as far as the rate allows."""
    sign, wanted = np.sign(shift), shift**2 / 2 / rate
    low, high = np.full(wanted.shape, 1e-15), np.where(sign > 0, 1e150, _DEEPEST_DROP)
    # Bisection only compares logarithms, so their last bit, which differs between platforms, is not kept.
    for _ in range(36):
        middle = np.sqrt(low * high)
        change = sign * middle
        is_enough = (1 + change) * np.log1p(change) - change >= wanted
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return np.asarray(1 + sign * high)
