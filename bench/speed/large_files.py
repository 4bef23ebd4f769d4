"""`tecusum detect` on large CSV files, against `pandas.read_csv`. Both are timed as whole processes."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

from ._machine import has
from ._tables import Data, rounded, table
from ._timing import Job, ratio, take_turns

_WRITE = """
import sys, numpy as np, pandas as pd
block = pd.DataFrame(np.random.default_rng(0).normal(20, 1, (100_000, 10)).round(3)).add_prefix("s")
cells = block.to_csv(index=False, header=False).splitlines()
with open(sys.argv[1], "w") as file:
    print("time", *block.columns, sep=",", file=file)
    for start in range(0, int(sys.argv[2]), len(cells)):
        times = np.datetime64("2024-01-01T00:00:00") + np.arange(start, start + len(cells))
        file.writelines(f"{time}Z,{row}\\n" for time, row in zip(times.astype(str).tolist(), cells))
"""
# The kernel's own peak for a child starts from its parent's; this one is the child's alone.
_REPORT_PEAK = """
import atexit, sys
atexit.register(lambda: print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]))
"""
_DETECT = "import runpy; runpy.run_module('tecusum', run_name='__main__')"
_PANDAS = "`pandas.read_csv`"


def _run(peaks: list[int], code: str, *arguments: object) -> None:
    command = [sys.executable, "-c", _REPORT_PEAK + code, *map(str, arguments)]
    peaks.append(1024 * int(subprocess.run(command, check=True, capture_output=True).stdout.split()[-1]))


def measure(ten_million: bool = False) -> Data:
    if not has("pandas"):
        return {}
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        _run([], _WRITE, small, 10**6)
        commands: dict[str, tuple[object, ...]] = {
            _PANDAS: ("import pandas; pandas.read_csv(sys.argv[1])", small),
            "`import pandas` alone": ("import pandas",),
            "`tecusum detect`": (_DETECT, "detect", small),
            "`tecusum detect --threshold 14`": (_DETECT, "detect", small, "--threshold", 14),
        }
        if ten_million:
            _run([], _WRITE, large, 10**7)
            commands["`tecusum detect`, ten times the rows"] = (_DETECT, "detect", large)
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
