"""How the censoring factor alpha moves the mean of the twelve cells."""

import tecusum as tc

from ._estimates import Estimate
from ._output import RED, SKY, panels, print_table, save
from ._validation import METHODS, mean_of_twelve

ALPHAS = [0.0, 0.2, 0.4, 0.6, 0.8, 0.9, 1.0]
RUNS = 1500


def detected(method: tc.Method) -> Estimate:
    """The validation's own methods keep the figure that they have there."""
    return mean_of_twelve(method) if method in METHODS.values() else mean_of_twelve(method, runs=RUNS)


def run() -> None:
    figure, panel = panels(1, 1, (6, 3.6))
    rows = []
    for name, family, colour in ("censored CUSUM", tc.CensoredCusum, SKY), ("TE-CUSUM", tc.TECusum, RED):
        found = [detected(family(alpha=alpha)) for alpha in ALPHAS]
        rows.append([name, *found])
        values, margins = [each.value for each in found], [each.margin for each in found]
        panel.errorbar(ALPHAS, values, margins, color=colour, marker=".", capsize=3, label=name)
    print_table("Percent detected over the twelve cells, by alpha", ["method", *ALPHAS], rows)
    panel.set(
        xlabel="alpha (0 keeps every sensor, 1 only the largest)", ylabel="% detected, mean of 12 cells"
    )
    panel.legend()
    save(figure, "alpha")
