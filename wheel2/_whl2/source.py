"""This offers a `.whl2` file as a source. It decodes blocks, and reads no further than it is asked to."""

import threading
from bisect import bisect_right, insort
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager

from .._chunks.data import DataBlock, map_blocks, misplaced
from .._chunks.origin import Origin
from .._chunks.table import Table
from .._errors import MisuseError, Wheel2Error
from .._findings import Report
from .._framing.chain import FILE, META
from .._limits import Limits
from .._model.source import Source
from .._support.content import Bytes, Content, drain
from .._support.input import Input
from .._support.lazy import lazy
from .._support.spool import Spool
from .parser import ChunkParser

# Two, so that a look back at shared content does not push out the block that a reader is working through.
_CACHED_BLOCKS = 2
# Copies, links and threads can send a reader back to a block without end. After this many times, it is kept on disk.
_MOST_DECODES = 3


class Whl2Source(Source):
    """Closing this closes `input`. Optional chunks of the types to `keep` are spooled, and the others only verified.

    In a file, each pass over the contents gets its own parser, and reads of single files share one that hops. A pipe
    has one parser for everything. Once the file has proved bad, every later read raises the same error.
    """

    def __init__(
        self, input: Input, limits: Limits, jobs: int = 1, keep: Callable[[bytes], bool] = lambda _: False
    ) -> None:
        self.input = input
        self.limits = limits
        self._jobs = jobs
        self._spool = Spool()
        self._parser = ChunkParser(input, limits, Report(), self._spool, keep)
        self._failure: Wheel2Error | None = None
        self._finished: ChunkParser | None = None
        self._is_chain_checked = False
        self._pipe: Iterator[DataBlock] | None = None
        self._pipe_is_taken = False
        #: The position and the content of a few blocks. The last is the next to go.
        self._cache: list[tuple[int, memoryview]] = []
        self._decodes: Counter[int] = Counter()
        #: For each block that is kept in the spool: its position, its size and where it is there.
        self._spooled: list[tuple[int, int, int]] = []
        self._lock = threading.RLock()
        try:
            self._parser.read_up_to(META)
        except BaseException:
            self.close()
            raise
        assert self._parser.header and self._parser.metadata is not None
        self.header, self.metadata = self._parser.header, self._parser.metadata

    @lazy
    def table(self) -> Table:
        with self._lock, self._remembering():
            self._parser.read_up_to(FILE)
        assert self._parser.table
        return self._parser.table

    def blocks(self) -> Generator[Bytes]:
        with self._remembering():
            decoded = map_blocks(DataBlock.decode, self.data_blocks(), self._jobs)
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

    def data_blocks(self) -> Iterator[DataBlock]:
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
                with self._lock, self._remembering():
                    block_start, piece = self._piece_at(position, end)
                    if position != start and block_start != position:
                        raise misplaced(block_start, position)
                position += len(piece)
                yield piece

        return Content(size, pieces)

    def finish(self) -> None:
        """`content` checks each block alone. This checks the chain, and how the blocks fit together. Not for pipes."""
        with self._remembering():
            if not self._is_chain_checked:
                drain(self._fork(keep=lambda _: False).data_blocks())
            self._is_chain_checked = True
            self.input.check_unchanged()

    def verify(self) -> ChunkParser:
        """Check everything that is still to come, which for a file is everything. Returns the finished parser."""
        with self._remembering():
            chunks = self._rest_of_pipe() if self.input.size is None else self.data_blocks()
            drain(map_blocks(lambda data_block: len(data_block.decode()), chunks, self._jobs))
            if self._finished is None:
                raise MisuseError("not-seekable", "an earlier read of this pipe was broken off")
            self.origin()
            return self._finished

    def parser_at_end(self) -> ChunkParser:
        """A parser that has passed every optional chunk, having hopped over the data if it can."""
        with self._lock, self._remembering():
            if self._finished:
                return self._finished
            if self.input.size is None:
                return self.verify()
            self._hopping_parser.hop_to_end()
            return self._hopping_parser

    def origin(self) -> Origin | None:
        """The `oRIG` chunk, if there is one and its type is kept."""
        with self._lock, self._remembering():
            return self.parser_at_end().origin()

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

    def _fork(self, keep: Callable[[bytes], bool] | None = None) -> ChunkParser:
        _ = self.table
        return self._parser.fork(keep)

    def _rest_of_pipe(self) -> Iterator[DataBlock]:
        if self._pipe_is_taken:
            raise MisuseError("not-seekable", "a loop over this pipe is still running, or was left early")
        self._pipe = self._pipe or self._read_on(self._parser)
        return self._pipe

    def _read_on(self, parser: ChunkParser) -> Iterator[DataBlock]:
        yield from parser.data_blocks()
        self._finished = parser

    def _piece_at(self, position: int, end: int) -> tuple[int, Bytes]:
        """Where the block that holds `position` starts, and its bytes from there, up to `end` at most."""
        for place, (start, content) in enumerate(self._cache):
            if start <= position < start + len(content):
                if self.input.size is not None:  # A pipe keeps its newest blocks, whichever was used last.
                    self._cache.insert(0, self._cache.pop(place))
                return start, content[position - start : end - start]
        if after := bisect_right(self._spooled, position, key=lambda spooled: spooled[0]):
            start, size, place = self._spooled[after - 1]
            if position < start + size:
                return start, self._spool.read(place + position - start, min(end, start + size) - position)
        block = self._read_to(position) if self.input.size is None else self._hopping_parser.block_at(position)
        del self._cache[_CACHED_BLOCKS - 1 :]
        start, content = block.position, block.decode()
        self._cache.insert(0, (start, content))
        self._decodes[start] += 1
        if self._decodes[start] == _MOST_DECODES:
            insort(self._spooled, (start, len(content), self._spool.append(content)))
        return start, content[position - start : end - start]

    def _read_to(self, position: int) -> DataBlock:
        for data_block in self._rest_of_pipe():
            if data_block.holds(position):
                return data_block
            data_block.decode()  # There is no second chance, and `verify` must not vouch for a block never tried.
            if data_block.position > position:
                break
        raise MisuseError("not-seekable", "a pipe can only be read from start to end, and this file has gone by")

    @lazy
    def _hopping_parser(self) -> ChunkParser:
        return self._fork()
