"""Reads a file's blocks on another core while this one calibrates and searches."""

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor

from tecusum._base.arrays import Floats

# A block is up to 1 MB.
_BLOCKS_AHEAD = 24


def read_ahead(blocks: Iterator[Floats]) -> Generator[Floats, None, None]:
    """Close the result before the file."""
    reader = ThreadPoolExecutor(max_workers=1)
    try:
        pending = deque(reader.submit(next, blocks, None) for _ in range(_BLOCKS_AHEAD))
        while (block := pending.popleft().result()) is not None:
            pending.append(reader.submit(next, blocks, None))
            yield block
    finally:
        reader.shutdown(cancel_futures=True)
