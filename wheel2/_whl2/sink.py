"""Writing a `.whl2`: a loop around an encoder, with the blocks compressed on all cores."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from functools import partial
from typing import Self

from .._errors import MalformedError, explained
from .._findings import Report
from .._model.assembly import Assembly
from .._model.builder import WheelBuilder
from .._model.optional import OptionalChunk
from .._support.content import Bytes, PieceReader, Progress
from .._support.memory import allocate
from .._support.output import Destination, Output, open_output
from .._support.pool import Pool, job_count
from ..codec import (
    DATA,
    FILE,
    META,
    WHDR,
    Block,
    ChunkPiece,
    DataBlock,
    Encoder,
    Entries,
    Event,
    Header,
    Limits,
    Metadata,
)
from ..codec._blocks import DEFAULT_LEVEL, Compression, Level
from ..codec._events import entries_of
from ..codec._header import check
from ..codec._limits import DEFAULT_LIMITS
from ..codec._paths import METADATA
from .base import DELTA_BLOCK_SIZE, BaseWheel, Likeness
from .passes import later


class Writer(WheelBuilder):
    """Writes a `.whl2` to a path or a binary file object, which may be a pipe.

    Add `METADATA`, `WHEEL` and the other files, in any order, under their names in a zip. `RECORD` is passed over.
    `WHEEL` describes the files and not their container, so it still says `Wheel-Version: 1.0`.
    Nothing is written until `close`, or until a `with` block ends well. What a reader with the same `limits` would
    refuse raises that reader's error instead of being written. A path is not overwritten without `force`.

    What the files say is for the caller to decide, so a wheel that `pack` would refuse for its `METADATA` is written
    all the same. A build backend should call `validate` on the result.
    """

    def __init__(
        self,
        destination: Destination,
        header: Header,
        *,
        level: Level = DEFAULT_LEVEL,
        jobs: int | None = None,
        limits: Limits = DEFAULT_LIMITS,
        force: bool = False,
    ) -> None:
        check(header, Report())
        self._destination = destination
        self._header = header
        Compression.of(level)
        self._level = level
        self._jobs = job_count(jobs)
        self._force = force
        super().__init__(header.stem, limits)

    def _write(self) -> str:
        if self._metadata is None:
            raise explained(
                MalformedError("metadata-missing", "there is no such file", path=f"{self._header.dist_info}/{METADATA}")
            )
        items = self._without_full_directories(self._items.values())
        assembly = Assembly(self._header, self._metadata, items, self._limits, Report())
        with (
            open_output(self._destination, force=self._force, inputs=self._inputs) as output,
            Whl2Sink(output, self._limits, self._level, self._jobs, self._optional_chunks) as sink,
        ):
            sink.put_wheel(assembly)
            return sink.end()


def even_blocks(reader: PieceReader, total: int, most: int) -> Iterator[Bytes]:
    """The next `total` bytes in the fewest blocks of at most `most`. Equal sizes keep all cores equally busy."""
    count = -(-total // most)
    for number in range(count):
        block = allocate((number + 1) * total // count - number * total // count)
        filled = 0
        for piece in reader.pieces(len(block)):
            block[filled : filled + len(piece)] = piece
            filled += len(piece)
        assert filled == len(block)
        yield block
        del block


class Whl2Sink:
    """Call `put_wheel`, or else `put_start` and `put_blocks`, and then `end`.

    Each of `optional_chunks` is written after the critical type that it names. With a `base`, the wheel is a delta.
    The last blocks are still being compressed when a `put_` returns, so what the caller does before `end` overlaps
    with that.
    """

    def __init__(
        self,
        output: Output,
        limits: Limits,
        level: Level,
        jobs: int,
        optional_chunks: Iterable[OptionalChunk] = (),
        base: BaseWheel | None = None,
    ) -> None:
        self._output, self._level, self._jobs = output, level, jobs
        self._encoder = Encoder(level=level, limits=limits, decode_blocks=False, read_base=later)
        self._base = base
        self._likeness: Likeness | None = None
        self._optional_chunks = list(optional_chunks)
        self._pool = Pool(jobs, pure=True)
        self._compressing: deque[Future[Block]] = deque()
        self._position = self._stream_size = 0
        self._progress: Progress | None = None

    def put_wheel(self, assembly: Assembly, progress: Progress | None = None) -> None:
        """On return, every content has been read, and has passed its own checks."""
        assembly = assembly.sharing_identical()
        self._progress, self._stream_size = progress, assembly.table.stream_size
        self.put_start(assembly.header, Metadata(assembly.metadata), entries_of(assembly.table))
        block_size = Compression.of(self._level).block_size
        if self._base:
            self._send(self._base.identity)
            self._likeness = Likeness(assembly.table, self._base.table)
            block_size = min(block_size, DELTA_BLOCK_SIZE)
        if progress:
            progress(0, self._stream_size)
        stream = PieceReader(assembly.blocks())
        self.put_blocks(even_blocks(stream, self._stream_size, block_size))
        stream.some(1)

    def put_start(self, header: Header, metadata: Metadata, entries: Entries) -> None:
        events: dict[bytes, Event] = {WHDR: header, META: metadata, FILE: entries}
        for chunk_type, event in events.items():
            self._send(event)
            self._put_optional_chunks(after=chunk_type)

    def put_blocks(self, contents: Iterable[Bytes | Block]) -> None:
        """The content stream, as the contents of blocks or as blocks that are ready."""
        position = 0
        for content in contents:
            self._compressing.append(self._pool.submit(partial(self._compress, content, position)))
            position += content.size if isinstance(content, Block) else len(content)
            del content
            self._write_blocks(leaving=self._jobs if self._jobs > 1 else 0)

    def end(self, last_chunks: Iterable[OptionalChunk] = ()) -> str:
        """Write the rest, and return the digest."""
        self._optional_chunks += last_chunks
        self._write_blocks(leaving=0)
        if not self._position:
            self._send(DataBlock(0, Block.compress(b"")))  # DATA-3
        self._put_optional_chunks(after=DATA)
        self._output.write(self._encoder.close())
        assert self._encoder.digest
        return self._encoder.digest

    def _compress(self, content: Bytes | Block, position: int) -> Block:
        if isinstance(content, Block):
            return content
        if self._base and self._likeness and (ranges := self._likeness.ranges(position, len(content))):
            return Block.compress(content, self._level, ranges, self._base.read(ranges))
        return Block.compress(content, self._level)

    def _write_blocks(self, leaving: int) -> None:
        while len(self._compressing) > leaving:
            block = self._compressing.popleft().result()
            if block.size:
                self._send(DataBlock(self._position, block))
            self._position += block.size
            if self._progress:
                self._progress(self._position, self._stream_size)

    def _put_optional_chunks(self, after: bytes) -> None:
        for chunk in self._optional_chunks:
            if chunk.after == after:
                remaining = chunk.content.size
                for piece in filter(None, chunk.content.pieces()) if remaining else [b""]:
                    remaining -= len(piece)
                    self._send(ChunkPiece(chunk.type, bytes(piece), remaining))

    def _send(self, event: Event) -> None:
        self._output.write(self._encoder.send(event))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self._pool.__exit__(error_type)
        self._compressing.clear()
