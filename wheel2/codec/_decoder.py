"""The decoder, which is the algorithm under "Reading a file" in the spec, with a reader's duties from section 12."""

from bisect import bisect_right  # noqa: I001
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import chain

from . import _blocks, _events, _header, _origin
from ._errors import Faults, Latch, MalformedError, MisuseError, OnFault
from ._events import Base, DataBlock, Event, FilePiece, ReadBase
from ._fields import MAX_VARINT_SIZE, Bytes
from ._framing import (
    BASE, DATA, FILE, META, ORIG, PROOF, TEXT, WEND, WHDR, ChunkHead, ChunkPiece, FrameDecoder, is_optional,
)  # fmt: skip
from ._limits import DEFAULT_LIMITS, Limits, enforce
from ._order import ChunkOrder, unknown_critical
from ._table import Entry, Table

_LONGEST = {META: _blocks.MAX_BLOCK, FILE: _blocks.MAX_BLOCK, DATA: MAX_VARINT_SIZE + _blocks.MAX_BLOCK}


class Decoder:
    """Turns the bytes of a `.whl2` into events, and checks every rule of the format on the way.

    Call `feed` with pieces of any size, and then `close`. The wheel is whole and valid only once `close` has returned
    (READ-6). After an error, every later call raises it again. At most one chunk is held in memory.

    Without `decode_blocks`, the contents come as `DataBlock`s and not as `FilePiece`s. Their checksums have passed,
    and a caller with threads can decode them side by side. Without `check_origin`, `oRIG` and `pROF` are passed on
    unread, like any unknown optional chunk (READ-4). `on_fault` is for validators: it gets each fault after which
    the decoding can go on, the part at fault gives no event, and `close` then vouches for nothing.
    A delta is refused as unsupported, unless there is a `read_base` to give the bytes that a block draws on.
    """

    def __init__(
        self,
        *,
        limits: Limits = DEFAULT_LIMITS,
        decode_blocks: bool = True,
        check_origin: bool = True,
        on_fault: OnFault | None = None,
        read_base: ReadBase | None = None,
    ) -> None:
        self._limits, self._decode_blocks, self._check_origin = limits, decode_blocks, check_origin
        self._faults, self._latch = Faults(on_fault), Latch()
        self._frames = FrameDecoder(on_fault=on_fault)
        self._order = ChunkOrder(deltas=read_base is not None)
        self._read_base = read_base
        self._untaken: Iterator[Event] = iter(())

        # What is known of the wheel so far.
        self._seen: set[bytes] = set()
        self._stem = "*"
        self._base: Base | None = None
        self._files: _Files | None = None
        self._notes_size = 0
        #: The position that the next block must have. None if a block before it was damaged or hopped over.
        self._due: int | None = 0

        # The chunk that is being read, and as much of its data as is wanted for checking it.
        self._head: ChunkHead | None = None
        self._fits = True
        self._start, self._wanted = bytearray(), 0

    @property
    def needed(self) -> int:
        """How many bytes the next step takes. A caller with a file can read just so many, and nothing is copied."""
        return self._frames.needed

    @property
    def offset(self) -> int:
        """The offset in the file of the next byte to feed."""
        return self._frames.offset

    @property
    def key(self) -> bytes:
        """The last checksum so far, which stands for all of the file up to there."""
        return self._frames.key

    @property
    def head(self) -> ChunkHead | None:
        """The chunk that has begun and has not ended."""
        return self._frames.head

    def feed(self, data: Bytes) -> Iterator[Event]:
        """Take any number of bytes, and give the events that they complete.

        The work is done as the events are taken, since a few bytes can stand for gigabytes. Events that are left
        untaken are checked, and dropped, by the next call.
        """
        self._drain()
        self._untaken = self._decode(self._frames.feed(data))
        return chain(self._untaken)  # Not the generator itself, which a caller could close.

    def close(self) -> str:
        """Say that the input has ended. Returns the wheel's digest in hex, or raises if the file is not whole."""
        self._drain()
        with self._latch:
            self._end_damaged()
            return self._frames.close()

    def hop(self, checksum: bytes) -> None:
        """Pass over the `DATA` chunk that is the `head`, and take its `checksum` on trust (READ-7).

        The checksum stands `head.length` bytes after `offset`. The file can then no longer be found whole.
        """
        self._drain()
        with self._latch:
            head = self.head
            if head is None or head.type != DATA:
                raise MisuseError("bad-argument", "only a DATA chunk that has begun can be hopped over")
            with self._faults.checking(head.offset, DATA):
                if len(checksum) != len(head.key):
                    raise MalformedError("truncated", "the file ends before the chunk's checksum does")
                self._order.admit(DATA)
            self._frames = FrameDecoder(offset=head.end, key=checksum, on_fault=self._faults.on_fault)
            self._head = self._due = None
            self._seen.add(DATA)

    def _drain(self) -> None:
        for _ in self._untaken:
            pass
        with self._latch:
            pass

    def _decode(self, frames: Iterator[ChunkHead | ChunkPiece]) -> Iterator[Event]:
        with self._latch:
            for frame in frames:
                if isinstance(frame, ChunkHead):
                    self._begin(frame)
                else:
                    yield from self._read(frame)

    def _begin(self, head: ChunkHead) -> None:
        """Judge a chunk by its length, before memory is spent on it (READ-8)."""
        self._end_damaged()
        self._head, self._fits, self._start = head, False, bytearray()
        with self._faults.checking(head.offset, head.type):
            if head.type == TEXT:  # LIMIT-3
                enforce(self._limits, "metadata_size", self._notes_size + head.length, "the size of the notes")
                self._notes_size += head.length
            elif head.type == WHDR and head.length > _header.MAX_SIZE:
                raise _header.too_large()
            elif head.type == BASE and self._read_base and head.length > 32 + 4096:  # DELTA-2
                raise MalformedError("base-layout", "it is too long for a digest and a name")
            elif head.length > _LONGEST.get(head.type, head.length):
                raise _blocks.too_large(head.length)
            self._fits = True
        if self._fits and (head.type in self._order.followers or head.type == TEXT):
            self._frames.hold()  # READ-2

    def _read(self, piece: ChunkPiece) -> Iterator[Event]:
        head = self._head
        assert head
        if head.type in self._order.followers or head.type == TEXT:
            event = None if piece.remaining else self._end(head, piece.data if self._fits else None)
            if isinstance(event, DataBlock) and self._decode_blocks:
                return self._cut(event)
            return iter([event] if event else [])

        if not is_optional(head.type):
            if not piece.remaining:
                self._head = None
                self._faults.fault(unknown_critical(head))
            return iter([])

        if self._check_origin and head.type in (ORIG, PROOF):
            if not self._start:
                self._wanted = _origin.size_to_check(head.type, piece.data, self._limits)
            self._start += piece.data[: self._wanted - len(self._start)]
        if not piece.remaining:
            self._end(head, bytes(self._start))
        return iter([piece])

    def _end_damaged(self) -> None:
        """A chunk with a wrong checksum has no last piece. With `on_fault`, it still counts in the order."""
        if self._head and self._head is not self._frames.head:
            self._end(self._head, None)

    def _end(self, head: ChunkHead, data: bytes | None) -> Event | None:
        """`data` has passed its checksum. It is None for a chunk that was damaged or too long."""
        self._head, self._start, event = None, bytearray(), None
        if head.type not in self._order.followers and not is_optional(head.type):
            return None
        with self._faults.checking(head.offset, head.type):
            self._order.admit(head.type)
        with self._faults.checking(head.offset, head.type):
            event = self._parse(head, data)
        if head.type in self._order.followers:
            self._seen.add(head.type)
        return event

    def _parse(self, head: ChunkHead, data: bytes | None) -> Event | None:
        table = self._files.table if self._files else None
        if head.type == DATA:
            due, self._due = self._due, None  # So that one bad block does not put all later ones in the wrong.
            if data is None:
                return None
            stream_size = table.stream_size if table else None
            is_first, in_delta = DATA not in self._seen, BASE in self._seen
            event = _events.decode_data(data, head.offset, due, stream_size, is_first=is_first, in_delta=in_delta)
            self._due = event.position + event.block.size
            return event
        if head.type == WEND and table and DATA in self._seen and self._due not in (None, table.stream_size):  # DATA-4
            message = f"the blocks hold {self._due:,} of the table's {table.stream_size:,} bytes"
            raise MalformedError("data-size", message)
        if data is None or (head.type in self._order.followers and not self._seen.isdisjoint((head.type, DATA))):
            return None

        if head.type == WHDR:
            header = _header.decode(data, self._faults)
            self._stem = header.stem
            return header
        if head.type == META:
            return _events.decode_metadata(data, self._limits)
        if head.type == FILE:
            entries = _events.decode_entries(data, self._stem, self._limits, self._faults)
            self._files = _Files(_events.table_of(entries))
            return entries
        if head.type == BASE:
            self._base = _events.decode_base(data)
            return self._base
        if head.type == TEXT:
            return _events.decode_note(data)
        if head.type == ORIG and self._check_origin and table:
            _origin.decode_origin(data, head.length, table, self._limits)
        if head.type == PROOF and self._check_origin:
            _origin.decode_proof(data, self._limits)
        return None

    def _cut(self, event: DataBlock) -> Iterator[Event]:
        with self._faults.checking(event.offset, DATA):
            if self._files and (self._base or not event.block.ranges):
                prefix = (
                    self._read_base(self._base, event) if self._read_base and self._base and event.block.ranges else b""
                )
                return self._files.pieces(event.position, event.decode(prefix=prefix))
        return iter([])


class _Files:
    """Cuts the content stream into the files of the table (section 8)."""

    def __init__(self, table: Table) -> None:
        self.table = table

    def pieces(self, position: int, content: memoryview) -> Iterator[FilePiece]:
        """Of the block at `position`. An empty file comes with the block that ends where it lies, or holds it."""
        table, block_end = self.table, position + len(content)
        first = bisect_right(table.stored, position, key=self._end_of) if position else 0
        for number in range(first, len(table.stored)):
            index = table.stored[number]
            start, end = table.positions[index], self._end_of(index)
            if start >= block_end and end > block_end:
                return
            data = bytes(content[max(start - position, 0) : end - position])
            yield FilePiece(table.entry(index), data, max(end - block_end, 0), self._copies.get(index, ()))

    def _end_of(self, index: int) -> int:
        return self.table.positions[index] + self.table.sizes[index]

    @cached_property
    def _copies(self) -> dict[int, tuple[Entry, ...]]:
        copies = defaultdict(list)
        for index, owner in enumerate(self.table.owners):
            if 0 <= owner != index and index not in self.table.link_files:
                copies[owner].append(self.table.entry(index))
        return {owner: tuple(entries) for owner, entries in copies.items()}
