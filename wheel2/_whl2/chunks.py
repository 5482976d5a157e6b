"""The framing alone, on files and pipes: chunks of any type, in any order."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Self

from .._model.builder import check_new_type
from .._support.content import as_bytes
from .._support.input import Local, open_local
from .._support.output import Output, Writable
from ..codec import (
    DATA,
    FILE,
    META,
    TEXT,
    WEND,
    WHDR,
    ChunkHead,
    ChunkPiece,
    FrameDecoder,
    FrameEncoder,
    LimitError,
    MisuseError,
    Wheel2Error,
    is_optional,
    is_safe_to_copy,
)
from ..codec._fields import MAX_VARINT
from ..codec._limits import MIB
from ..codec._order import unknown_critical
from .passes import events_of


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
        """Whether a reader that does not know the type may skip it."""
        return is_optional(self.type)

    @property
    def safe_to_copy(self) -> bool:
        """Whether an editor that does not know the type may keep it, whatever else it changes."""
        return is_safe_to_copy(self.type)


class ChunkReader:
    """Iterates over the chunks of a path, bytes or a binary file object, which may be a pipe.

    It checks the framing alone, not the order or the contents of chunks. A chunk of a `known` type comes with its
    data, and may be at most `max_length` bytes long; with `known=None`, every type is known. Any other is verified
    without being held in memory, and has None for data; if it is critical it is refused, unless `skip_critical` is
    set. The last chunk is `WEND`, which comes only once the file has been seen to end. After an error, every later
    step raises that error again.
    """

    def __init__(
        self,
        source: Local,
        *,
        known: Collection[bytes] | None = (WHDR, META, FILE, DATA, TEXT),
        skip_critical: bool = False,
        max_length: int = 65 * MIB,
    ) -> None:
        self._input = open_local(source)
        self._frames = FrameDecoder()
        self._events = events_of(self._input, self._frames)
        self._known = None if known is None else {*known, WEND}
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
        self._stop = MisuseError("closed", "an earlier step was broken off")
        try:
            chunk = self._next()
        except Wheel2Error as error:
            self._stop = error
            raise
        self._stop = StopIteration() if self.digest else None
        return chunk

    def _next(self) -> Chunk:
        head = next(self._events)
        assert isinstance(head, ChunkHead)
        is_known = self._known is None or head.type in self._known
        if is_known:
            if head.length > self._max_length:
                message = f"its length is {head.length:,}, over the limit `max_length` of {self._max_length:,}"
                raise LimitError("limit-chunk", message, offset=head.offset, chunk=head.type)
            self._frames.hold()
        last = next(piece for piece in self._events if isinstance(piece, ChunkPiece) and not piece.remaining)
        if not (is_known or is_optional(head.type) or self._skip_critical):
            raise unknown_critical(head)
        if head.type == WEND:
            next(self._events, None)
            self.digest = self._frames.close()
        return Chunk(head.type, head.offset, head.length, self._frames.key, last.data if is_known else None)

    def close(self) -> None:
        """Close the file, if this reader opened it."""
        self._input.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class ChunkWriter:
    """Writes the preamble and then chunks to a binary file object, which may be a pipe.

    It keeps the rules of the framing alone; use `Writer` for a wheel. `WEND` is written by `close`, or by a `with`
    block that ends well, so an unfinished file never passes for a whole one. The file object is left open.
    """

    def __init__(self, stream: Writable) -> None:
        self._output, self._frames = Output(stream), FrameEncoder()
        self._is_usable = True
        self._output.write(self._frames.start())
        #: The digest in hex, once closed.
        self.digest: str | None = None

    def write(self, chunk_type: bytes | Chunk, data: bytes = b"") -> None:
        """Write a new chunk, or copy a `Chunk` from a reader, whatever its flags. A `WEND` does what `close` does."""
        is_copy = isinstance(chunk_type, Chunk)
        chunk_type, given = (chunk_type.type, chunk_type.data) if isinstance(chunk_type, Chunk) else (chunk_type, data)
        if given is None:
            hint = "to get the data of every chunk, pass known=None to the ChunkReader"
            raise MisuseError("bad-argument", "the chunk was skipped, and so has no data", hint=hint)
        if chunk_type == WEND and not given:
            self.close()
            return
        if not is_copy:
            check_new_type(chunk_type)
        self._write(chunk_type, len(as_bytes(given)), [given])

    def write_pieces(self, chunk_type: bytes, length: int, pieces: Iterable[bytes]) -> None:
        """Write a chunk that need not fit in memory. If `pieces` do not add up to `length`, the writer is spent."""
        check_new_type(chunk_type)
        if not 0 <= length <= MAX_VARINT:
            raise MisuseError("bad-argument", f"a chunk's length is from 0 to 2^64 - 1, not {length}")
        self._write(chunk_type, length, pieces)

    def close(self) -> str:
        """Write `WEND` and return the digest."""
        if self.digest is None:
            self._write(WEND, 0, [])
            self.digest = self._frames.digest
        assert self.digest
        return self.digest

    def _write(self, chunk_type: bytes, length: int, pieces: Iterable[bytes]) -> None:
        if not self._is_usable:
            raise MisuseError("closed", "the writer has been closed, or an earlier write failed")
        self._is_usable = False  # It stays so if this chunk is left unfinished.
        last = memoryview(b"")  # It waits until the pieces are known to add up.
        for piece in filter(None, map(as_bytes, pieces)):
            length -= len(piece)
            if length > 0:
                self._output.write(self._frames.chunk(chunk_type, piece, remaining=length))
            elif length < 0:
                break
            else:
                last = memoryview(bytes(piece))
        if length:
            raise MisuseError("bad-argument", "the pieces do not add up to the given length", chunk=chunk_type)
        self._output.write(self._frames.chunk(chunk_type, last))
        self._is_usable = chunk_type != WEND

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        if error_type is None:
            self.close()
