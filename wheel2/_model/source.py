"""What every shape of a wheel offers: a header, metadata, a table and contents."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import NamedTuple, Self

from .._findings import Report
from .._support.content import Bytes, Content, PieceReader
from .._support.lazy import lazy
from .._support.spool import Spool
from ..codec import Header, Limits, MisuseError
from ..codec._limits import enforce
from ..codec._paths import DIST_INFO
from ..codec._table import Table


class NoSuchEntryError(MisuseError, KeyError):
    """A missing file is a `KeyError` too, as it is for `zipfile` and `tarfile`."""


class Source:
    header: Header
    metadata: bytes
    limits: Limits
    #: Whether the contents can be read only once.
    is_pipe = False

    @lazy
    def table(self) -> Table:
        raise NotImplementedError

    def blocks(self) -> Generator[Bytes]:
        """The content stream, cut anywhere. It ends only once the whole wheel has been verified."""
        raise NotImplementedError

    def content(self, index: int) -> Content:
        """The content of one entry that is not a directory, reading no more than that takes."""
        raise NotImplementedError

    def finish(self) -> None:
        """Check all that reading every entry by `content` does not. It may come before those reads, or after them."""
        raise NotImplementedError

    def close(self) -> None:
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def find_small_file(table: Table, path: str, limits: Limits) -> int | None:
    """The index of a dist-info file that is about to be parsed, and so held in memory. None if there is none."""
    index = table.find(DIST_INFO, path)
    if index is None or table.owners[index] < 0:
        return None
    enforce(limits, "metadata_size", table.sizes[index], "its size", table.name(index))
    return index


def cut(table: Table, blocks: Iterable[Bytes]) -> Iterator[tuple[int, memoryview, bool]]:
    """Cut the content stream into files: the entry's index, a piece, and whether that piece is its last.

    An empty file has one empty piece. `blocks` is read to its end, since that is when a source has checked itself.
    """
    reader = PieceReader(blocks)
    for index in table.stored:
        left = table.sizes[index]
        while True:
            piece = reader.some(left)
            assert piece or not left, "a source yields the whole stream or raises"
            left -= len(piece)
            yield index, piece, not left
            if not left:
                break
    reader.some(1)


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


class _Excerpt(NamedTuple):
    position: int
    size: int
    seen: bytearray


class Excerpts:
    """Picks files of `.dist-info` out of a content stream as it goes by, since a pipe can be read only once."""

    def __init__(self, table: Table, paths: Iterable[str], limits: Limits, report: Report) -> None:
        self._wanted: dict[str, _Excerpt] = {}
        for path in paths:
            with report.checking():
                if (index := find_small_file(table, path, limits)) is not None:
                    self._wanted[path] = _Excerpt(table.positions[table.owners[index]], table.sizes[index], bytearray())

    def collect(self, position: int, block: Bytes) -> None:
        """Take what is wanted from the block at this position of the content stream."""
        for file in self._wanted.values():
            start = file.position - position
            if start + len(file.seen) >= 0:
                file.seen.extend(block[start + len(file.seen) : start + file.size])

    @property
    def files(self) -> dict[str, bytes]:
        """The files that have gone by whole."""
        return {path: bytes(file.seen) for path, file in self._wanted.items() if len(file.seen) == file.size}
