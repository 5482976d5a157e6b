"""The buffer for a whole block.

Fresh memory is slow, because the system has to find and clear each page at its first use. On Linux we therefore ask for
huge pages, which saves a tenth of the time of a large install.
"""

import mmap
import sys
from contextlib import suppress

from ..codec._limits import MIB

_HUGE_PAGE = 2 * MIB


def allocate(size: int) -> memoryview:
    """A writable buffer, which is given up when the last view of it goes."""
    if sys.platform == "linux" and size >= _HUGE_PAGE:
        try:
            buffer = mmap.mmap(-1, size + -size % _HUGE_PAGE, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
        except OSError as error:
            raise MemoryError from error
        with suppress(OSError):  # The kernel may have been built without huge pages.
            buffer.madvise(mmap.MADV_HUGEPAGE)
        return memoryview(buffer)[:size]
    return memoryview(bytearray(size))
