"""The figures of docs/results/speed.md."""

from statistics import median
from typing import Any

from matplotlib.figure import Figure

from ..paper._output import BLUE, GREEN, ORANGE, PINK, RED, SKY, panels
from ._tables import Data, rounded

_STYLES: dict[str, dict[str, Any]] = {
    "SumCUSUM": {"color": BLUE, "marker": "o"},
    "MaxCUSUM": {"color": GREEN, "marker": "o"},
    "censored CUSUM": {"color": SKY, "marker": "v"},
    "censored, fixed cutoff": {"color": SKY, "marker": "^"},
    "TE-CUSUM": {"color": RED, "marker": "o"},
    "fading": {"color": "black", "marker": "o"},
    "FMA 50": {"color": "grey", "marker": "s", "linestyle": "--"},
    "FMA 200": {"color": PINK, "marker": "s", "linestyle": "--"},
    "FMA 1,000": {"color": ORANGE, "marker": "s", "linestyle": "--"},
    "FMA 10,000": {"color": "saddlebrown", "marker": "s", "linestyle": "--"},
}


def _cost(data: Data) -> Figure:
    figure, (by_width, by_size) = panels(1, 2, (10, 4.2))
    for name, style in _STYLES.items():
        found = {int(sensors): at for sensors, at in data["widths"].items() if name in at["run"]}
        times = {sensors: 1e9 * median(at["run"][name]) / sensors for sensors, at in found.items()}
        sizes = {sensors: at["bytes"][name]["counted"] for sensors, at in found.items()}
        by_width.plot(list(times), list(times.values()), label=name, markersize=4, **style)
        wide = [sensors for sensors in found if sensors >= 100]
        by_size.plot([sizes[n] for n in wide], [times[n] for n in wide], markersize=4, **style)
    for level, size in data["caches"].items():
        by_size.axvline(size, color="lightgrey", zorder=0)
        by_size.text(size, 0.98, f" {level}", transform=by_size.get_xaxis_transform(), va="top", color="grey")
    by_width.set(title="Time", xlabel="sensors", ylabel="ns a reading", xscale="log", ylim=0)
    by_size.set(title="Time and the caches, L ≥ 100", xlabel="bytes of state", xscale="log", ylim=0)
    by_size.set(ylabel="ns a reading")
    figure.legend(loc="outside lower center", ncols=5)
    return figure


def _peers(data: Data) -> Figure:
    figure, axes = panels(1, 3, (11, 2.8), sharex=True, sharey=True)
    for panel, (sensors, turns) in zip(axes, data["tick"].items(), strict=True):
        times = [1e9 * median(seconds) for seconds in turns.values()]
        bars = panel.barh(list(turns), times, color=[RED if "tecusum" in name else "grey" for name in turns])
        panel.bar_label(bars, [rounded(time, 2) for time in times], padding=3)
        panel.set(title=f"{int(sensors):,} sensors", xlabel="ns a tick, from Python", xscale="log")
    axes[0].set(xlim=(10, 20 * max(times)))
    axes[0].invert_yaxis()
    return figure


def figures(results: Data) -> dict[str, Figure]:
    drawers = {"cost": _cost, "peers": _peers}
    return {f"speed-{name}": draw(results[name]) for name, draw in drawers.items() if results.get(name)}
