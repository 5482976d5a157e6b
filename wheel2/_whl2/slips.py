"""The mistakes that the author of a new writer is likely to make in the framing.

To a reader they look like damage. But damage does not make a checksum come out right by another recipe.
"""

from hashlib import sha256

from blake3 import blake3

from ..codec import PREAMBLE, WHDR, Wheel2Error, decode_varint
from ..codec._framing import CHECKSUM_SIZE, FIRST_KEY, MAGIC, TYPE_SIZE

_RIGHT_FIRST_KEY = "it must be the BLAKE3 hash of all 11 bytes of the preamble"
_WRONG_FIRST_KEYS = {
    bytes(32): "32 zero bytes",
    blake3(MAGIC).digest(): "the hash of the magic without the version",
    blake3().digest(): "the hash of nothing",
    sha256(PREAMBLE).digest(): "the SHA-256 of the preamble",
    PREAMBLE.ljust(32, b"\0"): "the preamble itself",
    FIRST_KEY.hex().encode()[:32]: "written in hex",
}


def writer_slip(start: bytes) -> str | None:
    """What the writer of a file that begins with `start` did wrong, if it is a known slip."""
    if not start.startswith(PREAMBLE):
        return None
    for width in (2, 4, 8):
        end = len(PREAMBLE) + width
        if start.startswith(WHDR, end) and 0 in start[len(PREAMBLE) : end]:
            return f"the writer gives LENGTH a fixed width of {width} bytes; it must be a varint"
    # The first chunk shows most slips, and the second shows whether the chain is kept.
    position, key = len(PREAMBLE), FIRST_KEY
    for _ in range(2):
        try:
            length, type_start = decode_varint(start, position)
        except Wheel2Error:
            return None
        data_start = type_start + TYPE_SIZE
        end = data_start + length
        spelled, chunk_type, data = start[position:type_start], start[type_start:data_start], start[data_start:end]
        stored = start[end : end + CHECKSUM_SIZE]
        if stored != blake3(chunk_type + data, key=key).digest():
            return _checksum_slip(stored, key, spelled, chunk_type, data)
        position, key = end + CHECKSUM_SIZE, stored
    return None


def _checksum_slip(stored: bytes, key: bytes, length: bytes, chunk_type: bytes, data: bytes) -> str | None:
    covers = "it must cover just TYPE and then DATA"
    messages = [
        (chunk_type + data, None),
        (length + chunk_type + data, f"hashes LENGTH too; {covers}"),
        (chunk_type + length + data, f"hashes LENGTH too; {covers}"),
        (data, f"leaves TYPE out of the checksum; {covers}"),
        (data + chunk_type, f"hashes DATA before TYPE; {covers}"),
    ]
    hashers = [
        (blake3(key=key), None),
        (blake3(), "hashes with no key; it must use BLAKE3 in keyed mode"),
        (blake3(key), "hashes the key as if it were data; it must use BLAKE3 in keyed mode"),
        (blake3(key=FIRST_KEY), "uses the first key for every chunk; each key must be the checksum before it"),
    ]
    for wrong_key, what in _WRONG_FIRST_KEYS.items():
        hashers.append((blake3(key=wrong_key), f"has the wrong first key, which is {what}; {_RIGHT_FIRST_KEY}"))
    for hasher, key_slip in hashers:
        for message, message_slip in messages:
            if hasher.copy().update(message).digest() == stored:
                return "the writer " + ". It also ".join(filter(None, (key_slip, message_slip)))
    return None
