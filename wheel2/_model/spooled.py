"""This reads a wheel once into temporary storage, for work that needs its files in another order."""

from collections.abc import Generator
from contextlib import closing

from .._support.content import Bytes, Content
from .._support.spool import Spool
from .record import digests_of
from .source import Source


class SpooledSource(Source):
    """By the time that there is one, `source` has been verified to its end. Threads may share it.

    `blocks` stands in for `source.blocks()`, for a caller that wants to watch them go by.
    """

    def __init__(self, source: Source, spool: Spool, blocks: Generator[Bytes] | None = None) -> None:
        self.header, self.metadata, self.limits = source.header, source.metadata, source.limits
        self.table = source.table
        self._spool = spool
        self._start = spool.size

        with closing(blocks or source.blocks()) as stream:
            self.digests = digests_of(self.table, spool.tee(stream))

    def blocks(self) -> Generator[Bytes]:
        yield from self._spool.pieces(self._start, self.table.stream_size)

    def content(self, index: int) -> Content:
        position = self.table.positions[self.table.owners[index]]
        return self._spool.span(self._start + position, self.table.sizes[index])
