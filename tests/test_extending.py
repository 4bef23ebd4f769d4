"""The examples in docs/development.md work with the one line that it gives for each.

The method's is left out, since it needs the core compiled again.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tecusum as tc

DOCS = Path(__file__).parents[1] / "docs"
ROW = r"^\| A (?:model|format|sink) \| \[.*?\]\((.*?)\) \| `(.*?)` \| `(.*?)` \| `(.*?)`(?: to `(\w+)`)? \|$"


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """Runs the command of a copy of the package."""
    root = tmp_path_factory.mktemp("extended")
    package = shutil.copytree(Path(tc.__file__).parent, root / "tecusum")
    rows = re.findall(ROW, (DOCS / "development.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert len(rows) == 3
    for example, folder, file, line, names in rows:
        shutil.copy(DOCS / example, package / folder)
        old, new = (f"{names} = (", f"{names} = ({line}, ") if names else ("\nif TYPE_", f"{line}\nif TYPE_")
        (package / file).write_text((package / file).read_text().replace(old, new, 1))

    def run(*arguments, lines=None):
        command = [sys.executable, "-m", "tecusum", *map(str, arguments), "--train", "300", "--json"]
        environment = os.environ | {"PYTHONPATH": str(root)}
        printed = subprocess.check_output(command, input=lines, text=True, env=environment)
        return [json.loads(line) for line in printed.splitlines()]

    return run


@pytest.fixture
def waits():
    values = np.random.default_rng(0).exponential(2, (600, 2))
    values[450:500, 1] *= 6
    return values


def table(values):
    return "a,b\n" + "".join(f"{a},{b}\n" for a, b in values)


def test_a_model_is_fitted_calibrated_saved_and_loaded(extended, waits, tmp_path):
    options = ["--model", "exponential", "--ratio", 3, "--no-conditioning", "--state", tmp_path / "state"]
    assert extended("watch", "-", *options, lines=table(waits[:400])) == []
    start, _ = extended("watch", "-", *options, lines=table(waits[400:]))
    assert (start["sensors"], start["alarm_tick"] // 25) == (["b"], 18)


def test_a_format_gives_the_events_of_a_table(extended, waits):
    options = ["detect", "-", "--threshold", 20]
    pairs = "".join(f"GET /update?a={a}&b={b}\n" for a, b in waits)
    assert extended(*options, lines=pairs) == extended(*options, lines=table(waits)) != []


def test_a_sink_has_its_flag_and_hears_each_event(extended, waits, tmp_path):
    printed = extended("watch", "-", "--threshold", 20, "--journal", tmp_path / "log", lines=table(waits))
    journal = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
    assert journal == [event | {"group": "default"} for event in printed] != []
