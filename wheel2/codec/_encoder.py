"""The encoder, with a writer's duties from section 12."""

from . import _events, _header
from ._blocks import DEFAULT_LEVEL, Block, Compression, Level
from ._decoder import Decoder
from ._errors import Latch, MisuseError, quote
from ._events import Base, DataBlock, Entries, Event, FilePiece, Metadata, Note, ReadBase
from ._fields import Bytes, as_bytes, encode_varint
from ._framing import BASE, DATA, FILE, META, TEXT, WEND, WHDR, ChunkPiece, FrameEncoder
from ._header import Header
from ._limits import DEFAULT_LIMITS, Limits
from ._paths import ROOTS
from ._table import Table


class Encoder:
    """Turns the events of a `Decoder` into the bytes of a `.whl2`. Call `send` for each, and then `close`.

    All that it makes goes through a decoder with these `limits` before it is returned, so it raises just what a reader
    would (WRITE-1). After an error, every later call raises it again, and so the file never gets its end.

    Contents come as `FilePiece`s in the order of the table, which are compressed at `level`: 0 to 22, or "best". Or
    they come as `DataBlock`s. Without `decode_blocks`, the insides of blocks are taken on trust, which saves the time
    of decoding them for a caller who has just made them. A delta needs `read_base`, as it does for a decoder.
    """

    def __init__(
        self,
        *,
        level: Level = DEFAULT_LEVEL,
        limits: Limits = DEFAULT_LIMITS,
        decode_blocks: bool = True,
        read_base: ReadBase | None = None,
    ) -> None:
        self._level, self._compression = level, Compression.of(level)
        self._frames, self._latch = FrameEncoder(), Latch()
        self._decoder = Decoder(limits=limits, decode_blocks=decode_blocks, read_base=read_base)
        self._table: Table | None = None
        #: The content that is not in a block yet, and where it starts in the content stream.
        self._content, self._position = bytearray(), 0
        self._has_data = False
        #: The wheel's digest in hex, once `close` has returned.
        self.digest: str | None = None

    def send(self, event: Event) -> bytes:
        """The next bytes of the file. There may be none yet, while a block is being filled."""
        with self._latch:
            if isinstance(event, FilePiece):
                return self._add_content(event)
            return self._flush() + self._encode(event)

    def close(self) -> bytes:
        """The last bytes of the file. Raises if the wheel is not complete."""
        with self._latch:
            end = self._flush() + self._chunk(WEND)
            self.digest = self._decoder.close()
            return end

    def _encode(self, event: Event) -> bytes:
        match event:
            case Header():
                return self._chunk(WHDR, _header.encode(event))
            case Metadata():
                return self._chunk(META, bytes(_events.encode_metadata(event, self._compression.zstd_level)))
            case Entries():
                return self._chunk(FILE, bytes(_events.encode_entries(event, self._compression.zstd_level)))
            case DataBlock():
                return self._data_chunk(event.position, event.block)
            case Base():
                return self._chunk(BASE, bytes.fromhex(event.digest), event.name.encode())
            case Note():
                return self._chunk(TEXT, _events.encode_note(event))
            case ChunkPiece() if event.type not in (DATA, WEND):
                return self._chunk(event.type, event.data, remaining=event.remaining)
        raise MisuseError("bad-argument", f"expected an event of a wheel, not this {type(event).__name__}")

    def _add_content(self, piece: FilePiece) -> bytes:
        table, data = self._table, as_bytes(piece.data)
        position = self._position + len(self._content)
        index = (
            table.find(ROOTS.index(piece.entry.root), piece.entry.path) if table and piece.entry.root in ROOTS else None
        )
        if table is None or index is None or index not in table.positions:
            message = f"the table so far has no file {quote(piece.entry.path)} with a content of its own"
            raise MisuseError("bad-argument", message)
        start = table.positions[index]
        if not start <= position <= position + len(data) <= start + table.sizes[index]:
            message = "contents come in the order of the table, and each has just the size of its entry"
            raise MisuseError("bad-argument", message, path=table.name(index))

        self._content += data
        chunks = []
        while len(self._content) >= self._compression.block_size:
            chunks.append(self._compress(self._compression.block_size))
        if position + len(data) == table.stream_size and (self._content or not self._has_data):  # DATA-3
            chunks.append(self._compress(len(self._content)))
        return b"".join(chunks)

    def _flush(self) -> bytes:
        return self._compress(len(self._content)) if self._content else b""

    def _compress(self, size: int) -> bytes:
        block = Block.compress(bytes(self._content[:size]), self._level)
        del self._content[:size]
        return self._data_chunk(self._position, block)

    def _data_chunk(self, position: int, block: Block) -> bytes:
        self._position, self._has_data = position + block.size, True
        return self._chunk(DATA, encode_varint(position), block.codec, block.body)

    def _chunk(self, chunk_type: bytes, *parts: Bytes, remaining: int = 0) -> bytes:
        framed = self._frames.chunk(chunk_type, *parts, remaining=remaining)
        for event in self._decoder.feed(framed):
            if isinstance(event, Entries):
                self._table = _events.table_of(event)
        return framed
