"""The `--plot` option: checked before the work starts, and drawn after it."""

import argparse
import importlib
import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from tecusum._base.arrays import Floats
from tecusum._monitoring.describing import TimeOf
from tecusum._monitoring.monitor import Monitor
from tecusum._pictures.overview import Overview
from tecusum.cli.report import say

_ENDINGS = (".png", ".svg")


def add_plot_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", metavar="FILE", help="draw the sensors, the statistic and the events to a .png or .svg"
    )


class Plot:
    """A picture to be written to `path`, which must not be one of the `inputs`."""

    overview: Overview

    def __init__(self, path: str, inputs: Sequence[str] = ()) -> None:
        self._path = path
        if any(_is_same_file(path, name) for name in inputs):
            raise ValueError(f"--plot {path} would overwrite the input; give it another name")
        if not path.lower().endswith(_ENDINGS):
            raise ValueError(f"--plot needs a name that ends in .png or .svg, got {path!r}")
        _check_writable(path)
        try:
            importlib.import_module("matplotlib.figure")
        except ImportError as error:
            raise ValueError(
                f"--plot needs matplotlib ({error}); install it with: pip install 'tecusum[plot]'"
            ) from None

    def follow(
        self, monitor: Monitor, names: Sequence[str], ticks: int, quiet: Floats | None, *, counts: bool
    ) -> Overview:
        """Feed the result in place of `monitor`. The arguments are those of `Overview`."""
        self.overview = Overview(monitor, names, ticks, quiet, counts=counts)
        return self.overview

    def save(self, title: str, time_of: TimeOf, truth: Mapping[str, range] | None = None) -> None:
        """`truth` has the ticks in which each sensor was really exposed."""
        from tecusum._pictures.figure import render

        picture = render(self.overview, title, time_of, truth or {}, self._path[-3:].lower())
        try:
            Path(self._path).write_bytes(picture)
        except OSError as error:
            raise _unwritable(self._path, error) from None
        say(f"Drew {self._path}.")


def _is_same_file(path: str, source: str) -> bool:
    try:
        return os.path.samestat(os.stat(path), os.fstat(0) if source == "-" else os.stat(source))
    except OSError:
        return False


def _check_writable(path: str) -> None:
    """Leaves no file behind, and an old picture as it is, in case the run fails."""
    try:
        try:
            os.stat(path)
        except FileNotFoundError:
            tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(path))).close()
        else:
            open(path, "ab").close()
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: str, error: OSError) -> ValueError:
    return ValueError(f"--plot cannot write {path}: {error.strerror or error}")
