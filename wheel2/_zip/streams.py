"""Decompressing a member a piece at a time, to its end and no further than its declared size."""

from __future__ import annotations

import io
import zlib
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Protocol

import zstandard

from .._errors import UnsupportedError, explained, means_out_of_memory
from .._support.content import PIECE_SIZE, Bytes, PieceReader
from ..codec._fields import to_text
from ..codec._limits import MIB
from . import records
from .records import Member

if TYPE_CHECKING:
    from lzma import LZMADecompressor

# What LZMA's strongest preset uses. A header can ask for 4 GiB.
_LARGEST_DICTIONARY = 64 * MIB
# What the zstd library itself allows unless it is told otherwise.
_LARGEST_WINDOW = 128 * MIB


class _BadStreamError(Exception):
    pass


def _unsupported(member: Member, message: str) -> UnsupportedError:
    return explained(UnsupportedError("zip-method", message, offset=member.offset, path=to_text(member.raw_name)))


class _Decompressor(Protocol):
    @property
    def eof(self) -> bool: ...
    @property
    def needs_input(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int = ...) -> bytes: ...


def check_readable(member: Member) -> None:
    name = to_text(member.raw_name)
    if member.flags & records.ENCRYPTED:
        raise explained(UnsupportedError("zip-encrypted", "it is encrypted", offset=member.offset, path=name))
    if member.method not in (records.STORED, records.DEFLATE, records.BZIP2, records.LZMA, records.ZSTD):
        raise _unsupported(member, f"it is compressed by method {member.method}, which cannot be decoded")


def contents(member: Member, stream: Iterable[bytes]) -> Iterator[bytes]:
    """The member's content. Its last piece comes only once its size and CRC have been checked."""
    check_readable(member)
    left, crc, last = member.size, 0, b""
    try:
        for piece in _decompress(member, stream):
            left -= len(piece)
            if left < 0:
                raise _BadStreamError(f"it holds more than the {member.size:,} bytes that it declares")
            crc = zlib.crc32(piece, crc)
            if left:
                yield piece
            else:
                last += piece
        if left:
            raise _BadStreamError(f"it holds {member.size - left:,} of the {member.size:,} bytes that it declares")
    except (_BadStreamError, zlib.error, zstandard.ZstdError) as error:
        raise member.error("zip-stream", f"its data cannot be decoded: {error}") from None
    if crc != member.crc:
        raise member.error("zip-crc", "its CRC does not match its data")
    yield last


def _decompress(member: Member, stream: Iterable[bytes]) -> Iterable[bytes]:
    most = min(PIECE_SIZE, member.size + 1)  # One more, to see whether it goes on.
    if member.method == records.STORED or not member.stream_size:
        return stream
    if member.method == records.DEFLATE:
        return _inflate(stream, most)
    if member.method == records.ZSTD:
        return _unzstd(member, stream, most)
    try:
        return _unbzip2(stream, most) if member.method == records.BZIP2 else _unlzma(member, stream, most)
    except ImportError as error:
        raise _unsupported(member, f"this Python was built without `{error.name}`") from None


def _inflate(stream: Iterable[bytes], most: int) -> Iterator[bytes]:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    for data in stream:
        if inflater.eof:
            raise _BadStreamError("bytes follow the compressed stream")
        while not inflater.eof and (piece := inflater.decompress(data, most)):
            yield piece
            data = inflater.unconsumed_tail
    _check_end(inflater.eof, inflater.unused_data)


def _drain(decompressor: _Decompressor, stream: Iterable[Bytes], most: int, errors: type[Exception]) -> Iterator[bytes]:
    try:
        for data in map(bytes, stream):
            yield decompressor.decompress(data, most)
            while not (decompressor.eof or decompressor.needs_input):
                yield decompressor.decompress(b"", most)
    except (errors, EOFError) as error:
        raise _BadStreamError(error) from None


def _unbzip2(stream: Iterable[bytes], most: int) -> Iterator[bytes]:
    import bz2

    def pieces() -> Iterator[bytes]:
        decompressor = bz2.BZ2Decompressor()
        yield from _drain(decompressor, stream, most, OSError)
        _check_end(decompressor.eof, decompressor.unused_data)

    return pieces()


def _unlzma(member: Member, stream: Iterable[bytes], most: int) -> Iterator[bytes]:
    import lzma

    def start(header: bytes) -> LZMADecompressor:
        """A zip's LZMA starts with a version, the size of the properties (5), and the properties."""
        if len(header) < 9 or header[2:4] != b"\x05\x00":
            raise _BadStreamError("the LZMA header is malformed")
        rest, lc = divmod(header[4], 9)
        pb, lp = divmod(rest, 5)
        if pb <= 4 < lc + lp:
            raise _unsupported(member, f"its LZMA has lc={lc} and lp={lp}, which Python's `lzma` cannot decode")
        size = max(4096, min(_dictionary_size(header), member.size, _LARGEST_DICTIONARY))
        settings = {"id": lzma.FILTER_LZMA1, "lc": lc, "lp": lp, "pb": pb, "dict_size": size}
        try:
            return lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[settings])
        except lzma.LZMAError as error:
            raise _BadStreamError(error) from None

    def pieces() -> Iterator[bytes]:
        reader = PieceReader(stream)
        header = reader.take(9)
        decompressor = start(header)
        decoded = _drain(decompressor, reader.pieces(member.stream_size), most, lzma.LZMAError)
        if min(_dictionary_size(header), member.size) > _LARGEST_DICTIONARY:
            decoded = _with_a_short_dictionary(member, decoded, most)
        if member.flags & records.LZMA_END_MARK:
            yield from decoded
            _check_end(decompressor.eof, decompressor.unused_data)
        else:  # Only the declared size says where such a stream ends.
            yield from map(bytes, PieceReader(decoded).pieces(member.size))

    return pieces()


def _dictionary_size(lzma_header: bytes) -> int:
    return int.from_bytes(lzma_header[5:], "little")


def _with_a_short_dictionary(member: Member, decoded: Iterator[bytes], most: int) -> Iterator[bytes]:
    """Few streams look back as far as they may. When one does, the decoder fails just as it does on damage."""
    size = 0
    try:
        for piece in decoded:
            size += len(piece)
            yield piece
    except _BadStreamError:
        if size + most <= _LARGEST_DICTIONARY:
            raise
        message = f"its LZMA needs a dictionary of over {_LARGEST_DICTIONARY // MIB} MiB, or else it is damaged"
        raise _unsupported(member, message) from None


class _Feed(io.RawIOBase):
    def __init__(self, stream: Iterable[bytes]) -> None:
        self._reader = PieceReader(stream)

    def read(self, size: int = -1) -> bytes:
        return self._reader.take(size)


def _unzstd(member: Member, stream: Iterable[bytes], most: int) -> Iterator[bytes]:
    # A cut frame gives short output and no error. The size and the CRC catch that.
    reader = zstandard.ZstdDecompressor().stream_reader(_Feed(stream), read_across_frames=True)
    try:
        while piece := reader.read(most):
            yield piece
    except zstandard.ZstdError as error:
        if means_out_of_memory(error):
            raise MemoryError from None
        # The library has one class for all errors, so only its words tell these from damage.
        if "too much memory" in str(error):
            raise _unsupported(member, f"its zstd needs a window of over {_LARGEST_WINDOW // MIB} MiB") from None
        if "Dictionary mismatch" in str(error):
            raise _unsupported(member, "its zstd needs a dictionary that is not in the zip") from None
        raise


def _check_end(ended: bool, unused: bytes) -> None:
    if not ended:
        raise _BadStreamError("the compressed stream is cut short")
    if unused:
        raise _BadStreamError("bytes follow the compressed stream")
