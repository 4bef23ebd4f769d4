"""Reads a file's blocks on another core while this one works on them."""

from collections.abc import Generator, Iterable
from queue import SimpleQueue
from threading import Thread
from typing import TypeVar

_Block = TypeVar("_Block")


def read_ahead(blocks: Iterable[_Block], most: int) -> Generator[_Block, None, None]:
    """Up to `most` blocks ahead. Close the result before the file."""
    # `concurrent.futures` would do, but it takes as long to import as a small file takes to search.
    orders: SimpleQueue[None] = SimpleQueue()
    results: SimpleQueue[_Block | BaseException | None] = SimpleQueue()
    is_wanted = True

    def read() -> None:
        try:
            for count, block in enumerate(blocks, 1):
                results.put(block)
                if count >= most:
                    orders.get()
                if not is_wanted:
                    break
            results.put(None)
        except BaseException as error:
            results.put(error)

    reader = Thread(target=read, daemon=True)
    reader.start()
    try:
        while (result := results.get()) is not None:
            if isinstance(result, BaseException):
                raise result
            orders.put(None)
            yield result
    finally:
        is_wanted = False
        orders.put(None)
        reader.join()
