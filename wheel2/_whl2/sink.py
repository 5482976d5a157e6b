"""This writes an `Assembly` as a `.whl2`, with chunks in an order and of a size that a reader accepts."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import NamedTuple

from .._chunks import blocks, header, notes
from .._chunks.blocks import Compression
from .._chunks.order import ChunkOrder, OptionalChunk
from .._framing import varint
from .._framing.chain import DATA, FILE, META, TEXT, WEND, WHDR
from .._framing.writer import FrameWriter
from .._limits import Limits
from .._model.assembly import Assembly
from .._support.content import Bytes, PieceReader
from .._support.memory import allocate
from .._support.output import Output
from .._support.pool import ordered_map
from .._support.progress import Progress


class EncodedBlock(NamedTuple):
    size: int
    codec: bytes
    body: Bytes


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
    """Writes critical chunks in their order, and each of `optional_chunks` after the critical type that it names."""

    def __init__(self, output: Output, limits: Limits, optional_chunks: Iterable[OptionalChunk] = ()) -> None:
        self._frames = FrameWriter(output)
        self._limits = limits
        self._order = ChunkOrder()
        self._notes_size = 0
        self.optional_chunks = list(optional_chunks)

    def put(self, chunk_type: bytes, *parts: Bytes) -> None:
        if chunk_type != self._order.last:
            self._put_optional_chunks()
        self._order.admit(chunk_type)
        self._frames.put(chunk_type, *parts)

    def put_data(
        self,
        contents: Iterable[Bytes | EncodedBlock],
        compression: Compression,
        jobs: int,
        reached: Callable[[int], object] = lambda _: None,
    ) -> None:
        """Write the content stream, given as the contents of blocks or as blocks that are ready.

        `reached` is told each position that has been written up to.
        """

        def encode(content: Bytes | EncodedBlock) -> EncodedBlock:
            if isinstance(content, EncodedBlock):
                return content
            return EncodedBlock(len(content), *blocks.encode(content, compression.zstd_level, compression.try_filter))

        position = 0
        reached(position)
        with closing(ordered_map(encode, contents, jobs, pure=True)) as encoded:
            for size, codec, body in encoded:
                self.put(DATA, varint.encode(position) + codec, body)
                position += size
                reached(position)
        if self._order.last != DATA:
            self.put(DATA, varint.encode(0) + blocks.STORED)

    def end(self) -> str:
        """Write `WEND` and return the digest."""
        self._put_optional_chunks()
        self._order.admit(WEND)
        return self._frames.end()

    def _put_optional_chunks(self) -> None:
        for chunk in self.optional_chunks:
            if chunk.after == self._order.last:
                if chunk.type == TEXT:
                    self._notes_size = notes.add_size(self._notes_size, chunk.content.size, self._limits)
                self._order.admit(chunk.type)
                self._frames.put_pieces(chunk.type, chunk.content.size, chunk.content.pieces())


def write_wheel(
    output: Output,
    assembly: Assembly,
    compression: Compression,
    jobs: int,
    optional_chunks: Iterable[OptionalChunk] = (),
    *,
    last_chunks: Callable[[], Iterable[OptionalChunk]] = tuple,
    progress: Progress | None = None,
) -> str:
    """Write a whole wheel and return its digest. `last_chunks` is called once all contents have been read."""
    assembly = assembly.sharing_identical()
    header_data = header.encode(assembly.header)
    metadata = blocks.encode(assembly.metadata, compression.zstd_level)
    table = blocks.encode(assembly.table.columns.encode(), compression.zstd_level)
    sink = Whl2Sink(output, assembly.limits, optional_chunks)
    sink.put(WHDR, header_data)
    sink.put(META, *metadata)
    sink.put(FILE, *table)
    total = assembly.table.stream_size

    def contents() -> Iterator[Bytes]:
        stream = PieceReader(assembly.blocks())
        yield from even_blocks(stream, total, compression.block_size)
        stream.some(1)  # Lets the last contents run their closing checks.
        sink.optional_chunks += last_chunks()  # Here, so that it overlaps with compressing the last blocks.

    sink.put_data(contents(), compression, jobs, lambda done: progress and progress(done, total))
    return sink.end()
