"""The delay to detect a lasting change, against the number of sensors it affects."""

from matplotlib.axes import Axes

import tecusum as tc

from ._estimates import Estimate, mean
from ._output import BLUE, GREEN, RED, panels, print_table, save

CHANGE, RUNS = 1000, 3000
# Far beyond any delay here; a run that outlasted it would make the mean infinite.
LASTING = 20_000


def model_at(decibels: float) -> tc.Gaussian:
    return tc.Gaussian(shift=10 ** (decibels / 20))


def compare(panel: Axes, decibels: float, arl: int, counts: list[int], methods: dict[str, tc.Method]) -> None:
    model, sensors = model_at(decibels), counts[-1]

    def delay(method: tc.Method, threshold: float, affected: int) -> Estimate:
        found = tc.evaluate(
            model,
            method,
            sensors,
            threshold=threshold,
            length=LASTING,
            affected=affected,
            after=CHANGE,
            runs=RUNS,
        )
        return mean(found.delays)

    rows = []
    for (name, method), colour, marker in zip(methods.items(), (BLUE, RED, GREEN), "os^", strict=False):
        threshold = tc.calibrate(model, method, sensors, arl=arl, seed=0).threshold
        delays = [delay(method, threshold, affected) for affected in counts]
        rows.append([name, f"{threshold:.2f}", *delays])
        panel.plot(counts, [each.value for each in delays], color=colour, marker=marker, label=name)
    title = f"{decibels} dB, {sensors} sensors, run length {arl:,}"
    print_table(f"Mean delay by affected sensors: {title}", ["method", "threshold", *counts], rows)
    panel.set(title=title, xlabel="affected sensors", ylabel="mean delay, ticks", xticks=counts, ylim=0)
    panel.legend()


def run() -> None:
    figure, (left, right) = panels(1, 2, (10, 4))
    # The paper's cutoff is 60% of the threshold, which depends on the cutoff. MaxCUSUM's is near enough.
    cutoff = 0.6 * tc.calibrate(model_at(-6), tc.MaxCusum(), 10, arl=30_000, seed=0).threshold
    fusions = {
        "SumCUSUM": tc.SumCusum(),
        f"cutoff {cutoff:.1f}": tc.CensoredCusum(cutoff=cutoff),
        "MaxCUSUM": tc.MaxCusum(),
    }
    compare(left, -6, 30_000, [1, 2, 3, 5, 7, 10], fusions)
    censorings: dict[str, tc.Method] = {
        "alpha 0.6": tc.CensoredCusum(alpha=0.6),
        "cutoff 5.8": tc.CensoredCusum(cutoff=5.8),
    }
    compare(right, -12, 10_000, [1, 2, 5, 10, 15, 20], censorings)
    save(figure, "delays")
