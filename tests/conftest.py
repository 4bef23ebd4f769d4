import json
from pathlib import Path
from typing import NamedTuple

import pytest

from tecusum.cli import main


@pytest.fixture(scope="session")
def real_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real recordings are not in ../shared/data")
    return folder


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def tecusum(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture
def detect(tecusum):
    """The events of `tecusum detect --json`."""

    def run(*arguments):
        result = tecusum("detect", *arguments, "--json")
        assert result.status == 0, result.err
        return [json.loads(line) for line in result.out.splitlines()]

    return run
