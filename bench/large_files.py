"""`tecusum detect` on large CSV files, against `pandas.read_csv`. Both are timed as whole processes."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from _timing import ratio, take_turns

# In a process of its own, because a child's peak memory starts from its parent's.
WRITE = """
import sys, numpy as np, pandas as pd
block = pd.DataFrame(np.random.default_rng(0).normal(20, 1, (100_000, 10)).round(3)).add_prefix("s")
cells = block.to_csv(index=False, header=False).splitlines()
with open(sys.argv[1], "w") as file:
    print("time", *block.columns, sep=",", file=file)
    for start in range(0, int(sys.argv[2]), len(cells)):
        times = np.datetime64("2024-01-01T00:00:00") + np.arange(start, start + len(cells))
        file.writelines(f"{time}Z,{row}\\n" for time, row in zip(times.astype(str).tolist(), cells))
"""


def peak_megabytes(*arguments: object) -> float:
    quiet = subprocess.DEVNULL
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    if status:
        raise SystemExit(f"{arguments} failed")
    return usage.ru_maxrss / 1024


def main(folder: Path) -> None:
    small, large = folder / "small.csv", folder / "large.csv"
    peak_megabytes("-c", WRITE, small, 10**6)
    peak_megabytes("-c", WRITE, large, 10**7)
    detect = partial(peak_megabytes, "-m", "tecusum", "detect")
    contenders = {
        "pandas": partial(peak_megabytes, "-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", small),
        "import pandas": partial(peak_megabytes, "-c", "import pandas"),
        "detect": partial(detect, small),
        "detect, threshold given": partial(detect, small, "--threshold", 14),
        "detect, ten times the rows": partial(detect, large),
    }
    seconds = take_turns(contenders, turns=3)
    for name, times in seconds.items():
        against = ratio(times, seconds["pandas"])
        print(f"{name}: {median(times):.2f} s, {against} times pandas, {contenders[name]():.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
