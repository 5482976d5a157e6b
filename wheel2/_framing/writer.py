"""This writes chunks to a stream, each with its length and its checksum."""

from collections.abc import Iterable
from typing import Self

from .._errors import MisuseError, type_name
from .._support.content import Bytes, as_bytes
from .._support.output import Output, Writable
from . import chain, varint
from .preamble import PREAMBLE


class FrameWriter:
    """Frames whatever it is given, even the odd types that an editor has to copy."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._key = chain.FIRST_KEY
        self._usable = True
        output.write(PREAMBLE)

    def put(self, chunk_type: bytes, *parts: Bytes) -> None:
        self.put_pieces(chunk_type, sum(map(len, parts)), parts)

    def put_pieces(self, chunk_type: bytes, length: int, pieces: Iterable[Bytes]) -> None:
        if not self._usable:
            raise MisuseError("closed", "the writer has been closed, or an earlier write failed")
        self._usable = False  # Stays so if this chunk is left unfinished.
        self._output.write(varint.encode(length) + chunk_type)
        checksum = chain.start_checksum(self._key, chunk_type)
        for piece in pieces:
            length -= len(piece)
            if length < 0:
                break
            checksum.update(piece)
            self._output.write(piece)
        if length:
            raise MisuseError("bad-argument", "the pieces do not add up to the given length", chunk=chunk_type)
        self._key = checksum.digest()
        self._output.write(self._key)
        self._usable = chunk_type != chain.WEND

    def end(self) -> str:
        """Write `WEND` and return the digest."""
        self.put(chain.WEND)
        return self._key.hex()


def check_new_type(chunk_type: bytes) -> None:
    """WRITE-2."""
    if not isinstance(chunk_type, bytes) or len(chunk_type) != chain.TYPE_SIZE:
        raise MisuseError("chunk-type", f"a chunk type is four bytes, not {chunk_type!r}")
    if chain.has_reserved_flag(chunk_type):
        problem = "has a reserved flag set; make its last two letters upper case"
    elif chain.is_safe_to_copy(chunk_type) and not chain.is_optional(chunk_type):
        problem = "is critical, and so cannot be safe to copy; make its second letter upper case"
    elif chunk_type == chain.WEND:
        problem = "is written by `close`"
    else:
        return
    raise MisuseError("chunk-type", f"the type {type_name(chunk_type)} {problem}", rule="WRITE-2")


class ChunkWriter:
    """Writes the preamble and then chunks to a binary file object, which may be a pipe.

    It keeps the rules of the framing alone; use `Writer` for a wheel. `WEND` is written by `close`, or by a `with`
    block that ends well, so an unfinished file never passes for a whole one. The file object is left open.
    """

    def __init__(self, stream: Writable) -> None:
        self._frames = FrameWriter(Output(stream))
        #: The digest in hex, once closed.
        self.digest: str | None = None

    def write(self, chunk_type: bytes, data: bytes = b"") -> None:
        self.write_pieces(chunk_type, len(as_bytes(data)), (data,))

    def write_pieces(self, chunk_type: bytes, length: int, pieces: Iterable[bytes]) -> None:
        """Write a chunk that need not fit in memory. If `pieces` do not add up to `length`, the writer is spent."""
        check_new_type(chunk_type)
        if not 0 <= length <= varint.MAX_VALUE:
            raise MisuseError("bad-argument", f"a chunk's length is from 0 to 2^64 - 1, not {length}")
        self._frames.put_pieces(chunk_type, length, map(as_bytes, pieces))

    def close(self) -> str:
        """Write `WEND` and return the digest."""
        self.digest = self.digest or self._frames.end()
        return self.digest

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        if error_type is None:
            self.close()
