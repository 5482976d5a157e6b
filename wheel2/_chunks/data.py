"""A `DATA` chunk holds one block of file contents, and that block's position in the content stream."""

from collections.abc import Callable, Generator, Iterable
from typing import NamedTuple, TypeVar

from .._errors import MalformedError, Wheel2Error
from .._framing.chain import DATA
from .._limits import KIB
from .._support.pool import ordered_map
from .blocks import Block
from .fields import FieldReader

_Result = TypeVar("_Result")


class DataBlock(NamedTuple):
    """A block that is known to lie within the content stream, and the offset of its chunk."""

    position: int
    block: Block
    offset: int

    @property
    def end(self) -> int:
        return self.position + self.block.size

    def holds(self, position: int) -> bool:
        return self.position <= position < self.end

    def decode(self) -> memoryview:
        try:
            return self.block.decode()
        except Wheel2Error as error:
            error.offset, error.chunk = self.offset, DATA
            raise


def map_blocks(
    function: Callable[[DataBlock], _Result], blocks: Iterable[DataBlock], jobs: int
) -> Generator[_Result, None, None]:
    """`ordered_map` for blocks. A tiny one is not worth handing to a worker.

    The block that the caller works on counts as one of the jobs. So there are never more blocks in memory than jobs,
    if the caller lets go of one before it asks for the next.
    """
    return ordered_map(function, blocks, jobs, jobs - 1, is_light=lambda data_block: data_block.block.size < 16 * KIB)


def position_of(data: bytes) -> int:
    return FieldReader(data, "data-layout").varint()


def misplaced(position: int, expected: int) -> MalformedError:
    return MalformedError("data-position", f"a block is at position {position:,}, where {expected:,} was due")


def decode(data: bytes, offset: int, due: int | None, stream_size: int | None, *, first: bool) -> DataBlock:
    """`due` is the position that this block must have. What is None is unknown, and so cannot be checked."""
    reader = FieldReader(data, "data-layout")
    position = reader.varint()
    block = Block(memoryview(data)[reader.position :])
    if due is not None and position != due:
        raise misplaced(position, due)
    if not block.size and (stream_size or not first):
        raise MalformedError("data-empty", "the block is empty")
    if stream_size is not None and position + block.size > stream_size:
        raise MalformedError("data-size", f"the blocks hold more than the {stream_size:,} bytes of the table")
    return DataBlock(position, block, offset)
