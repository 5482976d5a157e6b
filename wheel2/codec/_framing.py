"""Section 2, the framing: a preamble, and then chunks that each have a length, a type and a chained checksum.

This is all that the draft itself defines. It knows no chunk type but `WEND`.
"""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

from ._blake3 import blake3
from ._errors import Faults, Latch, MalformedError, MisuseError, OnFault, UnsupportedError, Wheel2Error
from ._fields import MAX_VARINT_SIZE, Bytes, as_bytes, decode_varint, encode_varint
from ._limits import MIB

MAGIC = b"\xadPYWHL\r\n\x1a\n"
PREAMBLE = MAGIC + b"\x02"
ZIP_PREAMBLE = MAGIC + b"\x01"

WHDR, META, FILE, DATA, WEND = b"WHDR", b"META", b"FILE", b"DATA", b"WEND"
TEXT, ORIG, PROOF = b"teXT", b"oRIG", b"pROF"
BASE = b"BASE"

TYPE_SIZE, CHECKSUM_SIZE = 4, 32
FIRST_KEY = blake3(PREAMBLE).digest()
_FLAG = 0x20
_PIECE_SIZE = MIB


def is_optional(chunk_type: bytes) -> bool:
    """Whether a reader that does not know this type may skip it. Otherwise it is critical."""
    return bool(chunk_type[0] & _FLAG)


def is_safe_to_copy(chunk_type: bytes) -> bool:
    """Whether an editor that does not know this type may keep it, whatever else it changes."""
    return bool(chunk_type[1] & _FLAG)


def has_reserved_flag(chunk_type: bytes) -> bool:
    """Whether one of the last two flags is set. A reader ignores those, and a writer makes up no such type."""
    return bool((chunk_type[2] | chunk_type[3]) & _FLAG)


class ChunkHead(NamedTuple):
    """The start of a chunk, not yet verified. With its `offset` and `key`, a `FrameDecoder` can start there."""

    type: bytes
    length: int
    offset: int
    key: bytes

    @property
    def end(self) -> int:
        """The offset of the next chunk."""
        return self.offset + len(encode_varint(self.length)) + TYPE_SIZE + self.length + CHECKSUM_SIZE


class ChunkPiece(NamedTuple):
    """Some of a chunk's data, with `remaining` bytes still to come. So `ChunkPiece(type, data)` is a whole chunk.

    A decoder gives the last piece only once the checksum has passed. Do not act on the others before then (READ-2).
    """

    type: bytes
    data: bytes
    remaining: int = 0


_Field = Enum("_Field", ["PREAMBLE", "LENGTH", "TYPE", "DATA", "CHECKSUM", "END"])


class FrameDecoder:
    """Cuts bytes into chunks and verifies their checksums. It gives a `ChunkHead` and then `ChunkPiece`s for each.

    The pieces have 1 MiB, however the input was cut, so no long chunk is held unless `hold` asks for that. `offset`
    and `key` start it at any chunk of a file. `on_fault` is for validators: it gets each wrong checksum, in place of
    that chunk's last piece, and the decoding goes on. After any other error, every later call raises it again.
    """

    def __init__(self, *, offset: int = 0, key: bytes = FIRST_KEY, on_fault: OnFault | None = None) -> None:
        #: The offset in the file of the next byte to feed.
        self.offset = offset
        #: The last checksum so far, which is the key of the next chunk.
        self.key = key
        #: The chunk that has begun and has not ended.
        self.head: ChunkHead | None = None
        self._faults, self._latch = Faults(on_fault), Latch()
        # What was fed last and how much of it has been used, and the start of a field from earlier.
        self._fed, self._used, self._gathered = b"", 0, bytearray()
        self._field, self._size = (_Field.LENGTH, 1) if offset else (_Field.PREAMBLE, len(PREAMBLE))
        self._chunk_offset, self._length = offset or len(PREAMBLE), b""
        self._remaining, self._last_piece = 0, b""
        self._untaken: Iterator[ChunkHead | ChunkPiece] = iter(())

    @property
    def needed(self) -> int:
        """How many bytes the next step takes. It is 1 after `WEND`, since only a read shows that the file ends."""
        return self._size - len(self._gathered)

    def feed(self, data: Bytes) -> Iterator[ChunkHead | ChunkPiece]:
        """Take any number of bytes. Events that are left untaken are checked, and dropped, by the next call."""
        self._drain()
        self._fed, self._used = data if isinstance(data, bytes) else bytes(as_bytes(data)), 0
        self.offset += len(self._fed)
        self._untaken = iter(self._next_event, None)
        return self._untaken

    def hold(self) -> None:
        """Right after a `ChunkHead`: give this chunk's data in one piece, which is then verified before it is seen."""
        if self._field is _Field.DATA:
            self._size = self._remaining

    def close(self) -> str:
        """Say that the input has ended. Returns the digest in hex, or raises if the file was cut short (FRAME-6)."""
        self._drain()
        with self._latch:
            if self._field is _Field.END:
                return self.key.hex()
            if self._field is _Field.PREAMBLE:
                raise diagnose(bytes(self._gathered))
            if self.head is None:
                raise MalformedError("truncated", "the file ends before its WEND chunk", offset=self.offset)
            message = "the file ends before the chunk's checksum does"
            if self._field is _Field.DATA:
                seen = self.head.length - self._remaining + len(self._gathered)
                message = f"it declares {self.head.length:,} bytes, and only {seen:,} remain"
            raise MalformedError("truncated", message, offset=self.head.offset, chunk=self.head.type)

    def _drain(self) -> None:
        with self._latch:
            for _ in self._untaken:
                pass

    def _next_event(self) -> ChunkHead | ChunkPiece | None:
        with self._latch:
            while (field := self._take_field()) is not None:
                if event := self._read(field):
                    return event
        return None

    def _take_field(self) -> bytes | None:
        """None until all of it has come. A field that was fed by itself is not copied."""
        field = self._fed[self._used : self._used + self.needed]
        self._used += len(field)
        if len(field) == self._size:
            return field
        self._gathered += field
        if self.needed:
            self._fed = b""
            return None
        field, self._gathered = bytes(self._gathered), bytearray()
        return field

    def _read(self, field: bytes) -> ChunkHead | ChunkPiece | None:
        match self._field:
            case _Field.PREAMBLE:
                if field != PREAMBLE:
                    raise diagnose(field)
                self._field, self._size = _Field.LENGTH, 1
            case _Field.LENGTH:
                self._read_length(field)
            case _Field.TYPE:
                return self._read_type(field)
            case _Field.DATA:
                return self._read_data(field)
            case _Field.CHECKSUM:
                return self._read_checksum(field)
            case _Field.END:  # FRAME-9
                raise MalformedError("trailing-bytes", "bytes follow the WEND chunk", offset=self._chunk_offset)
        return None

    def _read_length(self, byte: bytes) -> None:
        self._length += byte
        if byte[0] < 0x80 or len(self._length) == MAX_VARINT_SIZE:
            try:
                self._remaining, _ = decode_varint(self._length)
            except MalformedError as error:
                error.offset = self._chunk_offset
                raise
            self._field, self._size = _Field.TYPE, TYPE_SIZE

    def _read_type(self, chunk_type: bytes) -> ChunkHead:
        if chunk_type == WEND and self._remaining:  # FRAME-8
            message = f"its length is {self._remaining:,} and not 0"
            raise MalformedError("end-not-empty", message, offset=self._chunk_offset, chunk=WEND)
        self.head = ChunkHead(chunk_type, self._remaining, self._chunk_offset, self.key)
        self._checksum = blake3(chunk_type, key=self.key)
        self._expect_data()
        return self.head

    def _read_data(self, piece: bytes) -> ChunkPiece | None:
        assert self.head
        self._checksum.update(piece)
        self._remaining -= len(piece)
        self._expect_data()
        if self._remaining:
            return ChunkPiece(self.head.type, piece, self._remaining)
        self._last_piece = piece
        return None

    def _expect_data(self) -> None:
        if self._remaining:
            self._field, self._size = _Field.DATA, min(self._remaining, _PIECE_SIZE)
        else:
            self._field, self._size = _Field.CHECKSUM, CHECKSUM_SIZE

    def _read_checksum(self, checksum: bytes) -> ChunkPiece | None:
        assert self.head
        head, piece = self.head, self._last_piece
        self._chunk_offset = head.end
        self._field, self._size = _Field.END if head.type == WEND else _Field.LENGTH, 1
        self.head, self._length, self._last_piece = None, b"", b""
        self.key = checksum  # Even a wrong one is the next key, so a validator can go on past damaged data.
        if self._checksum.digest() == checksum:
            return ChunkPiece(head.type, piece)
        message = "the checksum does not match the data"  # FRAME-7
        self._faults.fault(MalformedError("checksum", message, offset=head.offset, chunk=head.type))
        return None


class FrameEncoder:
    """Frames chunks of any type, in any order. Each call returns the next bytes of the file, and `WEND` ends it."""

    def __init__(self) -> None:
        #: The digest in hex, once `WEND` has been framed.
        self.digest: str | None = None
        self._preamble, self._key = PREAMBLE, FIRST_KEY
        #: The type and the remaining length of a chunk that has begun.
        self._open: tuple[bytes, int] | None = None

    def start(self) -> bytes:
        """The preamble, unless it has been given. The first chunk brings it along otherwise."""
        preamble, self._preamble = self._preamble, b""
        return preamble

    def chunk(self, chunk_type: bytes, *parts: Bytes, remaining: int = 0) -> bytes:
        """A chunk whose data is `parts`. If `remaining` bytes are still to come, further calls must bring them."""
        data = [as_bytes(part) for part in parts]
        length = sum(map(len, data)) + remaining
        if self.digest:
            raise MisuseError("closed", "the file has been ended")
        if not isinstance(chunk_type, bytes) or len(chunk_type) != TYPE_SIZE:
            raise MisuseError("chunk-type", f"a chunk type is four bytes, not {chunk_type!r}")
        if remaining < 0 or self._open not in (None, (chunk_type, length)) or (chunk_type == WEND and length):
            raise MisuseError("bad-argument", "the pieces do not add up to the chunk's length", chunk=chunk_type)

        head = b""
        if not self._open:
            head = encode_varint(length) + chunk_type
            self._checksum = blake3(chunk_type, key=self._key)
        for part in data:
            self._checksum.update(part)
        self._open = (chunk_type, remaining) if remaining else None
        if not remaining:
            self._key = self._checksum.digest()
        if chunk_type == WEND:
            self.digest = self._key.hex()
        return b"".join([self.start(), head, *data, b"" if remaining else self._key])


# The first byte with its high bit cleared, re-encoded from Latin-1 to UTF-8, or replaced as invalid UTF-8.
_READ_AS_TEXT = (b"\x2dPYWHL", b"\xc2\xadPYWHL", b"\xef\xbf\xbdPYWHL")

_LOOKALIKES = (
    ((b"\x1f\x8b", b"BZh", b"\xfd7zXZ"), "a compressed tar file, such as an sdist"),
    ((b"\x28\xb5\x2f\xfd",), "a bare zstd file"),
    ((b"version htt",), "a Git LFS pointer; run `git lfs pull`"),
    ((b"<",), "an HTML or XML page, such as a server's error page"),
    ((b"{",), "JSON, such as a server's error message"),
    ((b"PK\x05\x06",), "an empty zip file"),
)


def is_zip(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", ZIP_PREAMBLE))


def diagnose(start: bytes) -> Wheel2Error:
    """The reason why a file that begins with `start`, and not with the preamble, is refused."""
    if is_zip(start):  # FRAME-4
        return UnsupportedError("zip-wheel", "this is a zip wheel (Wheel 1.0), not a .whl2 file")
    if start and PREAMBLE.startswith(start):  # FRAME-6
        return MalformedError("truncated", "the file ends inside its preamble", offset=len(start))
    if start.startswith(MAGIC):  # FRAME-5
        message = f"the format version is {start[len(MAGIC)]}, and this release knows 1 and 2"
        return UnsupportedError("unknown-version", message, offset=len(MAGIC))
    if start.startswith((MAGIC[:6] + b"\r", MAGIC[:6] + b"\n")):  # FRAME-2
        return MalformedError("line-ends", "the line ends in the magic have been changed", offset=6)
    if start.startswith(_READ_AS_TEXT):  # FRAME-3
        return MalformedError("high-bit", "the first byte has lost its high bit or been re-encoded", offset=0)
    text = start.removeprefix(b"\xef\xbb\xbf").lstrip()
    looks = (f"it looks like {description}" for prefixes, description in _LOOKALIKES if text.startswith(prefixes))
    reason = next(looks, "it has neither the .whl2 magic nor the records of a zip") if start else "the file is empty"
    return MalformedError("not-a-wheel", f"not a wheel: {reason}", offset=0)  # FRAME-1
