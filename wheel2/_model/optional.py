"""Optional chunks whose data may be too large for memory, and the way back to the zip that two of them hold."""

from collections.abc import Container, Iterable
from typing import NamedTuple

from .._findings import Report
from .._support.content import Content
from ..codec import ORIG, PROOF, Limits, _origin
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
        start = _origin.encode_origin(_origin.OriginStart(self.size, self.sha256, self.plan), zstd_level)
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
