"""This encodes and decodes a block, which is a codec byte and a body.

The `zstandard` package does not guard a reader. It ignores its size and window limits in a one-shot call, drops a
second frame in silence, and returns short output for a cut one. So the frame's outline is checked here, by
RFC 8878, and libzstd is given only what is known to be one whole frame of a known size.
"""

from typing import Literal, NamedTuple, Self

import zstandard

from .._errors import MalformedError, MisuseError, UnsupportedError, means_out_of_memory
from .._limits import MIB
from .._support.content import Bytes
from .._support.memory import allocate
from . import branches

STORED, ZSTD, ZSTD_X86 = b"\x00", b"\x01", b"\x03"
MAX_BODY = 64 * MIB
#: With its codec byte.
MAX_BLOCK = MAX_BODY + 1

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_SINGLE_SEGMENT, _HAS_CHECKSUM, _DICTIONARY_FLAG = 0x20, 0x04, 0x03
_RLE_BLOCK = 1

#: 0 stores, 1 to 22 are zstd's levels, and "best" also has the largest blocks and the x86 branch filter.
Level = int | Literal["best"]
DEFAULT_LEVEL = 9


class Compression(NamedTuple):
    zstd_level: int
    block_size: int
    try_filter: bool = False

    @classmethod
    def of(cls, level: Level) -> Self:
        if level == "best":
            # The first level whose tables reach back over a whole block. The last gains little and doubles the memory.
            return cls(21, MAX_BODY, try_filter=True)
        if not isinstance(level, int) or not 0 <= level <= 22:
            raise MisuseError("bad-argument", f'the level is a number from 0 to 22 or "best", not {level!r}')
        # Smaller blocks cost size; larger ones gain little, and cost memory and parallelism.
        return cls(level, 16 * MIB)


def encode(content: Bytes, zstd_level: int, try_filter: bool = False) -> tuple[bytes, Bytes]:
    """The codec byte and the body, apart, so that the body is not copied again."""
    if len(content) > MAX_BODY:
        raise too_large(len(content))
    if not (zstd_level and content):
        return STORED, content
    codec, to_compress = ZSTD, content
    if try_filter:
        filtered = branches.apply(content)
        # The default level shows whether the filter wins, in a small part of the time that the best level takes.
        if len(_compress(filtered, DEFAULT_LEVEL)) < len(_compress(content, DEFAULT_LEVEL)):
            codec, to_compress = ZSTD_X86, filtered
    frame = _compress(to_compress, zstd_level)
    return (codec, frame) if len(frame) < len(content) else (STORED, content)


def _compress(content: Bytes, level: int) -> bytes:
    # BLOCK-7. zstd's own window is smaller than a block at most levels, and would miss distant repeats too.
    window_log = max(zstandard.WINDOWLOG_MIN, (len(content) - 1).bit_length())
    parameters = zstandard.ZstdCompressionParameters.from_level(level, source_size=len(content), window_log=window_log)
    return zstandard.ZstdCompressor(compression_params=parameters).compress(content)


class Block:
    """A block whose outline has been checked. Its `size` is known before any memory is spent on it."""

    def __init__(self, data: Bytes) -> None:
        if not data:
            raise MalformedError("block-empty", "a block has no codec byte")
        self.data = data
        self._codec, self._body = bytes(data[:1]), memoryview(data)[1:]
        if self._codec not in (STORED, ZSTD, ZSTD_X86):
            raise UnsupportedError("unknown-codec", f"codec {data[0]} is unknown")
        if len(self._body) > MAX_BODY:
            raise too_large(len(self._body))
        self.size = len(self._body) if self._codec == STORED else _check_frame(self._body)

    def decode(self) -> memoryview:
        if self._codec == STORED:
            return self._body
        content = allocate(self.size)
        try:
            # Given a whole frame and room for all of it, libzstd decodes in one pass with no window of its own.
            size = zstandard.ZstdDecompressor().stream_reader(self._body).readinto(content)
        except zstandard.ZstdError as error:
            if means_out_of_memory(error):
                raise MemoryError from None
            raise _corrupt(str(error).rpartition(": ")[2].lower()) from None
        if size != self.size:
            raise _corrupt("it is shorter than it declares")
        if self._codec == ZSTD_X86:
            branches.undo(content)
        return content


def _check_frame(frame: memoryview) -> int:
    """BLOCK-3 to BLOCK-9, as far as they can be told without decoding. Returns the content size."""
    if frame[:4] != _ZSTD_MAGIC:
        raise MalformedError("zstd-magic", "the block does not start with a zstd frame")
    descriptor = _number(frame, 4, 1)
    if descriptor & _DICTIONARY_FLAG:
        raise MalformedError("zstd-dictionary", "the zstd frame names a dictionary")
    position, window = 5, MAX_BODY
    if not descriptor & _SINGLE_SEGMENT:
        exponent, eighths = divmod(_number(frame, position, 1), 8)
        window = (8 + eighths) << (exponent + 7)
        if window > MAX_BODY:
            raise MalformedError("zstd-window", f"the zstd frame asks for a window of {window:,} bytes, over 64 MiB")
        position += 1
    width = (1 if descriptor & _SINGLE_SEGMENT else 0, 2, 4, 8)[descriptor >> 6]
    size = _number(frame, position, width) + (256 if width == 2 else 0)
    if not size:
        raise MalformedError("zstd-no-size", "the zstd frame declares no content size, or a size of 0")
    if size > MAX_BODY:
        raise too_large(size)
    if window < size:
        raise MalformedError("zstd-window", f"the zstd frame's window of {window:,} bytes does not span its content")

    position += width
    last, largest = 0, min(size if descriptor & _SINGLE_SEGMENT else window, zstandard.BLOCKSIZE_MAX)
    while not last:
        header = _number(frame, position, 3)
        last = header & 1
        if header >> 3 > largest:  # libzstd lets this pass in one pass, and refuses it when streaming.
            raise _corrupt("one of its own blocks is too large")
        position += 3 + (1 if header >> 1 & 3 == _RLE_BLOCK else header >> 3)
    position += 4 if descriptor & _HAS_CHECKSUM else 0
    if position > len(frame):
        raise _corrupt("it is cut short")
    if position < len(frame):
        raise MalformedError("zstd-trailing", "bytes follow the zstd frame")
    return size


def _number(frame: memoryview, position: int, width: int) -> int:
    if position + width > len(frame):
        raise _corrupt("it is cut short")
    return int.from_bytes(frame[position : position + width], "little")


def _corrupt(reason: str) -> MalformedError:
    return MalformedError("zstd-corrupt", f"the zstd frame is not valid: {reason}")


def too_large(size: int) -> MalformedError:
    return MalformedError("block-size", f"a block of {size:,} bytes is over the format's 64 MiB")
