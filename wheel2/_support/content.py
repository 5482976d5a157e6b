"""Bytes in pieces, so that they need not fit in memory."""

import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from typing import NamedTuple, Self, TypeVar

from ..codec._fields import Bytes as Bytes
from ..codec._fields import as_bytes as as_bytes
from ..codec._limits import MIB

# Large enough that the calls cost nothing, and small enough to stay in the processor's cache.
PIECE_SIZE = MIB


class Content(NamedTuple):
    size: int
    #: Can be called again and again. Yields just `size` bytes, or raises.
    pieces: Callable[[], Iterable[Bytes]]
    #: A checksum that the source happens to know. Contents of one source with different marks differ.
    mark: int = 0

    @classmethod
    def of(cls, data: Bytes) -> Self:
        return cls(len(data), lambda: (data,))

    @classmethod
    def joined(cls, parts: list["Content"]) -> Self:
        return cls(sum(part.size for part in parts), lambda: (piece for part in parts for piece in part.pieces()))

    def read(self) -> bytes:
        return b"".join(self.pieces())

    def part(self, start: int, size: int) -> "Content":
        def pieces() -> Iterator[Bytes]:
            reader = PieceReader(self.pieces())
            reader.skip(start)
            return reader.pieces(size)

        return Content(size, pieces)


EMPTY = Content.of(b"")


class PieceReader:
    """Hands out a run of pieces in other sizes."""

    def __init__(self, pieces: Iterable[Bytes]) -> None:
        self._pieces = iter(pieces)
        self._rest = memoryview(b"")

    def some(self, most: int) -> memoryview:
        """Up to `most` bytes, without a copy. Empty only at the end, or if `most` is 0."""
        while most and not self._rest:
            piece = next(self._pieces, None)
            if piece is None:
                break
            self._rest = memoryview(piece)
        taken, self._rest = self._rest[:most], self._rest[most:]
        return taken

    def pieces(self, size: int) -> Iterator[memoryview]:
        """Just `size` bytes, or fewer at the end."""
        while piece := self.some(size):
            size -= len(piece)
            yield piece

    def rest(self) -> Iterator[memoryview]:
        return self.pieces(sys.maxsize)

    def skip(self, size: int) -> None:
        drain(self.pieces(size))

    def take(self, size: int) -> bytes:
        return b"".join(self.pieces(size))


def drain(pieces: Iterable[object]) -> None:
    """Run through `pieces` for the checks that making them involves."""
    deque(pieces, maxlen=0)


def same_bytes(one: Iterable[Bytes], other: Iterable[Bytes]) -> bool:
    """Compare two runs of pieces, however each is cut. Equal runs are both read to their end."""
    reader = PieceReader(other)
    return all(bytes(piece) == reader.take(len(piece)) for piece in one) and not reader.some(1)


#: Called now and then, on the caller's thread, with the amount done and the total.
Progress = Callable[[int, int], None]

_Piece = TypeVar("_Piece", bound=Sized)


def metered(pieces: Iterable[_Piece], total: int, progress: Progress | None) -> Generator[_Piece]:
    done = 0
    if progress:
        progress(done, total)
    for piece in pieces:
        done += len(piece)
        yield piece
        del piece  # It may be a whole block, and the next is about to be made.
        if progress:
            progress(done, total)
