"""What a stream must take over from its baseline file, beyond the names of its sensors."""

import os
from collections import deque
from contextlib import suppress

from tecusum._base.state_file import Tree
from tecusum.recordings.errors import RecordingError
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.streams.opening import Opening
from tecusum.recordings.streams.stream import Stream
from tecusum.recordings.text.decoding import CHUNK_BYTES


def learnt_from(path: str, options: ReadOptions) -> Tree:
    """Its units, and whose each name is, so that a neighbour that is heard first does not take one."""
    # A pipe cannot be read a second time.
    if os.path.isfile(path):
        opening = Opening(options)
        with suppress(RecordingError), open(path, "rb") as file:
            while not opening.is_full and (chunk := file.read(CHUNK_BYTES)):
                opening.add(chunk)
            stream = Stream(options, (), {}, lambda *_: None)
            stream.start(opening.study(not opening.is_full) or opening.study_whole(), is_final=True)
            deque(stream.first(), 0)
            return {key: stream.remembered()[key] for key in ("owners", "sole", "units")}
    return {}
