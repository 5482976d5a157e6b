"""This reads a wheel once into temporary storage, for work that needs its files in another order."""

import threading
from collections.abc import Generator

from .._errors import Wheel2Error
from .._support.content import PIECE_SIZE, Bytes, Content
from .._support.lazy import lazy
from .._support.spool import Spool
from .record import Digests, digests_of
from .source import Source


class SpooledSource(Source):
    """Reads `source` only as far as has been asked for, so work on the first files can start at once.

    Threads may share it. `blocks` stands in for `source.blocks()`, for a caller that wants to watch them go by.
    """

    def __init__(self, source: Source, blocks: Generator[Bytes] | None = None) -> None:
        self.header, self.metadata, self.limits = source.header, source.metadata, source.limits
        self.table = source.table
        self._blocks = blocks or source.blocks()
        self._spool = Spool()
        self._lock = threading.Lock()
        self._failure: Wheel2Error | MemoryError | None = None

    @lazy
    def digests(self) -> Digests:
        """The SHA-256 of each entry. Asking for them verifies the whole wheel."""
        return digests_of(self.table, self.blocks())

    def blocks(self) -> Generator[Bytes]:
        yield from self._pieces(0, self.table.stream_size)
        self.finish()

    def content(self, index: int) -> Content:
        position, size = self.table.positions[self.table.owners[index]], self.table.sizes[index]
        return Content(size, lambda: self._pieces(position, position + size))

    def finish(self) -> None:
        """Read the source to its end, which is when it has verified itself."""
        self._fill(self.table.stream_size + 1)

    def close(self) -> None:
        self._blocks.close()
        self._spool.close()

    def _pieces(self, start: int, end: int) -> Generator[Bytes]:
        for position in range(start, end, PIECE_SIZE):
            size = min(PIECE_SIZE, end - position)
            if self._spool.size < position + size:
                self._fill(position + size)
            yield self._spool.read(position, size)

    def _fill(self, size: int) -> None:
        with self._lock:
            if self._failure:  # Another thread has met it, and the blocks would now seem to have ended.
                raise self._failure
            try:
                while self._spool.size < size and (block := next(self._blocks, None)) is not None:
                    self._spool.append(block)
            except (Wheel2Error, MemoryError) as error:
                self._failure = error
                raise
