"""What reading a `.whl2` from a pipe and from a file have in common. Neither reads further than it is asked to."""

import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import TypeVar

from .._model.optional import Origin, Types, find_origin
from .._model.source import Source
from .._support.content import Bytes, Content, drain
from .._support.input import Input
from .._support.lazy import lazy
from .._support.memory import allocate
from .._support.pool import ordered_map
from .._support.spool import Spool
from ..codec import (
    DATA,
    FILE,
    META,
    Base,
    DataBlock,
    Limits,
    MisuseError,
    Wheel2Error,
)
from ..codec._events import misplaced, table_of
from ..codec._limits import KIB
from ..codec._table import Table
from .base import BaseWheel
from .passes import Pass

_Result = TypeVar("_Result")


def map_blocks(function: Callable[[DataBlock], _Result], blocks: Iterable[DataBlock], jobs: int) -> Generator[_Result]:
    """`ordered_map` for blocks. A tiny one is not worth handing to a worker.

    The block that the caller works on counts as one of the jobs. So there are never more blocks in memory than jobs,
    if the caller lets go of one before it asks for the next.
    """
    return ordered_map(function, blocks, jobs, jobs - 1, is_light=lambda data: data.block.size < 16 * KIB)


class Blocks:
    """Decodes the blocks of one input. The base of a delta is opened when it is first needed. Threads may share it."""

    def __init__(self, input: Input, limits: Limits) -> None:
        self._input, self._limits = input, limits
        self._lock = threading.Lock()
        self._base: BaseWheel | None = None

    def open_base(self, wanted: Base) -> BaseWheel:
        with self._lock:
            self._base = self._base or BaseWheel.of(self._input, wanted, self._limits)
            return self._base

    def decode(self, data: DataBlock, base: Base | None) -> memoryview:
        """A delta needs its base even for a block that does not draw on it, so that all its files fare alike."""
        wheel = base and self.open_base(base)
        return data.decode(allocate, wheel.prefix_of(data) if wheel and data.block.ranges else b"")

    def close(self) -> None:
        if self._base:
            self._base.close()


class Whl2Source(Source):
    """Closing this closes `input`. Once the file has proved bad, every later read raises the same error.

    Of the optional chunks, `at_end` has the notes and those of the types to `keep`.
    """

    def __init__(self, input: Input, limits: Limits, jobs: int, keep: Types) -> None:
        self.input, self.limits = input, limits
        self._jobs, self._keep = jobs, keep
        self._spool, self._blocks = Spool(), Blocks(input, limits)
        self._failure: Wheel2Error | None = None
        self._lock = threading.RLock()
        #: The pass that has read the header and the metadata, and reads the table when that is asked for.
        self.opening = Pass(input, limits, self._spool, keep)
        try:
            self.opening.read_through(META)
        except BaseException:
            self.close()
            raise
        self.header, self.metadata = self.opening.header, self.opening.metadata.data

    @lazy
    def table(self) -> Table:
        with self._lock, self._remembering():
            if self.opening.reached == META:
                self.opening.read_through(FILE)
            return table_of(self.opening.entries)

    @lazy
    def base(self) -> Base | None:
        """What the wheel is a delta on. Asking reads up to the data."""
        _ = self.table
        with self._lock, self._remembering():
            opening = self.opening
            while opening.reached == FILE and not (opening.decoder.head and opening.decoder.head.type == DATA):
                opening.step()
            return opening.base

    def decode(self, data: DataBlock) -> memoryview:
        return self._blocks.decode(data, self.base)

    def data_blocks(self) -> Iterator[DataBlock]:
        """The block of each `DATA` chunk, not yet decoded. Then reads to the end of the file."""
        raise NotImplementedError

    def at_end(self) -> Pass:
        """A pass that has met every optional chunk, having hopped over the data if it can."""
        raise NotImplementedError

    def verify(self) -> Pass:
        """Check everything that is still to come, which for a file is everything. Returns `at_end()`."""
        raise NotImplementedError

    def _piece_at(self, position: int, end: int) -> tuple[int, Bytes]:
        """Where the block that holds `position` starts, and its bytes from there, up to `end` at most."""
        raise NotImplementedError

    def blocks(self) -> Generator[Bytes]:
        """The decoding starts at once, so that the caller can do something else first."""
        with self._remembering():
            decoded = map_blocks(self.decode, self.data_blocks(), self._jobs)

        def watched() -> Generator[Bytes]:
            with closing(decoded), self._remembering():
                yield b""
                yield from decoded
                self._all_blocks_were_decoded()

        blocks = watched()
        next(blocks)  # Closing a generator that has not started would not stop the workers.
        return blocks

    def content(self, index: int) -> Content:
        size, start = self.table.sizes[index], self.table.positions[self.table.owners[index]]

        def pieces() -> Iterator[Bytes]:
            position, end = start, start + size
            while position < end:
                with self._lock, self._remembering():
                    block_start, piece = self._piece_at(position, end)
                    if position != start and block_start != position:
                        raise misplaced(block_start, position)
                position += len(piece)
                yield piece

        return Content(size, pieces)

    def origin(self) -> Origin | None:
        """The `oRIG` chunk, if there is one and its type is kept."""
        with self._lock, self._remembering():
            return find_origin(self.at_end().optional_chunks, self.table, self.limits)

    def close(self) -> None:
        self._failure = MisuseError("closed", "the wheel has been closed")
        self._blocks.close()
        self._spool.close()
        self.input.close()

    def _all_blocks_were_decoded(self) -> None:
        pass

    def _try_all(self, blocks: Iterable[DataBlock]) -> None:
        drain(map_blocks(lambda block: len(self.decode(block)), blocks, self._jobs))

    @contextmanager
    def _remembering(self) -> Iterator[None]:
        if self._failure:
            raise self._failure
        try:
            yield
        except MisuseError:
            raise
        except Wheel2Error as error:
            self._failure = error
            raise
