"""The vector kernel against the scalar one, timed in Rust by bench/rust."""

import json
import shutil
import subprocess
from pathlib import Path

from ._tables import Data, table
from ._timing import nanoseconds, ratio
from ._workload import TE, WIDTHS, threshold


def measure() -> Data:
    if not shutil.which("cargo"):
        return {}
    settings = [f"{sensors}={threshold(TE, sensors)}" for sensors in WIDTHS]
    command = ["cargo", "run", "--quiet", "--release", "--", *settings]
    data: Data = {}
    for line in subprocess.check_output(command, cwd=Path(__file__).parents[1] / "rust").splitlines():
        turn = json.loads(line)
        data.setdefault(str(turn["sensors"]), {}).setdefault(turn["kernel"], []).append(turn["seconds"])
    return data


def tables(data: Data) -> dict[str, str]:
    rows = [
        [f"{int(n):,}", *map(nanoseconds, turns.values()), ratio(*turns.values())]
        for n, turns in data.items()
    ]
    return {"kernels": table(["L", "scalar, ns a tick", "vector, ns a tick", "ratio"], rows)}
