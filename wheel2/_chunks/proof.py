"""The `pROF` chunk says that a writer has rebuilt the original zip, and what it learnt about the large members.

A member's header comes before its stream and gives that stream's size. Knowing the size beforehand lets a large
member be sent while it is being deflated. A proof only saves work: no check is skipped because of it.
"""

from typing import NamedTuple

from .._framing import varint
from .._limits import MIB, Limits, enforce
from .._support.content import Content
from .fields import FieldReader

#: A member with less content than this is quickly deflated, and so gets no record.
LARGE_MEMBER = MIB

_LONGEST_START = 32 + varint.MAX_SIZE
_LONGEST_RECORD = 2 * varint.MAX_SIZE + 4


class StreamFacts(NamedTuple):
    stream_size: int
    crc: int


class Proof(NamedTuple):
    sha256: bytes
    #: By the member's index in the plan, in rising order.
    streams: dict[int, StreamFacts]


def encode(proof: Proof) -> bytes:
    records = (
        varint.encode(member) + varint.encode(stream_size) + crc.to_bytes(4, "little")
        for member, (stream_size, crc) in proof.streams.items()
    )
    return proof.sha256 + varint.encode(len(proof.streams)) + b"".join(records)


def decode(data: Content, limits: Limits) -> Proof:
    """Check PROOF-2. The chunk may be of any length, so no more of it is read than its count allows."""
    start = FieldReader(data.part(0, _LONGEST_START).read(), "proof-layout")
    sha256, count = start.take(32), start.varint()
    enforce(limits, "entries", count, "the number of records in the proof")
    reader = FieldReader(data.part(start.position, count * _LONGEST_RECORD + 1).read(), "proof-layout")
    streams = {}
    last = -1
    for _ in range(count):
        member = reader.varint()
        if member <= last:
            raise reader.error("the members do not rise")
        streams[member] = StreamFacts(reader.varint(), int.from_bytes(reader.take(4), "little"))
        last = member
    reader.end()
    return Proof(sha256, streams)
