"""Section 4, the x86 filter: it makes the targets of calls and jumps absolute, so machine code compresses better.

Python has the filter only inside `lzma`, as a stage in front of LZMA2. So each function here passes the bytes through
LZMA2 as cheaply as it can. `spec/decoder.py` has the filter itself.
"""

from types import ModuleType

from ._errors import UnsupportedError
from ._fields import Bytes
from ._limits import KIB

# An uncompressed LZMA2 chunk is this byte, its size less one in two bytes, and at most this much content.
_UNCOMPRESSED_CHUNK, _CHUNK_SIZE = b"\x01", 64 * KIB
_END_OF_CHUNKS = b"\x00"


def apply(content: Bytes) -> bytes:
    """Compress with the filter, and decompress without it."""
    lzma = _lzma()
    lzma2 = {"id": lzma.FILTER_LZMA2, "preset": 0}
    packed = lzma.compress(content, lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_X86}, lzma2])
    filtered: bytes = lzma.decompress(packed, lzma.FORMAT_RAW, filters=[lzma2])
    return filtered


def undo(buffer: memoryview) -> None:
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
