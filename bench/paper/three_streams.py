"""An event that meets three streams in turn, with no overlap: SumCUSUM against Sum-TE-CUSUM."""

import numpy as np
from numpy.typing import NDArray

import tecusum as tc

from ._estimates import percent
from ._output import BLUE, RED, panels, print_table, save

# The paper omits these. They were picked to bring SumCUSUM near the rate that it reports.
AMPLITUDE, LENGTH, ARRIVALS, TICKS = 0.4, 50, (75, 175, 275), 400
STREAMS, FALSE_ALARM_CHANCE = len(ARRIVALS), 0.01
# A 1% tail needs more runs than a detection rate does.
QUIET_RUNS, EVENT_RUNS = 50_000, 10_000


def summed(detector: tc.Detector, readings: NDArray[np.float64]) -> NDArray[np.float64]:
    """The paper defines T as a mean, but the thresholds of this example are on the scale of the sum."""
    detector.reset()
    return STREAMS * detector.trace(readings)


def peaks(detector: tc.Detector, signal: NDArray[np.float64], runs: int, seed: int) -> NDArray[np.float64]:
    rng = np.random.default_rng(seed)
    return np.array([summed(detector, signal + rng.standard_normal(signal.shape)).max() for _ in range(runs)])


def run() -> None:
    signal = np.zeros((TICKS, STREAMS))
    for stream, arrival in enumerate(ARRIVALS):
        signal[arrival : arrival + LENGTH, stream] = AMPLITUDE
    example = signal + np.random.default_rng(0).standard_normal(signal.shape)
    figure, (*streams, statistics) = panels(4, 1, (8, 6), sharex=True, height_ratios=[1, 1, 1, 3])
    for stream, panel in enumerate(streams):
        panel.plot(example[:, stream], color="silver", linewidth=0.6)
        panel.plot(signal[:, stream], color="black")
        panel.set(ylabel=f"stream {stream + 1}")
    streams[0].set(title="One run: readings (grey) and the signal in them (black)")

    rows = []
    for name, method, colour in ("SumCUSUM", tc.SumCusum(), BLUE), ("Sum-TE-CUSUM", tc.TECusum(alpha=0), RED):
        detector = tc.Detector(tc.Gaussian(shift=AMPLITUDE), method, 1e9, STREAMS)
        threshold = np.quantile(peaks(detector, 0 * signal, QUIET_RUNS, seed=1), 1 - FALSE_ALARM_CHANCE)
        rows.append(
            [name, f"{threshold:.1f}", percent(peaks(detector, signal, EVENT_RUNS, seed=2) >= threshold)]
        )
        statistics.plot(summed(detector, example), color=colour, label=name)
        statistics.axhline(threshold, color=colour, linestyle="--", linewidth=1, label=f"{name} threshold")
    print_table("Three streams without overlap", ["method", "threshold on the sum", "percent detected"], rows)
    statistics.set(xlabel="tick", ylabel="sum over the streams")
    figure.legend(loc="outside lower center", ncols=4)
    save(figure, "three-streams")
