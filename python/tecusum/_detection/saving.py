"""Models, methods and detectors as trees of plain values, and back. These keys are the stored format."""

from typing import TYPE_CHECKING, Any

import numpy as np

from tecusum import _native
from tecusum._base.state_file import Tree
from tecusum._detection import methods as _methods
from tecusum._detection.conditioning import trackers as core
from tecusum._detection.conditioning.model import Conditioned
from tecusum._detection.models import Gaussian, Poisson
from tecusum._detection.models import plug_in as _plugins

if TYPE_CHECKING:
    from tecusum._detection.detector import Detector

_MODELS: dict[str, type[Gaussian | Poisson]] = {"Gaussian": Gaussian, "Poisson": Poisson}
_METHODS = {
    name: getattr(_methods, name)
    for name in ("SumCusum", "MaxCusum", "CensoredCusum", "TECusum", "FadingTECusum", "FMA")
}


def is_plug_in(model: object) -> bool:
    return not isinstance(model, Conditioned) and _plugins.built_in(model) is None


def model_tree(model: Gaussian | Poisson | Conditioned) -> Tree:
    if isinstance(model, Conditioned):
        parts = {
            "clean": model_tree(model._clean),
            "trackers": _by_field(model._trackers),
            "mixing": model._mixing,
        }
        return {"kind": "Conditioned", **parts}
    kind = "Gaussian" if isinstance(model, Gaussian) else "Poisson"
    return {
        "kind": kind,
        **{name: getattr(model, name) for name in (*model._NAMES, "direction", "fitted_on")},
    }


def model_from(tree: Tree) -> Any:
    if tree["kind"] == "Conditioned":
        return Conditioned(model_from(tree["clean"]), _from_fields(tree["trackers"]), tree["mixing"])
    return _MODELS[tree["kind"]](**_without_kind(tree))


def detector_tree(detector: "Detector") -> Tree:
    values, starts, (ticks, restarted_at, restart_due), trackers = detector._snapshot()
    model: Any = detector.model
    return {
        "model": None if is_plug_in(model) else model_tree(model),
        "method": _method_tree(detector.method),
        # Defaults can change between releases, and the threshold belongs to the ones it was found for.
        "method_in_use": _method_tree(detector._method_in_use),
        "threshold": detector.threshold,
        "sensors": detector.sensors,
        "timing": detector._timing,
        "values": values,
        "starts": starts,
        "ticks": ticks,
        "restarted_at": restarted_at,
        "restart_due": restart_due,
        "trackers": _by_field(core.from_rows(trackers)) if trackers else None,
    }


def restore_detector(detector: "Detector", tree: Tree, plug_in: Any = None) -> None:
    if (tree["model"] is None) == (plug_in is None):
        raise ValueError(
            "it holds its own model, so give none"
            if plug_in
            else "its model is a plug-in; pass that as model="
        )
    model = model_from(tree["model"]) if plug_in is None else plug_in
    detector._begin(
        model, _method_from(tree["method_in_use"]), tree["threshold"], tree["sensors"], tree["timing"]
    )
    detector._method = _method_from(tree["method"])
    trackers = [] if tree["trackers"] is None else core.to_rows(_from_fields(tree["trackers"]))
    counters = tree["ticks"], tree["restarted_at"], tree["restart_due"]
    detector._restore(tree["values"], tree["starts"], counters, trackers)


def _method_tree(method: _methods.Method) -> Tree:
    kind = next(name for name, known in _METHODS.items() if isinstance(method, known))
    return {"kind": kind, **{name: getattr(method, name) for name in _METHODS[kind].__dataclass_fields__}}


def _method_from(tree: Tree) -> _methods.Method:
    method: _methods.Method = _METHODS[tree["kind"]](**_without_kind(tree))
    return method


def _without_kind(tree: Tree) -> Tree:
    return {key: value for key, value in tree.items() if key != "kind"}


def _by_field(trackers: core.Trackers) -> Tree:
    return {name: trackers[name] for name in _native.TRACKER_FIELDS}


def _from_fields(tree: Tree) -> core.Trackers:
    return core.from_rows(np.column_stack([tree[name] for name in _native.TRACKER_FIELDS]).tolist())
