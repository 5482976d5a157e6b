"""The buffers for whole blocks.

Fresh memory is slow, because the system has to find and clear each page at its first use. So on Linux we ask for huge
pages, and a job that goes through many blocks can have the same few buffers handed out again. Clearing pages
would otherwise take a tenth of the processor time of a large install.
"""

import mmap
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ..codec._limits import MIB

_HUGE_PAGE = 2 * MIB

_lock = threading.Lock()
# How many `reusing_buffers` blocks are running, and the buffers that have been handed out meanwhile.
_users = 0
_buffers: list[mmap.mmap] = []


def allocate(size: int) -> memoryview:
    """A writable buffer that may hold anything. It is given up when the last view of it goes."""
    if sys.platform == "linux" and size >= _HUGE_PAGE:
        whole_pages = size + -size % _HUGE_PAGE
        try:
            with _lock:
                return memoryview(_unused_buffer(whole_pages) or _new_buffer(whole_pages))[:size]
        except OSError as error:
            raise MemoryError from error
    return memoryview(bytearray(size))


@contextmanager
def reusing_buffers() -> Iterator[None]:
    """Until this block ends, a buffer that has been given up is kept for the next `allocate`, on any thread."""
    global _users
    with _lock:
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _buffers.clear()


def _unused_buffer(size: int) -> mmap.mmap | None:
    for buffer in _buffers:
        with suppress(BufferError):  # Python refuses to resize a buffer of which there is still a view.
            buffer.resize(max(size, len(buffer)))
            return buffer
    return None


def _new_buffer(size: int) -> mmap.mmap:
    assert sys.platform == "linux"
    buffer = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    with suppress(OSError):
        buffer.madvise(mmap.MADV_HUGEPAGE)
    if _users:
        _buffers.append(buffer)
    return buffer
