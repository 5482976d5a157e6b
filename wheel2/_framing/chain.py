"""These are the chunk types, the flags in their names, and the checksum that chains each chunk to the one before."""

from blake3 import blake3

from .preamble import PREAMBLE

WHDR, META, FILE, DATA, WEND = b"WHDR", b"META", b"FILE", b"DATA", b"WEND"
TEXT, ORIG, PROOF = b"teXT", b"oRIG", b"pROF"

TYPE_SIZE = 4
CHECKSUM_SIZE = 32
FIRST_KEY = blake3(PREAMBLE).digest()
_FLAG = 0x20


def is_optional(chunk_type: bytes) -> bool:
    return bool(chunk_type[0] & _FLAG)


def is_safe_to_copy(chunk_type: bytes) -> bool:
    return bool(chunk_type[1] & _FLAG)


def has_reserved_flag(chunk_type: bytes) -> bool:
    return bool((chunk_type[2] | chunk_type[3]) & _FLAG)


def start_checksum(key: bytes, chunk_type: bytes) -> blake3:
    return blake3(chunk_type, key=key)
