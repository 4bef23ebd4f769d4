"""Reproduces the paper's experiments, prints their tables and draws their figures."""

from .._parts import run_parts
from . import aged, alpha_sweep, conditioning, delays, detection, false_alarms, single_stream, three_streams

EXPERIMENTS = {
    "single_stream": single_stream.run,
    "delays": delays.run,
    "three_streams": three_streams.run,
    "false_alarms": false_alarms.run,
    "detection": detection.run,
    "alpha_sweep": alpha_sweep.run,
    "aged": aged.run,
    "conditioning": conditioning.run,
}

if __name__ == "__main__":
    run_parts("paper", __doc__, EXPERIMENTS)
