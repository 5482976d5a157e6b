"""`DATA`: blocks at their positions in the content stream."""

from collections.abc import Callable, Generator, Iterable
from typing import NamedTuple, TypeVar

from .._errors import MalformedError, Wheel2Error
from .._framing.chain import DATA
from .._limits import KIB
from .._support.pool import ordered_map
from .blocks import Block
from .fields import Fields

_Result = TypeVar("_Result")


class Placed(NamedTuple):
    """A block that is known to lie within the content stream, and the offset of its chunk."""

    position: int
    block: Block
    offset: int

    def holds(self, position: int) -> bool:
        return self.position <= position < self.position + self.block.size

    def decode(self) -> memoryview:
        try:
            return self.block.decode()
        except Wheel2Error as error:
            error.offset, error.chunk = self.offset, DATA
            raise


def map_blocks(
    function: Callable[[Placed], _Result], blocks: Iterable[Placed], jobs: int
) -> Generator[_Result, None, None]:
    """`ordered_map` for blocks. A tiny one is not worth handing to a worker."""
    return ordered_map(function, blocks, jobs, is_light=lambda placed: placed.block.size < 16 * KIB)


def position_of(data: bytes) -> int:
    return Fields(data, "data-layout").varint()


def misplaced(position: int, expected: int) -> MalformedError:
    return MalformedError("data-position", f"a block is at position {position:,}, where {expected:,} was due")


class Stream:
    """Checks that blocks tile the content stream. What is None is unknown, and so cannot be checked."""

    def __init__(self, size: int | None, position: int | None = 0) -> None:
        self._size = size
        self._started = False
        self.position = position

    def place(self, data: bytes, offset: int) -> Placed:
        # Unknown until this block has passed, so that one bad block does not put all later ones in the wrong.
        due, self.position = self.position, None
        started, self._started = self._started, True
        reader = Fields(data, "data-layout")
        position = reader.varint()
        block = Block(memoryview(data)[reader.position :])
        if due is not None and position != due:
            raise misplaced(position, due)
        if not block.size and (started or self._size):
            raise MalformedError("data-empty", "the block is empty")
        if self._size is not None and position + block.size > self._size:
            raise MalformedError("data-size", f"the blocks hold more than the {self._size:,} bytes of the table")
        self.position = position + block.size
        return Placed(position, block, offset)

    def end(self) -> None:
        if self._started and None not in (self._size, self.position) and self.position != self._size:
            raise MalformedError("data-size", f"the blocks hold {self.position:,} of the table's {self._size:,} bytes")
