"""Markdown tables on standard output, and figures in docs/figures."""

from collections.abc import Iterable, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

FIGURES = Path(__file__).parents[2] / "docs" / "figures"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, SKY, GREEN, ORANGE, RED, PINK = "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7"
STYLES: dict[str, dict[str, Any]] = {
    "SumCUSUM": {"color": BLUE},
    "MaxCUSUM": {"color": GREEN},
    "censored CUSUM": {"color": SKY, "linestyle": "--"},
    "TE-CUSUM 0.6": {"color": ORANGE, "linestyle": "--"},
    "TE-CUSUM 0.8": {"color": RED},
    "FMA 50": {"color": "grey", "linestyle": ":"},
    "FMA 200": {"color": PINK, "linestyle": "-."},
    "fading": {"color": "black"},
}


def print_table(title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)


def panels(rows: int, columns: int, inches: tuple[float, float], **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=inches, layout="constrained")
    axes = figure.subplots(rows, columns, **sharing)
    for panel in figure.axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def legend_below(figure: Figure) -> None:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def save(figure: Figure, name: str, folder: Path = FIGURES) -> None:
    folder.mkdir(exist_ok=True)
    drawn = BytesIO()
    figure.savefig(drawn, format="png", dpi=90)
    # The figures are kept in the repository, and a palette makes them much smaller.
    paletted = Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    paletted.save(folder / f"{name}.png", optimize=True)
