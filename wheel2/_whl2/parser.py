"""This reads the chunks of a `.whl2` in order, and has `_chunks` turn each into a value.

The reader, the editor and the validator all see a file through this one parser.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from copy import copy
from typing import NamedTuple, Self

from .._chunks import blocks, data, header, metadata, notes, origin, proof, table
from .._chunks.data import DataBlock
from .._chunks.order import CRITICAL, ChunkOrder, OptionalChunk
from .._errors import MalformedError
from .._findings import Report
from .._framing import varint
from .._framing.chain import DATA, FILE, META, ORIG, PROOF, TEXT, WEND, WHDR, is_optional
from .._framing.reader import FrameReader, Head, unknown_critical
from .._limits import Limits
from .._support.content import Content
from .._support.input import Input
from .._support.spool import Spool

_LONGEST = {META: blocks.MAX_BLOCK, FILE: blocks.MAX_BLOCK, DATA: varint.MAX_SIZE + blocks.MAX_BLOCK}


class _Bookmark(NamedTuple):
    """Where to start reading a `DATA` chunk that was hopped over. Its position is only what it claims."""

    position: int
    offset: int
    key: bytes


class ChunkParser:
    """Makes one pass over a file. Optional chunks of the types to `keep` go to `spool`; the others are only verified.

    Keeping `oRIG` keeps its proof too. If `report` keeps going after a fault, a part that cannot be read stays None.
    """

    def __init__(
        self, input: Input, limits: Limits, report: Report, spool: Spool, keep: Callable[[bytes], bool]
    ) -> None:
        self._input, self._limits, self._report, self._spool, self._keep = input, limits, report, spool, keep
        self._frames = FrameReader(input, report)
        self._order = ChunkOrder()
        self._seen: frozenset[bytes] = frozenset()
        self._notes_size = 0
        self._next_position: int | None = 0
        self._bookmarks: list[_Bookmark] = []
        self.header: header.Header | None = None
        self.metadata: bytes | None = None
        self.table: table.Table | None = None
        #: The data of the chunks that those three came from, for an editor to copy.
        self.leading_chunks: dict[bytes, bytes] = {}
        self.notes: list[notes.Note] = []
        self.optional_chunks: list[OptionalChunk] = []
        #: Set once the parser has met `WEND` and then the end of the file.
        self.digest: str | None = None

    @property
    def offset(self) -> int:
        """How far the parser has come. At the end, this is the size of the file."""
        return self._frames.offset

    def fork(self, keep: Callable[[bytes], bool] | None = None) -> Self:
        """A parser that goes on from here by itself, and may keep other types. Not for pipes."""
        other = copy(self)
        other._keep = keep or self._keep
        other._frames, other._order, other._report = copy(self._frames), copy(self._order), copy(self._report)
        other.notes, other.optional_chunks, other._bookmarks = [*self.notes], [*self.optional_chunks], []
        return other

    def read_up_to(self, chunk_type: bytes) -> None:
        """Read up to the end of `META` or `FILE`."""
        while self._seen.isdisjoint((chunk_type, DATA, WEND)):
            self._next_chunk()

    def data_blocks(self) -> Iterator[DataBlock]:
        """Read to the end of the file, and yield the block of each `DATA` chunk, verified but not yet decoded."""
        while not self.digest:
            if block := self._next_chunk():
                yield block

    def hop_to_end(self) -> None:
        """Read the optional chunks that are left, without reading or verifying the data."""
        while not self.digest:
            self._next_chunk(hop=True)

    def block_at(self, position: int) -> DataBlock:
        """Hop to the block that holds this position of the content stream, and verify its chunk alone (READ-7)."""
        while not self.digest and (not self._bookmarks or self._bookmarks[-1].position < position):
            self._next_chunk(hop=True)
        after = bisect_right(self._bookmarks, position, key=lambda bookmark: bookmark.position)
        _, offset, key = self._bookmarks[max(0, after - 1)]
        frames = FrameReader(self._input, self._report, offset, key)
        chunk = frames.read(frames.head())
        assert chunk and self.table
        with self._report.checking(offset, DATA):
            block = data.decode(chunk.data or b"", offset, None, self.table.stream_size, first=True)
            if not block.holds(position):
                raise MalformedError("data-position", f"no block holds position {position:,}")
        return block

    def origin(self) -> origin.Origin | None:
        """The `oRIG` chunk with its proof, if the parser has passed one and kept it."""
        recorded = proven = None
        for chunk in self.optional_chunks:
            with self._report.checking(chunk.offset, chunk.type):
                if chunk.type == ORIG and self.table:
                    recorded = origin.decode(chunk.content, self.table, self._limits)
                elif chunk.type == PROOF:
                    proven = proof.decode(chunk.content, self._limits)
        # An editor that does not know `pROF` may have kept it and replaced `oRIG`. Such a proof says nothing.
        if recorded and proven and proven.sha256 == recorded.sha256:
            return recorded._replace(proof=proven)
        return recorded

    def _next_chunk(self, *, hop: bool = False) -> DataBlock | None:
        head = self._frames.head()
        if head.type not in CRITICAL and not is_optional(head.type):
            if self._frames.skip(head):
                self._report.fault(unknown_critical(head))
            return None
        body = block = None
        if not self._fits(head):
            self._frames.skip(head)
        elif hop and head.type == DATA:
            self._hop_over(head)
        else:
            body = self._read_body(head)
        with self._report.checking(head.offset, head.type):
            self._order.admit(head.type)
        if head.type == WEND:
            self._frames.expect_end()
            self.digest = self._frames.key.hex()
        with self._report.checking(head.offset, head.type):
            block = self._decode(head, body)
        if head.type in CRITICAL:
            self._seen |= {head.type}
        return block

    def _fits(self, head: Head) -> bool:
        """Judge a chunk by its length, before memory is spent on it."""
        with self._report.checking(head.offset, head.type):
            if head.type == TEXT:
                self._notes_size = notes.add_size(self._notes_size, head.length, self._limits)
            elif head.type == WHDR and head.length > header.MAX_SIZE:
                raise header.too_large()
            elif head.length > _LONGEST.get(head.type, head.length):
                raise blocks.too_large(head.length)
            return True
        return False

    def _read_body(self, head: Head) -> bytes | None:
        """The verified data of a critical chunk or a note. Any other chunk may be too large for memory."""
        keep = is_optional(head.type) and self._keep(ORIG if head.type == PROOF else head.type)
        parts: list[Content] = []
        if head.type in CRITICAL or head.type == TEXT:
            chunk = self._frames.read(head)
        elif keep:
            chunk = self._frames.skip(head, lambda piece: parts.append(self._spool.store([piece])))
        else:
            chunk = self._frames.skip(head)
        if chunk and keep:
            content = Content.joined(parts) if chunk.data is None else Content.of(chunk.data)
            self.optional_chunks.append(OptionalChunk(head.type, content, self._order.last, head.offset))
        return chunk.data if chunk else None

    def _hop_over(self, head: Head) -> None:
        key = self._frames.key
        start = self._frames.hop(head, varint.MAX_SIZE)
        with self._report.checking(head.offset, DATA):
            position = data.position_of(start)
            if self._bookmarks and position <= self._bookmarks[-1].position:
                raise MalformedError("data-position", "the positions of the blocks do not rise")
            self._bookmarks.append(_Bookmark(position, head.offset, key))

    def _decode(self, head: Head, body: bytes | None) -> DataBlock | None:
        if head.type == DATA:
            return self._decode_data(head, body)
        if head.type == WEND:
            self._check_stream_size()
        elif body is not None and head.type == TEXT:
            self.notes.append(notes.decode(body))
        elif body is not None and self._seen.isdisjoint((head.type, DATA)):
            self._decode_leading(head.type, body)
        return None

    def _decode_leading(self, chunk_type: bytes, body: bytes) -> None:
        self.leading_chunks[chunk_type] = body
        if chunk_type == WHDR:
            self.header = header.decode(body, self._report)
        elif chunk_type == META:
            self.metadata = metadata.decode(body, self._limits)
        elif chunk_type == FILE:
            self.table = table.decode(body, self.header.stem if self.header else "*", self._limits, self._report)

    def _decode_data(self, head: Head, body: bytes | None) -> DataBlock | None:
        # Unknown until this block has passed, so that one bad block does not put all later ones in the wrong.
        due, self._next_position = self._next_position, None
        if body is None:
            return None
        stream_size = self.table.stream_size if self.table else None
        block = data.decode(body, head.offset, due, stream_size, first=DATA not in self._seen)
        self._next_position = block.end
        return block

    def _check_stream_size(self) -> None:
        if self.table and DATA in self._seen and self._next_position not in (None, self.table.stream_size):
            message = f"the blocks hold {self._next_position:,} of the table's {self.table.stream_size:,} bytes"
            raise MalformedError("data-size", message)
