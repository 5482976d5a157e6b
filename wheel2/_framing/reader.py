"""This reads chunks from an input and verifies their checksums."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

from .._errors import LimitError, MalformedError, UnsupportedError, Wheel2Error
from .._findings import Report
from .._limits import MIB
from .._support.content import PIECE_SIZE
from .._support.input import Input, Readable, StrPath, open_local
from . import chain, varint
from .chain import DATA, FILE, META, TEXT, WEND, WHDR
from .preamble import PREAMBLE, diagnose


@dataclass(frozen=True)
class Chunk:
    """A chunk whose checksum has been verified. `data` is None if it was skipped."""

    type: bytes
    offset: int
    length: int
    checksum: bytes
    data: bytes | None

    @property
    def optional(self) -> bool:
        return chain.is_optional(self.type)

    @property
    def safe_to_copy(self) -> bool:
        return chain.is_safe_to_copy(self.type)


class Head(NamedTuple):
    """The start of a chunk. Nothing in it has been verified."""

    type: bytes
    offset: int
    length: int


class FrameReader:
    """Cuts an input into chunks and verifies their checksums. Call `head`, and then one of `read`, `skip` and `hop`.

    It never reads a byte that it does not need, so it works on pipes. In a file, it can start at any chunk.
    """

    def __init__(self, input: Input, report: Report, offset: int = 0, key: bytes = chain.FIRST_KEY) -> None:
        self._input = input
        self._report = report
        self.offset = offset
        #: The checksum of the last chunk, which is the key of the next. After `WEND`, it is the wheel's digest.
        self.key = key

    def head(self) -> Head:
        if not self.offset and (start := self._take(len(PREAMBLE))) != PREAMBLE:
            raise diagnose(start)
        offset = self.offset
        spelled = self._take_from_head(1)
        while spelled[-1] > 0x7F and len(spelled) < varint.MAX_SIZE:
            spelled += self._take_from_head(1)
        try:
            length, _ = varint.decode(spelled)
        except Wheel2Error as error:
            error.offset = offset
            raise
        chunk_type = self._take_from_head(chain.TYPE_SIZE)
        if chunk_type == WEND and length:
            raise MalformedError("end-not-empty", f"its length is {length:,} and not 0", offset=offset, chunk=WEND)
        return Head(chunk_type, offset, length)

    def read(self, head: Head) -> Chunk | None:
        """The chunk with its data. None if it is damaged and the report lets us go on."""
        data = b"".join(self._pieces(head, piece_size=head.length))
        return self._verify(head, [data], data)

    def skip(self, head: Head, sink: Callable[[bytes], object] = lambda _: None) -> Chunk | None:
        """Verify the chunk without holding its data. `sink` sees the data before it has been verified."""
        return self._verify(head, self._pieces(head, PIECE_SIZE, sink), None)

    def sample(self, head: Head, size: int) -> tuple[Chunk, bytes]:
        """Verify the chunk and keep only the first `size` bytes of its data. For a report that raises."""
        start = bytearray()
        chunk = self.skip(head, lambda piece: start.extend(piece[: size - len(start)]))
        assert chunk
        return chunk, bytes(start)

    def hop(self, head: Head, size: int) -> bytes:
        """Pass over the chunk, taking its checksum on trust, and return its first `size` bytes. Not for pipes."""
        start = self._input.read(self.offset, min(size, head.length))
        self.offset += head.length
        self.key = self._stored_checksum(head)
        return start

    def expect_end(self) -> None:
        """After `WEND`, check that the input ends."""
        if self._input.read(self.offset, 1):
            raise MalformedError("trailing-bytes", "bytes follow the WEND chunk", offset=self.offset)
        self._input.check_unchanged()

    def _verify(self, head: Head, pieces: Iterable[bytes], data: bytes | None) -> Chunk | None:
        """Check the chunk's checksum (FRAME-7). A zip member's CRC is checked in `_zip/streams.py`."""
        computed = chain.start_checksum(self.key, head.type)
        for piece in pieces:
            computed.update(piece)
        # The stored checksum is the next key even if it is wrong, so a validator can go on past damaged data.
        self.key = self._stored_checksum(head)
        if computed.digest() == self.key:
            return Chunk(*head, self.key, data)
        message = "the checksum does not match the data"
        self._report.fault(MalformedError("checksum", message, offset=head.offset, chunk=head.type))
        return None

    def _pieces(self, head: Head, piece_size: int, sink: Callable[[bytes], object] = lambda _: None) -> Iterator[bytes]:
        left = head.length
        while left:
            piece = self._take(min(left, piece_size))
            if not piece:
                raise _truncated(head, f"it declares {head.length:,} bytes, and only {head.length - left:,} remain")
            left -= len(piece)
            sink(piece)
            yield piece

    def _stored_checksum(self, head: Head) -> bytes:
        checksum = self._take(chain.CHECKSUM_SIZE)
        if len(checksum) < chain.CHECKSUM_SIZE:
            raise _truncated(head, "the file ends before the chunk's checksum does")
        return checksum

    def _take_from_head(self, size: int) -> bytes:
        field = self._take(size)
        if len(field) < size:
            raise MalformedError("truncated", "the file ends before its WEND chunk", offset=self.offset)
        return field

    def _take(self, size: int) -> bytes:
        data = self._input.read(self.offset, size)
        self.offset += len(data)
        return data


def _truncated(head: Head, message: str) -> MalformedError:
    return MalformedError("truncated", message, offset=head.offset, chunk=head.type)


def unknown_critical(head: Head) -> Wheel2Error:
    message = "the wheel cannot be used safely without this chunk, and its type is unknown"
    return UnsupportedError("unknown-critical", message, offset=head.offset, chunk=head.type)


class ChunkReader:
    """Iterates over the chunks of a path or a binary file object, which may be a pipe.

    It checks the framing alone, not the order or the contents of chunks. A chunk of a `known` type comes with its
    data, and may be at most `max_length` bytes long. Any other is verified without being held in memory, and has
    None for data; if it is critical it is refused, unless `skip_critical` is set. The last chunk is `WEND`, which
    comes only once the file has been seen to end. After an error, every later step raises that error again.
    """

    def __init__(
        self,
        source: StrPath | Readable,
        *,
        known: Collection[bytes] = (WHDR, META, FILE, DATA, TEXT),
        skip_critical: bool = False,
        max_length: int = 65 * MIB,
    ) -> None:
        self._input = open_local(source)
        self._frames = FrameReader(self._input, Report())
        self._known = {*known, WEND}
        self._skip_critical = skip_critical
        self._max_length = max_length
        self._stop: Exception | None = None
        #: The wheel's digest in hex, once the whole file has been verified.
        self.digest: str | None = None

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Chunk:
        if self._stop:
            raise self._stop
        try:
            chunk = self._next()
        except Wheel2Error as error:
            self._stop = error
            raise
        if chunk.type == WEND:
            self.digest = chunk.checksum.hex()
            self._stop = StopIteration()
        return chunk

    def _next(self) -> Chunk:
        head = self._frames.head()
        known = head.type in self._known
        if known and head.length > self._max_length:
            message = f"its length is {head.length:,}, over the limit `max_length` of {self._max_length:,}"
            raise LimitError("limit-chunk", message, offset=head.offset, chunk=head.type)
        chunk = self._frames.read(head) if known else self._frames.skip(head)
        assert chunk
        if not (known or chunk.optional or self._skip_critical):
            raise unknown_critical(head)
        if chunk.type == WEND:
            self._frames.expect_end()
        return chunk

    def close(self) -> None:
        """Close the file, if this reader opened it."""
        self._input.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
