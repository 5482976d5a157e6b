"""Reading chunks from an input."""

from collections.abc import Callable, Collection
from typing import Self

from .._errors import LimitError, MalformedError, UnsupportedError, Wheel2Error
from .._findings import Report
from .._limits import MIB
from .._record import Record
from .._support.content import PIECE_SIZE
from .._support.input import Input, Readable, StrPath, open_local
from . import chain
from .chain import DATA, FILE, META, TEXT, WEND, WHDR, Decoder, Head, Tail


class Chunk(Record):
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


class Cursor:
    """A place in an input. Call `head`, and then one of `read`, `skip` and `hop`."""

    def __init__(self, input: Input, report: Report, offset: int = 0, key: bytes = chain.FIRST_KEY) -> None:
        self._input = input
        self._report = report
        self._decoder = Decoder(offset, key)

    @property
    def place(self) -> tuple[int, bytes]:
        """The offset and the key. Between chunks, another cursor can start from these."""
        return self._decoder.offset, self._decoder.key

    def head(self) -> Head:
        while not isinstance(event := self._step(), Head):
            pass
        return event

    def peek(self, size: int) -> bytes:
        """The next bytes, unverified. Not for pipes."""
        return self._input.read(self._decoder.offset, size)

    def read(self, head: Head) -> Chunk | None:
        """The chunk with its data. None if it is damaged and the report lets us go on."""
        data = self.peek(head.length)
        if data:
            self._decoder.feed(data)
        if len(data) < head.length:
            self._decoder.feed(b"")
        return self._finish(head, data)

    def skip(self, head: Head, sink: Callable[[bytes], object] | None = None) -> Chunk | None:
        """Verify the chunk without holding its data. `sink` sees the data before it has been verified."""
        left = head.length
        while left:
            piece = self.peek(min(left, PIECE_SIZE))
            self._decoder.feed(piece)
            left -= len(piece)
            if sink:
                sink(piece)
        return self._finish(head, None)

    def sample(self, head: Head, size: int) -> tuple[Chunk, bytes]:
        """Verify the chunk and keep only the first `size` bytes of its data. For a report that raises."""
        start = bytearray()
        chunk = self.skip(head, lambda piece: start.extend(piece[: size - len(start)]))
        assert chunk
        return chunk, bytes(start)

    def hop(self, head: Head) -> Chunk | None:
        """Pass over the chunk without reading or verifying it. Not for pipes."""
        self._decoder.hop()
        return self._finish(head, None)

    def expect_end(self) -> None:
        """After `WEND`, check that the input ends."""
        self._step()

    def _step(self) -> Head | Tail | None:
        return self._decoder.feed(self.peek(self._decoder.need))

    def _finish(self, head: Head, data: bytes | None) -> Chunk | None:
        while not isinstance(tail := self._step(), Tail):
            pass
        if tail.intact:
            return Chunk(*head, tail.checksum, data)
        message = "the checksum does not match the data"
        self._report.fault(MalformedError("checksum", message, offset=head.offset, chunk=head.type))
        return None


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
        self._cursor = Cursor(self._input, Report())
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
        head = self._cursor.head()
        known = head.type in self._known
        if known and head.length > self._max_length:
            message = f"its length is {head.length:,}, over the limit `max_length` of {self._max_length:,}"
            raise LimitError("limit-chunk", message, offset=head.offset, chunk=head.type)
        chunk = self._cursor.read(head) if known else self._cursor.skip(head)
        assert chunk
        if not (known or chunk.optional or self._skip_critical):
            raise unknown_critical(head)
        if chunk.type == WEND:
            self._cursor.expect_end()
        return chunk

    def close(self) -> None:
        """Close the file, if this reader opened it."""
        self._input.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
