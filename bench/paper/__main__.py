"""Run every experiment, or those named: `python -m bench.paper [EXPERIMENT ...]`."""

import argparse

from . import aged, alpha_sweep, delays, detection, false_alarms, single_stream, three_streams

EXPERIMENTS = {
    "single_stream": single_stream.run,
    "delays": delays.run,
    "three_streams": three_streams.run,
    "false_alarms": false_alarms.run,
    "detection": detection.run,
    "alpha_sweep": alpha_sweep.run,
    "aged": aged.run,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.paper", description="Reproduce the paper.")
    parser.add_argument("experiment", nargs="*", help=f"any of {', '.join(EXPERIMENTS)}; by default all")
    names = parser.parse_args().experiment or list(EXPERIMENTS)
    if unknown := [name for name in names if name not in EXPERIMENTS]:
        parser.error(f"no experiment {unknown[0]!r}; choose from {', '.join(EXPERIMENTS)}")
    for name in names:
        EXPERIMENTS[name]()


if __name__ == "__main__":
    main()
