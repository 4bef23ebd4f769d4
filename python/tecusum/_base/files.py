"""Writes the files that the product keeps."""

import contextlib
import os

from tecusum._base.state_file import Path


def replace_file(path: Path, data: bytes, *, durably: bool = True) -> None:
    """A reader sees the old file or the new one, whole. With `durably`, so does one after a power cut."""
    target = os.path.realpath(path)
    # One fixed name, so that repeated crashes leave one stray file at most.
    aside = f"{target}.tmp"
    try:
        with open(aside, "wb") as file:
            file.write(data)
            file.flush()
            if durably:
                os.fsync(file.fileno())
        os.replace(aside, target)
    except OSError:
        with contextlib.suppress(OSError):
            os.remove(aside)
        raise
    if durably and os.name == "posix":
        folder = os.open(os.path.dirname(target), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
