"""Refuses at once what a simulation could only fail at, or take minutes to make nonsense of."""

import numpy as np

from tecusum._base.checks import must, values_that_fit, whole
from tecusum._base.messages import Message, setting
from tecusum._calibration.simulation import Quiet
from tecusum._detection.methods import Method
from tecusum._detection.models.base import CoreModel
from tecusum._detection.setup import AnyModel, Setup, set_up

MOST_SENSORS = 1_000_000
# The draws of a fitted baseline, or the copies of the detector in splitting, take about this many.
_VALUES_A_SENSOR = 400
# So that asking for a short run length is never the reason for a refusal.
_LEAST_TICKS = 1e6


def set_up_to_simulate(model: AnyModel | CoreModel, method: Method, sensors: int | None) -> Setup:
    given = model._sensors if sensors is None and isinstance(model, CoreModel) else sensors
    most = min(MOST_SENSORS, values_that_fit() // _VALUES_A_SENSOR)
    if given is not None and whole("sensors", given, 1) > most:
        where = "" if most == MOST_SENSORS else " in the memory that there is"
        raise ValueError(must("sensors", f"be at most {most:,} to be simulated{where}", given))
    return set_up(model, method, sensors)


def require_a_visible_change(setup: Setup, arl: float) -> None:
    """On every sensor for a whole run length, it must amount to one sigma. A plug-in does not say."""
    if setup.clean is None:
        return
    ticks = max(arl, _LEAST_TICKS)
    if 2 * setup.clean._sizes()[-1]._information() * setup.sensors * ticks < 1:
        text = (
            "the change is too faint to tell from noise, even on every sensor for {:,.0f} ticks; "
            "give a larger {}{}"
        )
        counts = ", or count over a longer tick" if setup.clean._ARE_COUNTS else ""
        raise ValueError(Message(text, ticks, setting(setup.clean._NAMES[-1]), counts))


def require_a_telling_plug_in(quiet: Quiet, arl: float) -> None:
    """The same demand, from its quiet ratios. A true ratio's variance is about -2 times its mean."""
    evidence = np.maximum(quiet.ratio_variance, -2 * quiet.ratio_mean).sum()
    if evidence * max(arl, _LEAST_TICKS) < 1:
        raise ValueError(
            "the model's llr is all but the same for every quiet reading, so it cannot tell an event from "
            "noise; it must be the logarithm of a likelihood ratio, which is negative on average when quiet"
        )
