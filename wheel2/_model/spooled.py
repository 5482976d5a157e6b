"""This reads a wheel into temporary storage, for a source that can be read only once."""

from collections.abc import Generator
from contextlib import closing

from .._support.content import Bytes, Content
from .._support.spool import Spool
from .source import Source


class SpooledSource(Source):
    """Reads all of `source` at once, which verifies it. Threads may share it.

    `blocks` stands in for `source.blocks()`, for a caller that wants to watch them go by.
    """

    def __init__(self, source: Source, blocks: Generator[Bytes] | None = None) -> None:
        self.header, self.metadata, self.limits = source.header, source.metadata, source.limits
        self.table = source.table
        self._spool = Spool()
        try:
            with closing(blocks or source.blocks()) as stream:
                for block in stream:
                    self._spool.append(block)
        except BaseException:
            self.close()
            raise

    def blocks(self) -> Generator[Bytes]:
        yield from self._spool.pieces(0, self._spool.size)

    def content(self, index: int) -> Content:
        return self._spool.span(self.table.positions[self.table.owners[index]], self.table.sizes[index])

    def finish(self) -> None:
        """Nothing is left to check."""

    def close(self) -> None:
        self._spool.close()
