"""Writing the chunks of a wheel, in an order and of a size that a reader accepts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import NamedTuple

from .._chunks import blocks, header
from .._chunks.blocks import Effort
from .._chunks.order import Extra, Order
from .._framing import varint
from .._framing.chain import DATA, FILE, META, TEXT, WEND, WHDR
from .._framing.writer import Framer
from .._limits import Limits, enforce
from .._model.assembly import Assembly
from .._support.content import Bytes, Taker
from .._support.memory import allocate
from .._support.output import Output
from .._support.pool import ordered_map
from .._support.progress import Progress


class Encoded(NamedTuple):
    size: int
    codec: bytes
    body: Bytes


def even_blocks(taker: Taker, total: int, most: int) -> Iterator[Bytes]:
    """The next `total` bytes in the fewest blocks of at most `most`. Equal sizes keep all cores equally busy."""
    count = -(-total // most)
    for number in range(count):
        block = allocate((number + 1) * total // count - number * total // count)
        filled = 0
        for piece in taker.pieces(len(block)):
            block[filled : filled + len(piece)] = piece
            filled += len(piece)
        assert filled == len(block)
        yield block
        del block


class Emitter:
    """A framer that keeps the order rules, and puts each of `extras` after the critical type that it names."""

    def __init__(self, output: Output, limits: Limits, extras: Iterable[Extra] = ()) -> None:
        self._framer = Framer(output)
        self._limits = limits
        self._order = Order()
        self._notes_size = 0
        self.extras = list(extras)

    def put(self, chunk_type: bytes, *parts: Bytes) -> None:
        if chunk_type != self._order.last:
            self._put_extras()
        self._order.admit(chunk_type)
        self._framer.put(chunk_type, *parts)

    def put_data(
        self,
        contents: Iterable[Bytes | Encoded],
        zstd_level: int,
        jobs: int,
        reached: Callable[[int], object] = lambda _: None,
    ) -> None:
        """Write the content stream, given as the contents of blocks or as blocks that are ready.

        `reached` is told each position that has been written up to.
        """

        def encode(content: Bytes | Encoded) -> Encoded:
            if isinstance(content, Encoded):
                return content
            return Encoded(len(content), *blocks.encode(content, zstd_level))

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
        self._put_extras()
        self._order.admit(WEND)
        return self._framer.end()

    def _put_extras(self) -> None:
        for extra in self.extras:
            if extra.after == self._order.last:
                if extra.type == TEXT:
                    self._notes_size += extra.content.size
                    enforce(self._limits, "metadata_size", self._notes_size, "the size of the notes")
                self._order.admit(extra.type)
                self._framer.put_pieces(extra.type, extra.content.size, extra.content.pieces())


def write_wheel(
    output: Output,
    assembly: Assembly,
    effort: Effort,
    jobs: int,
    extras: Iterable[Extra] = (),
    *,
    last_extras: Callable[[], Iterable[Extra]] = tuple,
    progress: Progress | None = None,
) -> str:
    """Write a whole wheel and return its digest. `last_extras` is called once all contents have been read."""
    assembly = assembly.sharing_identical()
    header_data = header.encode(assembly.header)
    metadata = blocks.encode(assembly.metadata, effort.zstd_level)
    table = blocks.encode(assembly.table.columns.encode(), effort.zstd_level)
    emitter = Emitter(output, assembly.limits, extras)
    emitter.put(WHDR, header_data)
    emitter.put(META, *metadata)
    emitter.put(FILE, *table)
    total = assembly.table.stream_size

    def contents() -> Iterator[Bytes]:
        stream = Taker(assembly.blocks())
        yield from even_blocks(stream, total, effort.block_size)
        stream.some(1)  # Lets the last contents run their closing checks.
        emitter.extras += last_extras()  # Here, so that it overlaps with compressing the last blocks.

    emitter.put_data(contents(), effort.zstd_level, jobs, lambda done: progress and progress(done, total))
    return emitter.end()
