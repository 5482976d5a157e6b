"""These vectors give the steps of the varint and the chain, for a decoder that cannot read a file yet."""

from typing import Any

from wheel2._conformance.forge.encode import chunks_of
from wheel2._conformance.forge.faults.kit import CODES
from wheel2._conformance.forge.model import Wheel
from wheel2._conformance.forge.wire import MAX_VARINT, PREAMBLE, Chunk, first_key, keyed, seal, varint

_BAD_VARINTS = {
    "VARINT-1": ["8000", "8100", "ff00", "808000", "ff8000", "80" * 9 + "00", "ff" * 9 + "00"],
    "VARINT-2": ["80" * 9 + "02", "ff" * 9 + "02", "ff" * 9 + "7f", "80" * 10 + "01", "ff" * 10 + "01"],
    "FRAME-6": ["", "80", "ff" * 9],
}


def varint_vectors() -> list[dict[str, Any]]:
    edges = {2**bits + step for bits in (*range(7, 64, 7), 32, 53) for step in (-1, 0, 1)}
    vectors: list[dict[str, Any]] = [
        {
            "hex": varint(value).hex(),
            "valid": True,
            "groups": [byte & 0x7F for byte in varint(value)],
            # As strings, because many JSON parsers round numbers above 2^53.
            "value": str(value),
            "step": str(-(value + 1) // 2 if value % 2 else value // 2),
        }
        for value in sorted({0, 1, 2, 3, 300, *edges, MAX_VARINT - 1, MAX_VARINT})
    ]
    for rule, spellings in _BAD_VARINTS.items():
        vectors += [{"hex": spelling, "valid": False, "rule": rule, "code": CODES[rule]} for spelling in spellings]
    return vectors


def _chain(name: str, about: str, chunks: list[Chunk]) -> dict[str, Any]:
    key, links = first_key(), []
    for chunk in chunks:
        checksum = keyed(key, chunk.type + chunk.data)
        fields = {"length": varint(len(chunk.data)), "type": chunk.type, "data": chunk.data, "key": key}
        links.append({name: value.hex() for name, value in {**fields, "checksum": checksum}.items()})
        key = checksum
    return {"name": name, "about": about, "preamble": PREAMBLE.hex(), "chunks": links, "hex": seal(chunks).hex()}


def chain_vectors(smallest: Wheel) -> list[dict[str, Any]]:
    end = Chunk(b"WEND")
    # BLAKE3 has blocks of 64 bytes and chunks of 1,024, and TYPE takes the first four bytes of the message.
    edges = [Chunk(b"paDD", bytes(n % 251 for n in range(size - 4))) for size in (63, 64, 65, 1023, 1024, 1025)]
    return [
        _chain("check-values", "The check values of format.md. Not a wheel.", [Chunk(b"teXT", b"hi"), end]),
        _chain("repeated", "Equal chunks have different checksums. Not a wheel.", [Chunk(b"paDD")] * 2 + [end]),
        _chain("hash-edges", "Messages at the edges of BLAKE3's blocks and chunks. Not a wheel.", [*edges, end]),
        _chain("smallest", "The chunks of valid/smallest.whl2.", chunks_of(smallest)),
    ]
