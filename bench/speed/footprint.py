"""What importing each package adds to NumPy: time, resident memory and installed size."""

import compileall
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from statistics import median

import tecusum

from ._machine import has
from ._tables import Data, rounded, table
from ._timing import ratio

_MODULES = {"tecusum": "tecusum", "numba": "numba", "gridcp": "gridcp.scores", "river": "river.drift"}
_PACKAGE = Path(tecusum.__file__).parent
_PROBE = """
import sys, time
for module in ("numpy", sys.argv[1]):
    start = time.perf_counter()
    __import__(module)
    print(time.perf_counter() - start, open("/proc/self/status").read().split("VmRSS:")[1].split()[0])
"""


def _import(module: str) -> Data:
    output = subprocess.check_output([sys.executable, "-c", _PROBE, module])
    numpy_seconds, before, seconds, after = map(float, output.split())
    return {"numpy_seconds": numpy_seconds, "seconds": seconds, "bytes": 1024 * (after - before)}


def _with_dependencies(name: str) -> set[str]:
    required = [re.split(r"[^\w.-]", line)[0] for line in metadata.requires(name) or [] if ";" not in line]
    return {name}.union(*map(_with_dependencies, required)) - {"numpy"}


def _installed_bytes(name: str) -> int:
    if name == "tecusum":  # an editable install lists none of its files
        files = list(_PACKAGE.rglob("*"))
    else:
        files = [Path(f.locate()) for each in _with_dependencies(name) for f in metadata.files(each) or []]
    return sum(file.stat().st_size for file in files if file.is_file() and file.suffix != ".pyc")


def measure() -> Data:
    compileall.compile_dir(_PACKAGE, quiet=2)  # as pip does, and has done for the peers
    modules = {name: module for name, module in _MODULES.items() if has(name)}
    turns = [{name: _import(module) for name, module in modules.items()} for _ in range(5)]
    return {
        name: {key: [turn[name][key] for turn in turns] for key in turns[0][name]}
        | {"installed": _installed_bytes(name)}
        for name in modules
    }


def tables(data: Data) -> dict[str, str]:
    rows = [
        [
            f"`{_MODULES[name]}`",
            rounded(1e3 * median(found["seconds"])),
            ratio(found["seconds"], found["numpy_seconds"]),
            rounded(median(found["bytes"]) / 1e6),
            rounded(found["installed"] / 1e6),
        ]
        for name, found in data.items()
    ]
    return {"footprint": table(["import", "ms", "÷ NumPy's own", "MB resident", "MB installed"], rows)}
