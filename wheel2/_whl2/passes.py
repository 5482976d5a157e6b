"""The loops that feed the codec's decoders from an input."""

from collections.abc import Iterator
from typing import Protocol, TypeVar

from .._model.optional import OptionalChunk, Types
from .._support.content import Content
from .._support.input import Input, changed
from .._support.spool import Spool
from ..codec import (
    DATA,
    FILE,
    META,
    TEXT,
    WHDR,
    Base,
    ChunkHead,
    ChunkPiece,
    DataBlock,
    Decoder,
    Entries,
    FrameDecoder,
    Header,
    Limits,
    Metadata,
    Note,
)
from ..codec._events import encode_note

_Event = TypeVar("_Event", covariant=True)


class _AnyDecoder(Protocol[_Event]):
    @property
    def offset(self) -> int: ...
    @property
    def needed(self) -> int: ...
    def feed(self, data: bytes) -> Iterator[_Event]: ...
    def close(self) -> str: ...


def events_of(input: Input, decoder: _AnyDecoder[_Event]) -> Iterator[_Event]:
    """Feed a decoder to the end of the file, and close it. No byte is read before it is needed."""
    while data := input.read(decoder.offset, decoder.needed):
        yield from decoder.feed(data)
    decoder.close()
    input.check_unchanged()


def read_chunk(input: Input, head: ChunkHead, checksum: bytes | None = None) -> bytes:
    """The verified data of a chunk that has been met before, and then had this `checksum`."""
    frames = FrameDecoder(offset=head.offset, key=head.key)
    events = events_of(input, frames)
    if next(events) == head:
        frames.hold()
        piece = next(events)
        assert isinstance(piece, ChunkPiece)
        if checksum in (None, frames.key):
            return piece.data
    raise changed(input.path or input.name)


def later(base: Base, block: DataBlock) -> bytes:
    """The `read_base` of a decoder that leaves the blocks undecoded, and so never calls it."""
    raise NotImplementedError


class Pass:
    """One reading of a file from its start: a loop around a decoder, which gathers all but the contents.

    Optional chunks of the types to `keep` go to `spool`. The others are only verified.
    """

    header: Header
    metadata: Metadata
    entries: Entries
    base: Base | None = None
    #: The chunk of the latest event, and the checksum of the table's.
    last_head: ChunkHead
    key_after_table: bytes

    def __init__(self, input: Input, limits: Limits, spool: Spool, keep: Types) -> None:
        self._input, self._spool, self.keep = input, spool, keep
        self.decoder = Decoder(limits=limits, decode_blocks=False, check_origin=False, read_base=later)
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
            self.last_head = head
            match event:
                case Header():
                    self.header, self.reached = event, WHDR
                case Metadata():
                    self.metadata, self.reached = event, META
                case Entries():
                    self.entries, self.reached, self.key_after_table = event, FILE, self.decoder.key
                case Base():
                    self.base = event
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
