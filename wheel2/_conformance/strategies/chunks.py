"""Strategies for the framing layer alone."""

from dataclasses import dataclass
from string import ascii_uppercase

from hypothesis import strategies as st

from wheel2._conformance.forge.wire import CHECKSUM_SIZE, Chunk, seal
from wheel2._conformance.strategies import Pasteable, built

_FLAG = 0x20
_DEFINED = (b"WHDR", b"META", b"FILE", b"BASE", b"DATA", b"WEND", b"teXT", b"oRIG", b"pROF")


@dataclass(frozen=True)
class ChunkSequence(Pasteable):
    """A well-framed file: its bytes, its chunks as `(type, data)` up to and including `WEND`, and its digest."""

    data: bytes
    chunks: tuple[tuple[bytes, bytes], ...]
    digest: bytes


def _type_bytes(flag: bool | None) -> st.SearchStrategy[int]:
    bytes_ = st.sampled_from(ascii_uppercase.encode()) | st.integers(0, 255)
    flags = st.booleans() if flag is None else st.just(flag)
    return st.builds(lambda byte, set_: byte | _FLAG if set_ else byte & ~_FLAG, bytes_, flags)


def chunk_types(*, critical: bool | None = None, safe_to_copy: bool | None = None) -> st.SearchStrategy[bytes]:
    """Four-byte chunk types that the format does not define: letters or any bytes, with any reserved flags.

    `critical` and `safe_to_copy` each fix a flag, unless they are None. Shrinks towards `AAAA`.
    """
    flags = (None if critical is None else not critical, safe_to_copy, None, None)
    return built(bytes, st.tuples(*map(_type_bytes, flags))).filter(lambda type_: type_ not in _DEFINED)


def chunk_data() -> st.SearchStrategy[bytes]:
    # Left to chance, a LENGTH would seldom come near the sizes at which its varint grows.
    edges = st.sampled_from([127, 128, 16383, 16384])
    return st.binary(max_size=40) | st.builds(lambda size, byte: bytes([byte]) * size, edges, st.integers(0, 255))


def chunk_sequences(
    types: st.SearchStrategy[bytes] | None = None, *, max_chunks: int = 8
) -> st.SearchStrategy[ChunkSequence]:
    """Files that keep sections 1 and 2 of the format, but are no wheels: up to `max_chunks` chunks, then `WEND`.

    The types are drawn from `types`, by default `chunk_types()`, and the data is any bytes. Shrinks to `WEND` alone.
    """
    inner = (chunk_types() if types is None else types).filter(lambda type_: type_ != b"WEND")
    return st.lists(st.builds(Chunk, inner, chunk_data()), max_size=max_chunks).map(_sequence)


def _sequence(inner: list[Chunk]) -> ChunkSequence:
    chunks = [*inner, Chunk(b"WEND")]
    data = seal(chunks)
    return ChunkSequence(data, tuple((chunk.type, chunk.data) for chunk in chunks), data[-CHECKSUM_SIZE:])
