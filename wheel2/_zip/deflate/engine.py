"""An engine is a deflater together with the way that its input is cut."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from ..._support.content import Bytes
from ...codec._limits import KIB, MIB

#: The format defines a stream as what comes of feeding zlib pieces of this size.
PIECE_SIZE = MIB

#: Classic zlib takes in this much each time that its window slides, however much it is offered. So steps of this size
#: give the same bytes as whole pieces, and let a caller stop early. Cuts elsewhere can change the bytes.
STEP_SIZE = 32 * KIB


@dataclass(frozen=True, eq=False)
class Engine:
    """One way to deflate. It keeps no state, so threads may share it."""

    name: str
    _deflater: Callable[[Iterator[bytes], int], Iterator[bytes]]
    _feed_size: int
    slow: bool = False

    def deflate(self, pieces: Iterable[Bytes], level: int) -> Iterator[bytes]:
        """Yield the raw deflate stream of `pieces` at a level from 1 to 9. It does not depend on how they are cut.

        Input is read only as it is needed. Many of the parts are empty: they are chances for the caller to stop.
        """
        return self._deflater(_recut(pieces, self._feed_size), level)


def _recut(pieces: Iterable[Bytes], size: int) -> Iterator[bytes]:
    """Yield the same bytes in pieces of exactly `size`, of which only the last may be shorter."""
    held = bytearray()
    for piece in pieces:
        rest = memoryview(piece)
        while len(held) + len(rest) >= size:
            missing = size - len(held)
            yield b"".join((held, rest[:missing]))
            held.clear()
            rest = rest[missing:]
        held += rest
    if held:
        yield bytes(held)
