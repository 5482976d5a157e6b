"""Section 4: a block is a codec byte and a body.

No zstd library guards a reader. One may ignore its size and window limits in a one-shot call, drop a second frame in
silence, or return short output for a cut one. So the frame's outline is checked here, by RFC 8878, and the library is
given only what is known to be one whole frame of a known size.
"""

from types import ModuleType
from typing import Literal, NamedTuple, Self

from . import _zstd
from ._errors import MalformedError, MisuseError, UnsupportedError
from ._fields import Bytes, FieldReader, varints
from ._limits import KIB, MIB

STORED, ZSTD, ZSTD_X86, DELTA = b"\x00", b"\x01", b"\x03", b"\x04"
MAX_BODY = 64 * MIB
#: With its codec byte.
MAX_BLOCK = MAX_BODY + 1

#: The start and the size of each part of the base's content stream that a block of a delta draws on.
Ranges = tuple[tuple[int, int], ...]
MAX_RANGES, MIN_PREFIX = 65536, 8

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_SINGLE_SEGMENT, _HAS_CHECKSUM, _DICTIONARY_FLAG = 0x20, 0x04, 0x03
_RLE_BLOCK = 1
_LARGEST_ZSTD_BLOCK = 128 * KIB
_SMALLEST_WINDOW_LOG = 10

# An uncompressed LZMA2 chunk is this byte, its size less one in two bytes, and at most this much content.
_UNCOMPRESSED_CHUNK, _CHUNK_SIZE = b"\x01", 64 * KIB
_END_OF_CHUNKS = b"\x00"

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


class Block:
    """A block whose outline has been checked, so that its `size` is known before any memory is spent on it.

    It is immutable, and depends on no other. So threads may compress and decode blocks side by side.
    """

    def __init__(self, codec: bytes, body: Bytes) -> None:
        if not codec:  # BLOCK-1
            raise MalformedError("block-empty", "a block has no codec byte")
        if codec not in (STORED, ZSTD, ZSTD_X86, DELTA):  # BLOCK-2
            raise UnsupportedError("unknown-codec", f"codec {codec[0]} is unknown")
        if len(body) > MAX_BODY:
            raise too_large(len(body))
        self.codec, self.body = codec, memoryview(body)
        #: In a delta, the start and the size of each part of the base's content stream that the block draws on.
        self.ranges, self._frame = _split_ranges(self.body) if codec == DELTA else ((), self.body)
        self.size = len(body) if codec == STORED else _check_frame(self._frame)

    @classmethod
    def compress(cls, content: Bytes, level: Level = DEFAULT_LEVEL, ranges: Ranges = (), prefix: bytes = b"") -> Self:
        """The block for up to 64 MiB. Content that zstd does not shrink is stored (WRITE-4).

        For a delta, `prefix` is what the base has in `ranges`, which rise and do not overlap.
        """
        zstd_level, _, try_filter = Compression.of(level)
        if len(content) > MAX_BODY:
            raise too_large(len(content))
        if not (zstd_level and content):
            return cls(STORED, content)
        if ranges:
            ends = [0, *map(sum, ranges)]
            steps = (number for (start, size), end in zip(ranges, ends, strict=False) for number in (start - end, size))
            return cls(DELTA, varints([len(ranges), *steps]) + _compress(content, zstd_level, prefix))
        codec, to_compress = ZSTD, content
        if try_filter:
            filtered = apply_filter(content)
            # The default level shows whether the filter wins, in a small part of the time that the best level takes.
            if len(_compress(filtered, DEFAULT_LEVEL)) < len(_compress(content, DEFAULT_LEVEL)):
                codec, to_compress = ZSTD_X86, filtered
        frame = _compress(to_compress, zstd_level)
        return cls(codec, frame) if len(frame) < len(content) else cls(STORED, content)

    def decode(self, allocate: _zstd.Allocate = _zstd.plain_buffer, prefix: bytes = b"") -> memoryview:
        """The content. `allocate` may be asked for a writable buffer of its size, for a caller who has faster ones."""
        if len(prefix) != sum(size for _, size in self.ranges):
            raise MisuseError("bad-argument", "`prefix` must be what the base has in the block's `ranges`")
        if self.codec == STORED:
            return self.body
        try:
            content = _zstd.decompress(self._frame, prefix, self.size, allocate)
        except _zstd.ZstdError as error:
            if str(error).endswith("not enough memory"):
                raise MemoryError from None
            raise _corrupt(str(error).rpartition(": ")[2].lower()) from None
        if len(content) != self.size:
            raise _corrupt("it is shorter than it declares")
        if self.codec == ZSTD_X86:
            content = memoryview(bytearray(content)) if content.readonly else content
            undo_filter(content)
        return content

    def __bytes__(self) -> bytes:
        return self.codec + self.body

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Block) and (self.codec, self.body) == (other.codec, other.body)

    def __repr__(self) -> str:
        return f"<Block of codec {self.codec.hex()} with {len(self.body):,} bytes for {self.size:,}>"


def read_block(data: Bytes, start: int = 0, *, in_delta: bool = False) -> Block:
    """The block that fills `data` from `start` on."""
    if data[start : start + 1] == DELTA and not in_delta:  # DELTA-3
        raise UnsupportedError("unknown-codec", "codec 4 is only for the data of a delta")
    return Block(bytes(data[start : start + 1]), memoryview(data)[start + 1 :])


def _compress(content: Bytes, level: int, prefix: bytes = b"") -> bytes:
    # BLOCK-7. zstd's own window is smaller than a block at most levels, and would miss distant repeats too.
    logs = {"window_log": max(_SMALLEST_WINDOW_LOG, (len(content) - 1).bit_length())}
    if len(prefix) > MIB:  # Otherwise zstd would index only the end of it. A larger table gains nothing.
        logs["hash_log"] = len(prefix).bit_length() - 1
    return _zstd.compress(content, prefix, level, **logs)


def _split_ranges(body: memoryview) -> tuple[Ranges, memoryview]:
    """DELTA-4. Each range is given by its gap to the one before, and its size."""
    reader, ranges, end = FieldReader(bytes(body[: 21 * MAX_RANGES]), "range-layout"), [], 0
    count = reader.varint()
    for _ in range(count if count <= MAX_RANGES else 0):
        ranges.append((end + reader.varint(), reader.varint()))
        end = sum(ranges[-1])
    if not (MIN_PREFIX <= sum(size for _, size in ranges) <= MAX_BODY and all(size for _, size in ranges)):
        raise reader.error("a block needs 1 to 65,536 ranges, none of them empty, with 8 bytes to 64 MiB in all")
    return tuple(ranges), body[reader.position :]


def _check_frame(frame: memoryview) -> int:
    """BLOCK-3 to BLOCK-9, as far as they can be told without decoding. Returns the content size."""
    if frame[:4] != _ZSTD_MAGIC:  # BLOCK-4
        raise MalformedError("zstd-magic", "the block does not start with a zstd frame")
    descriptor = _number(frame, 4, 1)
    if descriptor & _DICTIONARY_FLAG:  # BLOCK-6
        raise MalformedError("zstd-dictionary", "the zstd frame names a dictionary")
    position, window = 5, MAX_BODY
    if not descriptor & _SINGLE_SEGMENT:
        exponent, eighths = divmod(_number(frame, position, 1), 8)
        window = (8 + eighths) << (exponent + 7)
        if window > MAX_BODY:  # BLOCK-7
            raise MalformedError("zstd-window", f"the zstd frame asks for a window of {window:,} bytes, over 64 MiB")
        position += 1
    width = (1 if descriptor & _SINGLE_SEGMENT else 0, 2, 4, 8)[descriptor >> 6]
    size = _number(frame, position, width) + (256 if width == 2 else 0)
    if not size:  # BLOCK-5
        raise MalformedError("zstd-no-size", "the zstd frame declares no content size, or a size of 0")
    if size > MAX_BODY:
        raise too_large(size)
    if window < size:  # BLOCK-7
        raise MalformedError("zstd-window", f"the zstd frame's window of {window:,} bytes does not span its content")

    position += width
    last, largest = 0, min(size if descriptor & _SINGLE_SEGMENT else window, _LARGEST_ZSTD_BLOCK)
    while not last:
        header = _number(frame, position, 3)
        last = header & 1
        if header >> 3 > largest:  # libzstd lets this pass in one pass, and refuses it when streaming.
            raise _corrupt("one of its own blocks is too large")
        position += 3 + (1 if header >> 1 & 3 == _RLE_BLOCK else header >> 3)
    position += 4 if descriptor & _HAS_CHECKSUM else 0
    if position > len(frame):
        raise _corrupt("it is cut short")
    if position < len(frame):  # BLOCK-9
        raise MalformedError("zstd-trailing", "bytes follow the zstd frame")
    return size


def _number(frame: memoryview, position: int, width: int) -> int:
    if position + width > len(frame):
        raise _corrupt("it is cut short")
    return int.from_bytes(frame[position : position + width], "little")


def _corrupt(reason: str) -> MalformedError:
    """BLOCK-8."""
    return MalformedError("zstd-corrupt", f"the zstd frame is not valid: {reason}")


def too_large(size: int) -> MalformedError:
    """BLOCK-3."""
    return MalformedError("block-size", f"a block of {size:,} bytes is over the format's 64 MiB")


def apply_filter(content: Bytes) -> bytes:
    """Python has the x86 filter only as a stage of `lzma`. So compress with it, and decompress without it."""
    lzma = _lzma()
    lzma2 = {"id": lzma.FILTER_LZMA2, "preset": 0}
    packed = lzma.compress(content, lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_X86}, lzma2])
    filtered: bytes = lzma.decompress(packed, lzma.FORMAT_RAW, filters=[lzma2])
    return filtered


def undo_filter(buffer: memoryview) -> None:
    """Undo the filter in place. The output is never ahead of the input, so it overwrites only what has been read."""
    lzma = _lzma()
    filters = [{"id": lzma.FILTER_X86}, {"id": lzma.FILTER_LZMA2, "dict_size": _CHUNK_SIZE}]
    decoder = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=filters)
    done = 0
    for start in range(0, len(buffer), _CHUNK_SIZE):
        piece = buffer[start : start + _CHUNK_SIZE]
        plain = decoder.decompress(_UNCOMPRESSED_CHUNK + (len(piece) - 1).to_bytes(2, "big") + piece)
        buffer[done : done + len(plain)] = plain
        done += len(plain)
    buffer[done:] = decoder.decompress(_END_OF_CHUNKS)


def _lzma() -> ModuleType:
    try:
        import lzma  # Only now, because a Python that was built without it can still read all other blocks.
    except ImportError:
        message = "the x86 codec needs the `lzma` module, and this Python was built without it"
        raise UnsupportedError("unknown-codec", message, hint="use a Python that has `lzma`") from None
    return lzma
