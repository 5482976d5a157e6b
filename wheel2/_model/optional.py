"""Optional chunks whose data may be too large for memory, and the way back to the zip that two of them hold."""

from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

from .._findings import Report
from .._support.content import Content
from ..codec import ORIG, PROOF, Block, Limits, _fields, _origin, encode_varint
from ..codec._origin import Plan, Proof
from ..codec._table import Table


class OptionalChunk(NamedTuple):
    """An optional chunk, and the critical type that it follows."""

    type: bytes
    content: Content
    after: bytes
    offset: int = 0


class _EveryType:
    def __contains__(self, _: object) -> bool:
        return True


#: Which optional chunks a source is to keep.
Types = Container[bytes]
ORIGIN_TYPES: Types = (ORIG, PROOF)
EVERY_TYPE: Types = _EveryType()


class Origin(NamedTuple):
    size: int
    sha256: bytes
    plan: Plan
    kept: Content
    #: The `pROF` chunk, if there is one for this very zip.
    proof: Proof | None = None

    def encode(self, zstd_level: int) -> Content:
        """The data of `oRIG`."""
        start = _encode_start(self, zstd_level)
        return Content.joined([Content.of(start), self.kept])


def find_origin(chunks: Iterable[OptionalChunk], table: Table, limits: Limits) -> Origin | None:
    """The `oRIG` among these chunks, with its proof. Both are checked."""
    recorded = proof = None
    for chunk_type, content, _, offset in chunks:
        if chunk_type not in ORIGIN_TYPES:
            continue
        start = content.part(0, _origin.size_to_check(chunk_type, content.part(0, 64).read(), limits)).read()
        with Report().checking(offset, chunk_type):
            if chunk_type == PROOF:
                proof = _origin.decode_proof(start, limits)
            else:
                kept = content.part(len(start), content.size - len(start))
                recorded = Origin(*_origin.decode_origin(start, content.size, table, limits), kept)
    # An editor that does not know `pROF` may have kept it and replaced `oRIG`. Such a proof says nothing.
    return recorded._replace(proof=proof) if recorded and proof and proof.sha256 == recorded.sha256 else recorded


def encode_proof(proof: Proof) -> bytes:
    records = (
        encode_varint(member) + encode_varint(stream_size) + crc.to_bytes(4, "little")
        for member, (stream_size, crc) in proof.streams.items()
    )
    return proof.sha256 + encode_varint(len(proof.streams)) + b"".join(records)


def _encode_start(origin: Origin, zstd_level: int) -> bytes:
    plan = origin.plan
    columns = [
        _fields.string(plan.prefix),
        encode_varint(plan.base),
        _fields.string(plan.trailer),
        encode_varint(len(plan.styles)),
        *(_fields.string(template) for style in plan.styles for template in style),
        encode_varint(len(plan.subjects)),
        _steps(plan.subjects),
        _fields.varints([*plan.depths, *plan.style_of, *plan.packings, *plan.kept_sizes]),
        _steps(plan.central_order),
        encode_varint(len(plan.row_templates)),
        *map(_fields.string, plan.row_templates),
        encode_varint(len(plan.row_members)),
        _steps(plan.row_members),
        _fields.varints(plan.template_of),
    ]
    block = Block.compress(b"".join(columns), zstd_level)
    return encode_varint(origin.size) + origin.sha256 + _fields.string(bytes(block))


def _steps(values: Sequence[int]) -> bytes:
    differences = (value - before for before, value in zip([0, *values], values, strict=False))
    return _fields.varints(2 * d if d >= 0 else -2 * d - 1 for d in differences)
