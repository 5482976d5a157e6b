"""A `.whl2` as a source. It reads no further than it is asked to."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from .._chunks.blocks import Block
from .._chunks.data import Placed, Stream, map_blocks, misplaced
from .._chunks.table import Columns, Table
from .._errors import MisuseError, Wheel2Error
from .._findings import Report
from .._framing.chain import DATA, ORIG
from .._limits import Limits
from .._model.source import Source
from .._support.content import Bytes, Content, drain
from .._support.input import Input
from .._support.lazy import lazy
from .._support.spool import Spool
from .hopping import Hopper
from .opening import Opening
from .parser import Walk

if TYPE_CHECKING:
    from .._chunks.origin import Origin

# Two, so that a look back at shared content does not push out the block that a reader is working through.
_CACHED_BLOCKS = 2


def decode_table(data: bytes, stem: str, limits: Limits, report: Report) -> Table:
    return Table(Columns.decode(bytes(Block(data).decode()), limits), stem, limits, report)


def decode_origin(walk: Walk, table: Table, limits: Limits, report: Report) -> Origin | None:
    """The `oRIG` chunk that a finished walk has kept, if any."""
    for extra in walk.extras:
        if extra.type == ORIG:
            from .._chunks import origin

            with report.checking(extra.offset, ORIG):
                return origin.decode(extra.content, table, limits)
    return None


class Archive(Source):
    """Takes `input` over. Optional chunks of the types to `keep` are spooled, and the others only verified.

    Where the input can seek, each question gets a walk of its own. A pipe has only one, which all questions share.
    Once the file has proved bad, every later question gets the same error.
    """

    def __init__(
        self, input: Input, limits: Limits, jobs: int = 1, keep: Callable[[bytes], bool] = lambda _: False
    ) -> None:
        self.input = input
        self.limits = limits
        self._jobs = jobs
        self._spool = Spool()
        self._failure: Wheel2Error | None = None
        self._finished: Walk | None = None
        self._pipe: Iterator[Placed] | None = None
        self._pipe_is_taken = False
        self._cache: list[tuple[int, memoryview]] = []
        try:
            self.opening = Opening(input, limits, self._spool, keep)
        except BaseException:
            self.close()
            raise
        self.header, self.metadata = self.opening.header, self.opening.metadata
        self._walk, self._report = self.opening.walk, self.opening.report

    @lazy
    def table(self) -> Table:
        with self._remembering(), self.opening.next_chunk() as data:
            return decode_table(data, self.header.stem, self.limits, self._report)

    def blocks(self) -> Generator[Bytes]:
        with self._remembering():
            decoded = map_blocks(Placed.decode, self.data_chunks(), self._jobs)
        # Blocks are taken off a pipe ahead of the caller, and are lost if the caller stops.
        self._pipe_is_taken = True

        def watched() -> Generator[Bytes]:
            with closing(decoded), self._remembering():
                yield b""
                yield from decoded
                self._pipe_is_taken = False

        blocks = watched()
        next(blocks)  # Closing a generator that has not started would not stop the workers.
        return blocks

    def data_chunks(self) -> Iterator[Placed]:
        """The block of each `DATA` chunk, not yet decoded. Then reads to the end of the file."""
        if self.input.size is not None:
            return self._read_on(self._fork())
        if self._pipe is not None:
            raise MisuseError("not-seekable", "a pipe can only be read once, and its contents have gone by")
        return self._rest_of_pipe()

    def content(self, index: int) -> Content:
        size, start = self.table.sizes[index], self.table.positions[self.table.owners[index]]

        def pieces() -> Iterator[Bytes]:
            position, end = start, start + size
            while position < end:
                with self._remembering():
                    block_start, block = self._block_at(position)
                    if position != start and block_start != position:
                        raise misplaced(block_start, position)
                piece = block[position - block_start : end - block_start]
                position += len(piece)
                yield piece

        return Content(size, pieces)

    def verify(self) -> Walk:
        """Check everything that is still to come, which for a file is everything. Returns the finished walk."""
        with self._remembering():
            chunks = self._rest_of_pipe() if self.input.size is None else self.data_chunks()
            drain(map_blocks(lambda placed: len(placed.decode()), chunks, self._jobs))
            if self._finished is None:
                raise MisuseError("not-seekable", "an earlier read of this pipe was broken off")
            self.origin()
            return self._finished

    def ending(self) -> Walk:
        """A walk that has passed every optional chunk, having hopped over the data if it can."""
        with self._remembering():
            if self._finished:
                return self._finished
            if self.input.size is None:
                return self.verify()
            return self._hopper.to_the_end()

    def origin(self) -> Origin | None:
        """The `oRIG` chunk, if there is one and its type is kept."""
        with self._remembering():
            return decode_origin(self.ending(), self.table, self.limits, self._report)

    def close(self) -> None:
        self._failure = MisuseError("closed", "the wheel has been closed")
        self._cache.clear()
        self._spool.close()
        self.input.close()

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

    def _fork(self) -> Walk:
        _ = self.table
        return self._walk.fork()

    def _rest_of_pipe(self) -> Iterator[Placed]:
        if self._pipe_is_taken:
            raise MisuseError("not-seekable", "a loop over this pipe is still running, or was left early")
        self._pipe = self._pipe or self._read_on(self._walk)
        return self._pipe

    def _read_on(self, walk: Walk) -> Iterator[Placed]:
        stream = Stream(self.table.stream_size)
        while (step := walk.next()).type == DATA:
            with self._report.checking(step.offset, DATA):
                placed = stream.place(step.data or b"", step.offset)
            yield placed
        with self._report.checking(step.offset, step.type):
            stream.end()
        self.input.check_unchanged()
        self._finished = walk

    def _block_at(self, position: int) -> tuple[int, memoryview]:
        for start, block in self._cache:
            if start <= position < start + len(block):
                return start, block
        placed = self._read_to(position) if self.input.size is None else self._hopper.block_at(position)
        found = placed.position, placed.decode()
        self._cache = [found, *self._cache][:_CACHED_BLOCKS]
        return found

    def _read_to(self, position: int) -> Placed:
        for placed in self._rest_of_pipe():
            if placed.holds(position):
                return placed
            placed.decode()  # There is no second chance, and `verify` must not vouch for a block never tried.
            if placed.position > position:
                break
        raise MisuseError("not-seekable", "a pipe can only be read from start to end, and this file has gone by")

    @lazy
    def _hopper(self) -> Hopper:
        return Hopper(self.input, self._fork(), self.table.stream_size)
