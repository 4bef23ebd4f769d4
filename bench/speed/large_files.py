"""`tecusum detect` on long and on wide CSV files, and `watch` on a pipe, against `pandas.read_csv`.

All are timed as whole processes.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median

from ._machine import has
from ._tables import Data, rounded, table
from ._timing import Job, ratio, take_turns

_WRITE = """
import sys, numpy as np, pandas as pd
rows, sensors, are_rough = map(int, sys.argv[2:])
rng = np.random.default_rng(0)
readings = rng.normal(20, 1, (min(rows, 100_000), sensors))
if are_rough:
    readings += rng.normal(0, 0.3, (len(readings), 1)).cumsum(axis=0)
    readings[rng.random(readings.shape) < 0.02] = np.nan
block = pd.DataFrame(readings.round(3)).add_prefix("s")
cells = block.to_csv(index=False, header=False).splitlines()
with open(sys.argv[1], "w") as file:
    print("time", *block.columns, sep=",", file=file)
    for start in range(0, rows, len(cells)):
        times = np.datetime64("2024-01-01T00:00:00") + np.arange(start, start + len(cells))
        file.writelines(f"{time}Z,{row}\\n" for time, row in zip(times.astype(str).tolist(), cells))
"""
# The kernel's own peak for a child starts from its parent's; this one is the child's alone.
_REPORT_PEAK = """
import atexit, sys
atexit.register(lambda: print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]))
"""
_TECUSUM = "import runpy; runpy.run_module('tecusum', run_name='__main__')"
_PANDAS = "`pandas.read_csv`"


def _run(peaks: list[int], code: str, *arguments: object) -> None:
    """If the arguments end in - and a file, `cat` pipes that in."""
    with ExitStack() as processes:
        piped = None
        if arguments[-2:-1] == ("-",):
            cat = subprocess.Popen(["cat", str(arguments[-1])], stdout=subprocess.PIPE)
            piped, arguments = processes.enter_context(cat).stdout, arguments[:-1]
        command = [sys.executable, "-c", _REPORT_PEAK + code, *map(str, arguments)]
        printed = subprocess.run(command, check=True, stdin=piped, capture_output=True).stdout
    peaks.append(1024 * int(printed.split()[-1]))


def _written(folder: str, rows: int, sensors: int, are_rough: bool = False) -> Path:
    """Rough sensors share a wander, and miss 2% of their readings."""
    path = Path(folder, f"{rows}-{sensors}-{are_rough}.csv")
    _run([], _WRITE, path, rows, sensors, int(are_rough))
    return path


def measure(ten_million: bool = False) -> Data:
    if not has("pandas"):
        return {}
    with tempfile.TemporaryDirectory() as folder:
        small = _written(folder, 10**6, 10)
        commands: dict[str, tuple[object, ...]] = {
            _PANDAS: ("import pandas; pandas.read_csv(sys.argv[1])", small),
            "`import pandas` alone": ("import pandas",),
            "`tecusum detect`": (_TECUSUM, "detect", small),
            "`tecusum detect --threshold 14`": (_TECUSUM, "detect", small, "--threshold", 14),
            "`cat FILE` piped to `tecusum watch -`": (_TECUSUM, "watch", "-", small),
        }
        if ten_million:
            large = _written(folder, 10**7, 10)
            commands["`tecusum detect`, ten times the rows"] = (_TECUSUM, "detect", large)
            commands["`tecusum watch -`, ten times the rows"] = (_TECUSUM, "watch", "-", large)
        for sensors, are_rough in ((10, False), (100, False), (1000, False), (1000, True)):
            name = f"`tecusum detect`, 1,000 rows of {sensors:,} sensors"
            name += " with a shared wander and gaps" if are_rough else ""
            commands[name] = (_TECUSUM, "detect", _written(folder, 1000, sensors, are_rough))
        peaks: dict[str, list[int]] = {name: [] for name in commands}
        jobs = {name: Job(partial(_run, peaks[name], *command)) for name, command in commands.items()}
        seconds = take_turns(jobs, turns=3, warm_up=0, clock=time.perf_counter)
    return {name: {"seconds": seconds[name], "bytes": max(peaks[name])} for name in commands}


def tables(data: Data) -> dict[str, str]:
    rows = [
        [
            name,
            rounded(median(found["seconds"])),
            "" if name == _PANDAS else ratio(found["seconds"], data[_PANDAS]["seconds"]),
            rounded(found["bytes"] / 1e6),
        ]
        for name, found in data.items()
    ]
    return {"large-files": table(["process", "seconds", "÷ pandas", "peak MB"], rows)}
