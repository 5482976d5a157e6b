"""This says what every shape of a wheel offers: a header, metadata, a table and contents."""

from collections.abc import Generator, Iterable, Iterator
from typing import Self

from .._support.content import Bytes, Content, PieceReader
from .._support.lazy import lazy
from ..codec import Header, Limits
from ..codec._limits import enforce
from ..codec._paths import DIST_INFO
from ..codec._table import Table


class Source:
    header: Header
    metadata: bytes
    limits: Limits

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
