"""Chunks and their chained checksums, without I/O.

The decoder says how many bytes it needs and is fed at most that many. It holds no data, so a chunk may be of any
length, and whoever feeds it never reads past what was asked for.
"""

from typing import NamedTuple

from blake3 import blake3

from .._errors import MalformedError, Wheel2Error
from .._support.content import Bytes
from . import varint
from .preamble import PREAMBLE, diagnose

WHDR, META, FILE, DATA, WEND, TEXT, ORIG = b"WHDR", b"META", b"FILE", b"DATA", b"WEND", b"teXT", b"oRIG"

TYPE_SIZE = 4
CHECKSUM_SIZE = 32
FIRST_KEY = blake3(PREAMBLE).digest()
_FLAG = 0x20


def is_optional(chunk_type: bytes) -> bool:
    return bool(chunk_type[0] & _FLAG)


def is_safe_to_copy(chunk_type: bytes) -> bool:
    return bool(chunk_type[1] & _FLAG)


def has_reserved_flag(chunk_type: bytes) -> bool:
    return bool((chunk_type[2] | chunk_type[3]) & _FLAG)


def start_checksum(key: bytes, chunk_type: bytes) -> blake3:
    return blake3(chunk_type, key=key)


class Head(NamedTuple):
    """A chunk begins. Nothing in it has been verified."""

    type: bytes
    offset: int
    length: int


class Tail(NamedTuple):
    """A chunk ends. Its data may be used if it is `intact`."""

    checksum: bytes
    intact: bool


class Decoder:
    """Starts at the beginning of a file or, given its offset and key, at any chunk."""

    def __init__(self, offset: int = 0, key: bytes = FIRST_KEY) -> None:
        #: The offset of the next byte to feed.
        self.offset = offset
        #: The checksum of the last chunk. Once `ended`, the digest.
        self.key = key
        self.ended = False
        self._head: Head | None = None
        self._hash: blake3 | None = None
        self._data_left = 0
        self._field = b""

    @property
    def need(self) -> int:
        """The most that may be fed next. A valid file has that many more bytes, unless it has `ended`."""
        if self._data_left:
            return self._data_left
        if self._head:
            return CHECKSUM_SIZE - len(self._field)
        if self.offset < len(PREAMBLE):
            return len(PREAMBLE) - self.offset
        if self.ended:
            return 1
        length_size = next((i for i, byte in enumerate(self._field) if byte < 0x80), len(self._field)) + 1
        return length_size + TYPE_SIZE - len(self._field)

    def feed(self, data: Bytes) -> Head | Tail | None:
        """Take up to `need` bytes. No bytes means that the file ends here."""
        if self.ended:
            if data:
                raise MalformedError("trailing-bytes", "bytes follow the WEND chunk", offset=self.offset)
            return None
        if not data:
            raise self._cut_short()
        in_preamble = self.offset < len(PREAMBLE)
        self.offset += len(data)
        if self._data_left:
            assert self._hash
            self._hash.update(data)
            self._data_left -= len(data)
            return None
        self._field += data
        if not in_preamble:
            return self._end_chunk(self._head) if self._head else self._begin_chunk()
        if self.offset == len(PREAMBLE):
            if self._field != PREAMBLE:
                raise diagnose(self._field)
            self._field = b""
        return None

    def hop(self) -> None:
        """Pass over this chunk's data unseen. Its checksum is then taken on trust."""
        self.offset += self._data_left
        self._data_left = 0
        self._hash = None

    def _begin_chunk(self) -> Head | None:
        offset = self.offset - len(self._field)
        try:
            length, end = varint.decode(self._field)
        except IndexError:
            return None
        except Wheel2Error as error:
            error.offset = offset
            raise
        chunk_type = self._field[end:]
        if len(chunk_type) < TYPE_SIZE:
            return None
        if chunk_type == WEND and length:
            raise MalformedError("end-not-empty", f"its length is {length:,} and not 0", offset=offset, chunk=WEND)
        self._head = Head(chunk_type, offset, length)
        self._hash = start_checksum(self.key, chunk_type)
        self._data_left = length
        self._field = b""
        return self._head

    def _end_chunk(self, head: Head) -> Tail | None:
        if len(self._field) < CHECKSUM_SIZE:
            return None
        tail = Tail(self._field, self._hash is None or self._hash.digest() == self._field)
        # The stored checksum is the next key even if it is wrong, so a validator can go on past damaged data.
        self.key = self._field
        self.ended = head.type == WEND
        self._head = None
        self._field = b""
        return tail

    def _cut_short(self) -> Wheel2Error:
        if self.offset < len(PREAMBLE):
            return diagnose(self._field)
        if self._head is None:
            return MalformedError("truncated", "the file ends before its WEND chunk", offset=self.offset)
        chunk_type, offset, length = self._head
        if self._data_left:
            message = f"it declares {length:,} bytes, and only {length - self._data_left:,} remain"
        else:
            message = "the file ends before the chunk's checksum does"
        return MalformedError("truncated", message, offset=offset, chunk=chunk_type)
