"""Blocks, and the x86 filter of codec `03` (section 4 of the format).

Frames are put together by hand from the raw and RLE blocks of RFC 8878. So every field of a frame can be chosen, and
the bytes do not depend on the version of libzstd.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import zstandard

Codec = Callable[[bytes], bytes]
"""Turns content into a block: the codec byte and the body."""

STORED, ZSTD, ZSTD_X86 = b"\x00", b"\x01", b"\x03"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
MAX_BLOCK = 64 << 20
RAW, RLE, COMPRESSED, RESERVED = range(4)
MAX_PIECE = 128 << 10
WINDOW_1_KIB, WINDOW_64_MIB = 0x00, 0x80

_RUN = re.compile(rb"(.)\1{15}", re.DOTALL)


@dataclass(frozen=True)
class Piece:
    """What RFC 8878 calls a block. Here that word is taken."""

    type: int
    size: int
    body: bytes

    def encode(self, *, last: bool) -> bytes:
        return (self.size << 3 | self.type << 1 | last).to_bytes(3, "little") + self.body


def raw(content: bytes) -> Piece:
    return Piece(RAW, len(content), content)


def run(byte: bytes, size: int) -> list[Piece]:
    """`size` times one byte, at four bytes for each 128 KiB."""
    return [Piece(RLE, min(MAX_PIECE, size - start), byte) for start in range(0, size, MAX_PIECE)]


def pieces_of(content: bytes, most: int = MAX_PIECE) -> list[Piece]:
    """Cut content into RLE pieces where a byte repeats and raw pieces elsewhere, none above `most` bytes."""
    pieces, start = [], 0
    while ahead := content[start : start + most]:
        found = _RUN.search(ahead)
        if found and found.start() == 0:
            piece = Piece(RLE, len(ahead) - len(ahead.lstrip(found[1])), found[1])
        else:
            piece = raw(ahead[: found.start()] if found else ahead)
        pieces.append(piece)
        start += piece.size
    return pieces


def frame(
    pieces: Sequence[Piece],
    size: int | None,
    *,
    window: int | None = None,
    size_width: int | None = None,
    dictionary: bytes = b"",
    checksum: bytes | None = None,
    flags: int = 0,
    finished: bool = True,
) -> bytes:
    """A frame that declares `size`, whatever the pieces hold. Without a `window` byte it is a single segment."""
    if size is None:
        size_field = b""
    else:
        width = size_width or (1 if size < 256 and window is None else 2 if 256 <= size < 65792 else 4)
        size_field = (size - 256 if width == 2 else size).to_bytes(width, "little")
    descriptor = (
        {0: 0, 1: 0, 2: 1, 4: 2, 8: 3}[len(size_field)] << 6
        | (window is None) << 5
        | (checksum is not None) << 2
        | {0: 0, 1: 1, 2: 2, 4: 3}[len(dictionary)]
        | flags
    )
    header = bytes([descriptor] if window is None else [descriptor, window]) + dictionary + size_field
    body = b"".join(piece.encode(last=finished and n == len(pieces)) for n, piece in enumerate(pieces, 1))
    return ZSTD_MAGIC + header + body + (checksum or b"")


def content_checksum(content: bytes) -> bytes:
    # RFC 8878 fixes these four bytes (they are XXH64), so borrowing them ties nothing to a version of libzstd.
    return zstandard.ZstdCompressor(level=1, write_checksum=True).compress(content)[-4:]


def window_size(descriptor: int) -> int:
    return (8 + descriptor % 8) << (7 + descriptor // 8)


def least_window(size: int) -> int:
    """The descriptor of the smallest window that spans `size` bytes."""
    return next(byte for byte in range(256) if window_size(byte) >= size)


def stored(content: bytes) -> bytes:
    return STORED + content


@dataclass(frozen=True)
class Handmade:
    """A codec that makes a legal frame by hand. Empty content is stored, since no frame may hold it."""

    window: int | None = None
    size_width: int | None = None
    checksum: bool = False
    piece_size: int = MAX_PIECE
    empty_pieces: bool = False
    unused_bit: bool = False

    def __call__(self, content: bytes) -> bytes:
        if not content:
            return stored(content)
        # A piece may not be larger than the window, and a window is at least 1 KiB.
        pieces = pieces_of(content, self.piece_size if self.window is None else min(self.piece_size, 1024))
        return ZSTD + frame(
            [raw(b""), *pieces, raw(b"")] if self.empty_pieces else pieces,
            len(content),
            window=None if self.window is None else max(self.window, least_window(len(content))),
            size_width=self.size_width,
            checksum=content_checksum(content) if self.checksum else None,
            flags=self.unused_bit << 4,
        )


@dataclass(frozen=True)
class Libzstd:
    """A codec that really compresses. Its bytes change with the library, so it is not for the vectors."""

    level: int = 3
    checksum: bool = False

    def __call__(self, content: bytes) -> bytes:
        if not content:
            return stored(content)
        parameters = zstandard.ZstdCompressionParameters.from_level(
            self.level, source_size=len(content), window_log=26, write_checksum=self.checksum
        )
        return ZSTD + zstandard.ZstdCompressor(compression_params=parameters).compress(content)


_OPCODE = re.compile(rb"[\xe8\xe9]")
_PLAUSIBLE = (0x00, 0xFF)


def apply_filter(content: bytes) -> bytes:
    code, passed_over, start = bytearray(content), set(), 0
    while found := _OPCODE.search(content, start, len(content) - 4):
        at = found.start()
        recent = [position for position in range(at - 3, at) if position in passed_over]
        if code[at + 4] not in _PLAUSIBLE or len(recent) > 1 or any(code[r + 4] in _PLAUSIBLE for r in recent):
            passed_over.add(at)
            start = at + 1
            continue
        start = at + 5
        value = int.from_bytes(code[at + 1 : start], "little") + start
        if recent:
            bits = 32 - 8 * (at - recent[0])
            if value % 2**bits >> (bits - 8) in _PLAUSIBLE:
                value = (value ^ (2**bits - 1)) + start
        code[at + 1 : start] = (value % 2**24).to_bytes(3, "little") + (b"\xff" if value & 2**24 else b"\0")
    return bytes(code)


@dataclass(frozen=True)
class Filtered:
    """A codec that filters the content, and leaves the frame to a codec that makes zstd blocks."""

    zstd: Codec

    def __call__(self, content: bytes) -> bytes:
        block = self.zstd(apply_filter(content))
        return ZSTD_X86 + block[1:] if block.startswith(ZSTD) else block  # Empty content is stored.


def like_code(noise: bytes) -> bytes:
    """Turn any bytes into those that matter to the filter: opcodes, plausible bytes and their neighbours."""
    return noise.translate(b"\x00\xe8\xe9\xe8\xff\x01\xfe\xf0" * 32)
