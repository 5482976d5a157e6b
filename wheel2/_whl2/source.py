"""What reading a `.whl2` from a pipe and from a file have in common. Neither reads further than it is asked to."""

import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import TypeVar

from .._model.optional import OptionalChunk, Origin, Types, find_origin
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
    TEXT,
    WHDR,
    ChunkPiece,
    DataBlock,
    Decoder,
    Entries,
    Header,
    Limits,
    Metadata,
    MisuseError,
    Note,
    Wheel2Error,
)
from ..codec._events import encode_note, misplaced, table_of
from ..codec._limits import KIB
from ..codec._table import Table

_Result = TypeVar("_Result")


class Pass:
    """One reading of a file from its start: a loop around a decoder, which gathers all but the contents.

    Optional chunks of the types to `keep` go to `spool`. The others are only verified.
    """

    header: Header
    metadata: Metadata
    entries: Entries

    def __init__(self, input: Input, limits: Limits, spool: Spool, keep: Types) -> None:
        self._input, self._spool, self.keep = input, spool, keep
        self.decoder = Decoder(limits=limits, decode_blocks=False, check_origin=False)
        #: The last critical type that has gone by.
        self.reached = b""
        self.notes: list[tuple[str, str]] = []
        self.optional_chunks: list[OptionalChunk] = []
        #: Empty until the pass has met `WEND` and then the end of the file.
        self.digest = ""
        self._pieces: list[Content] = []

    @property
    def size(self) -> int:
        """How far the pass has come. At the end, this is the size of the file."""
        return self.decoder.offset

    def read_through(self, chunk_type: bytes) -> None:
        """Read up to the end of `META`, or from there to the end of `FILE`."""
        while self.reached != chunk_type:
            self.step()

    def data_blocks(self) -> Iterator[DataBlock]:
        """Read to the end of the file, and yield each block, verified but not yet decoded."""
        while not self.digest:
            if block := self.step():
                yield block

    def step(self) -> DataBlock | None:
        """Feed the decoder just what it needs next."""
        head, data = self.decoder.head, self._input.read(self.decoder.offset, self.decoder.needed)
        if not data:
            digest = self.decoder.close()
            self._input.check_unchanged()
            self.digest = digest
        for event in list(self.decoder.feed(data)):
            assert head
            match event:
                case Header():
                    self.header, self.reached = event, WHDR
                case Metadata():
                    self.metadata, self.reached = event, META
                case Entries():
                    self.entries, self.reached = event, FILE
                case DataBlock():
                    self.reached = DATA
                    return event
                case Note(key, value):
                    self.notes.append((key, value))
                    self._keep(ChunkPiece(TEXT, encode_note(event)), head.offset)
                case ChunkPiece():
                    self._keep(event, head.offset)
        return None

    def _keep(self, piece: ChunkPiece, offset: int) -> None:
        if piece.type in self.keep:
            self._pieces.append(self._spool.store([piece.data]))
            if not piece.remaining:
                self.optional_chunks.append(
                    OptionalChunk(piece.type, Content.joined(self._pieces), self.reached, offset)
                )
                self._pieces = []


def decode(block: DataBlock) -> memoryview:
    return block.decode(allocate)


def map_blocks(function: Callable[[DataBlock], _Result], blocks: Iterable[DataBlock], jobs: int) -> Generator[_Result]:
    """`ordered_map` for blocks. A tiny one is not worth handing to a worker.

    The block that the caller works on counts as one of the jobs. So there are never more blocks in memory than jobs,
    if the caller lets go of one before it asks for the next.
    """
    return ordered_map(function, blocks, jobs, jobs - 1, is_light=lambda data: data.block.size < 16 * KIB)


class Whl2Source(Source):
    """Closing this closes `input`. Once the file has proved bad, every later read raises the same error.

    Of the optional chunks, `at_end` has the notes and those of the types to `keep`.
    """

    def __init__(self, input: Input, limits: Limits, jobs: int, keep: Types) -> None:
        self.input, self.limits = input, limits
        self._jobs, self._keep = jobs, keep
        self._spool = Spool()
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
            decoded = map_blocks(decode, self.data_blocks(), self._jobs)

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
        self._spool.close()
        self.input.close()

    def _all_blocks_were_decoded(self) -> None:
        pass

    def _try_all(self, blocks: Iterable[DataBlock]) -> None:
        drain(map_blocks(lambda block: len(decode(block)), blocks, self._jobs))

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
