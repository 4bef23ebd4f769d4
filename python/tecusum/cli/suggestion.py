"""The `detect` line that `inspect` suggests."""

import argparse
import os
import shlex

from tecusum.cli.options.reading import reading_arguments
from tecusum.recordings import Health, Recording

_LONGEST_TRAINING = 5000


def suggest_detect(args: argparse.Namespace, recording: Recording, healths: dict[str, Health]) -> str | None:
    """None if no sensor has enough readings to learn from and leave some to search."""
    varying = [health for health in healths.values() if "constant" not in health.findings]
    ready = sorted(health.ready_after for health in varying if health.ready_after is not None)
    if not ready or ready[0] >= recording.ticks:
        return None
    # Wait for sensors that start late, but not for more than half of the recording.
    waits = [ticks for ticks in ready if ticks <= recording.ticks / 2]
    training = max(min(recording.ticks // 5, _LONGEST_TRAINING), ready[0], *waits)
    path = f"./{args.file}" if args.file.startswith("-") and args.file != "-" else args.file
    words = ["tecusum", "detect", path, *reading_arguments(args)]
    words += [f"--missing={value}" for value in recording.sentinels]
    if args.tick is not None:
        words += ["--tick", f"{args.tick:.9f}".rstrip("0").rstrip(".") + "s"]
    poisson = sum("counts" in health.findings for health in varying)
    if poisson > len(varying) / 2 and all(
        {"counts", "overdispersed"} & one.findings.keys() for one in varying
    ):
        words += ["--model", "poisson"]
    return " ".join(map(_for_shell, [*words, "--train", str(training)]))


def _for_shell(word: str) -> str:
    if word.isprintable():
        return shlex.quote(word)
    # Control characters must reach the command, but not the terminal.
    return "$'" + "".join(f"\\{byte:03o}" for byte in os.fsencode(word)) + "'"
