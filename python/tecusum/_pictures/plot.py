"""A picture that is checked before the work starts, and drawn after it."""

import importlib
import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from tecusum._base import state_file
from tecusum._base.checks import must
from tecusum._base.files import check_output
from tecusum._base.messages import Message
from tecusum._monitoring.events import TimeOf
from tecusum._monitoring.settings import Settings
from tecusum._pictures.overview import Overview
from tecusum.recordings.inputs import Ticks

if TYPE_CHECKING:
    from tecusum._pictures.figure import Picture


class Plot:
    """It is written to `path`, if there is one, which must not be one of the `inputs`."""

    def __init__(self, path: state_file.Path | None, inputs: Sequence[state_file.Path] = ()) -> None:
        if not isinstance(path, str | os.PathLike | None):
            raise TypeError(must("plot", "be True, or the name of a file", path))
        self._path = path = None if path is None else os.fsdecode(path)
        if path is not None:
            check_output("plot", path, inputs)
            if not path.lower().endswith((".png", ".svg")):
                raise ValueError(Message("{plot} needs a name that ends in .png or .svg, got {!r}", path))
            _check_writable(path)
        try:
            importlib.import_module("matplotlib.figure")
        except ImportError as error:
            text = "{plot} needs matplotlib ({}); install it with: pip install 'tecusum[plot]'"
            raise ValueError(Message(text, error)) from None

    def follow(self, recording: Ticks, settings: Settings) -> Overview:
        """The observer for the run."""
        self._overview = Overview(recording.ticks, counts=settings.model_class._ARE_COUNTS)
        return self._overview

    def draw(self, title: str, time_of: TimeOf, truth: Mapping[str, range] | None = None) -> "Picture":
        """`truth` has the ticks in which each sensor was really exposed."""
        from tecusum._pictures.figure import draw

        picture = draw(self._overview, title, time_of, truth or {})
        if self._path is not None:
            try:
                Path(self._path).write_bytes(picture.rendered(self._path[-3:].lower()))
            except OSError as error:
                raise _unwritable(self._path, error) from None
        return picture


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
    return ValueError(Message("{plot} cannot write {}: {}", path, error.strerror or error))
