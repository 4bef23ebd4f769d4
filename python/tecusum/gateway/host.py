"""Keeps glibc from holding on to memory that training and calibration have finished with."""

import ctypes
import sys

_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8


def share_one_heap() -> None:
    """By default each thread has a heap of its own, and what one frees is of no use to the others."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 1)
        # Larger blocks go back to the system when freed. Left alone, this limit rises to the largest so far.
        mallopt(_M_MMAP_THRESHOLD, 1 << 20)


def give_back() -> None:
    """Returns the heap's free pages to the system. Python's small objects cannot use them where they are."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
