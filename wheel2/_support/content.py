"""Bytes of a known size that need not fit in memory."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from .._limits import MIB

Bytes = bytes | memoryview

# Large enough that the calls cost nothing, and small enough to stay in the processor's cache.
PIECE_SIZE = MIB


class Content(NamedTuple):
    size: int
    #: Can be called again and again. Yields just `size` bytes, or raises.
    pieces: Callable[[], Iterable[Bytes]]
    #: A checksum that the source happens to know. Contents of one source with different marks differ.
    mark: int = 0

    @classmethod
    def of(cls, data: Bytes) -> Content:
        return cls(len(data), lambda: (data,))

    def read(self) -> bytes:
        return b"".join(self.pieces())


EMPTY = Content.of(b"")


class Taker:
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

    def take(self, size: int) -> bytes:
        """Just `size` bytes, or fewer at the end."""
        parts = []
        while part := self.some(size):
            parts.append(part)
            size -= len(part)
        return b"".join(parts)


def same_bytes(one: Iterable[Bytes], other: Iterable[Bytes]) -> bool:
    """Compare two runs of pieces, however each is cut. Equal runs are both read to their end."""
    taker = Taker(other)
    return all(bytes(piece) == taker.take(len(piece)) for piece in one) and not taker.some(1)
