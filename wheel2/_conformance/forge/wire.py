"""The basic types and the framing (sections 1 and 2 of the format)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise

from blake3 import blake3

MAGIC = b"\xadPYWHL\r\n\x1a\n"
PREAMBLE = MAGIC + b"\x02"
ZIP_PREAMBLE = MAGIC + b"\x01"
CHECKSUM_SIZE = 32
MAX_VARINT = 2**64 - 1


def varint(value: int) -> bytes:
    """Spell a number in the shortest way. There is no upper bound, so that an overflow can be forged."""
    groups = bytearray()
    while value > 0x7F:
        groups.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes([*groups, value])


def varints(values: Iterable[int]) -> bytes:
    return b"".join(map(varint, values))


def string(data: bytes) -> bytes:
    return varint(len(data)) + data


def steps(values: Iterable[int]) -> bytes:
    differences = (after - before for before, after in pairwise([0, *values]))
    return varints(2 * step if step >= 0 else -2 * step - 1 for step in differences)


def utf8(text: str) -> bytes:
    """Encode text, in which U+DC80 to U+DCFF stand for the bytes 80 to FF, so that bad UTF-8 can be forged."""
    return text.encode("utf-8", "surrogateescape")


def keyed(key: bytes, message: bytes) -> bytes:
    return blake3(message, key=key).digest()


def first_key(preamble: bytes = PREAMBLE) -> bytes:
    return blake3(preamble).digest()


@dataclass(frozen=True)
class Chunk:
    type: bytes
    data: bytes = b""
    spell_length: Callable[[int], bytes] = varint
    checksum: Callable[[bytes, bytes], bytes] = keyed


def framed(chunks: Iterable[Chunk], key: bytes) -> list[bytes]:
    """Frame each chunk. The chain goes on from a wrong checksum too, so that it is the only wrong one."""
    pieces = []
    for chunk in chunks:
        key = chunk.checksum(key, chunk.type + chunk.data)
        pieces.append(chunk.spell_length(len(chunk.data)) + chunk.type + chunk.data + key)
    return pieces


def seal(chunks: Iterable[Chunk], preamble: bytes = PREAMBLE) -> bytes:
    return preamble + b"".join(framed(chunks, first_key(preamble)))
