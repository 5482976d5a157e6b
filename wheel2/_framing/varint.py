"""This reads and writes varints, which are unsigned LEB128 in its shortest form.

LENGTH is outside the checksum, so a second spelling of a number would give two files one digest.
"""

from .._errors import MalformedError
from .._support.content import Bytes

MAX_VALUE = (1 << 64) - 1
MAX_SIZE = 10


def encode(value: int) -> bytes:
    assert 0 <= value <= MAX_VALUE
    encoded = bytearray()
    while value > 0x7F:
        encoded.append(value & 0x7F | 0x80)
        value >>= 7
    encoded.append(value)
    return bytes(encoded)


def decode(data: Bytes, position: int = 0) -> tuple[int, int]:
    """The value at `position` and the position after it. Raises IndexError if `data` ends first."""
    byte = data[position]
    value = byte & 0x7F
    shift = 0
    while byte > 0x7F:
        position += 1
        shift += 7
        byte = data[position]
        if shift == 63 and byte > 1:
            raise MalformedError("varint-overflow", "a number does not fit in 64 bits")
        if byte == 0:
            raise MalformedError("varint-padded", "a number is not in its shortest form")
        value |= (byte & 0x7F) << shift
    return value, position + 1
