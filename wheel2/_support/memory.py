"""This allocates the buffers for whole blocks."""

import mmap
import sys
from contextlib import suppress

from .._limits import MIB

_HUGE_PAGE = 2 * MIB


def allocate(size: int) -> memoryview:
    """A writable buffer, freed when the last view of it goes.

    Touching fresh memory one small page at a time takes longer than decompressing into it, so where the system
    has huge pages we ask for them.
    """
    if sys.platform == "linux" and size >= _HUGE_PAGE:
        try:
            pages = mmap.mmap(-1, size + -size % _HUGE_PAGE, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
        except OSError as error:
            raise MemoryError from error
        with suppress(OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)
        return memoryview(pages)[:size]
    return memoryview(bytearray(size))
