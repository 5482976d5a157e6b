"""This rebuilds the original zip by following the plan in `oRIG`.

A plan can describe any bytes at all. So a rebuilt zip is read back like any other, and is handed out only if it holds
just what the table does.
"""

from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from typing import NamedTuple

from ..._chunks import origin
from ..._chunks.links import NO_FILE
from ..._chunks.origin import FIRST_ENTRY, KEPT, METADATA_SUBJECT, RECORD_SUBJECT, Origin, Plan, fill
from ..._errors import MalformedError, UnsupportedError
from ..._findings import Report
from ..._framing.chain import ORIG
from ..._limits import enforce
from ..._model.record import Digests, digest_text, first_difference
from ..._model.source import Source
from ..._model.spooled import SpooledSource
from ..._support.content import EMPTY, Bytes, Content, PieceReader
from ..._support.input import SpoolInput
from ..._support.progress import Progress
from ..._support.spool import Spool
from ..members import pack_all
from ..source import ZipSource


class Part(NamedTuple):
    """A member, ready to be written."""

    name: bytes
    crc: int
    size: int
    stream: Content


def member_name(subject_name: str, depth: int, is_directory: bool) -> bytes:
    name = "/".join(subject_name.split("/", depth)[:depth]) if depth else subject_name
    return (name + "/" if is_directory else name).encode()


def member_facts(name: bytes, crc: int, size: int, stream_size: int, offset: int) -> dict[bytes, bytes]:
    """What the escapes of a style stand for."""
    facts = {origin.NAME: name, origin.NAME_SIZE: (len(name) & 0xFFFF).to_bytes(2, "little")}
    facts[origin.CRC] = crc.to_bytes(4, "little")
    for number, narrow, wide in (
        (size, origin.SIZE, origin.SIZE_64),
        (stream_size, origin.STREAM_SIZE, origin.STREAM_SIZE_64),
        (offset, origin.OFFSET, origin.OFFSET_64),
    ):
        facts[wide] = number.to_bytes(8, "little")
        facts[narrow] = facts[wide][:4]
    return facts


def rebuild(wheel: SpooledSource, recorded: Origin, jobs: int, progress: Progress | None = None) -> SpoolInput | None:
    """The original zip, or None for a miss. Raises `origin-mismatch` if it is not this wheel."""
    spool = Spool()
    try:
        with Spool() as scratch:
            parts = Members(wheel, wheel.digests, recorded, scratch).parts(jobs, progress)
            is_original = matches(recorded, spool.tee(assemble(recorded.plan, parts)))
        if is_original:
            _read_back(wheel, spool)
            return SpoolInput(spool)
    except BaseException:
        spool.close()
        raise
    spool.close()
    return None


def comes_back(wheel: Source, recorded: Origin, jobs: int) -> bool:
    """Try the rebuild, and keep only the answer."""
    with Spool() as spool:
        rebuilt = rebuild(SpooledSource(wheel, spool), recorded, jobs)
    if rebuilt:
        rebuilt.close()
    return rebuilt is not None


def assemble(plan: Plan, parts: Sequence[Part]) -> Iterator[Bytes]:
    yield plan.prefix
    position = len(plan.prefix)
    offsets = []
    for (name, crc, size, stream), style in zip(parts, plan.style_of, strict=True):
        offsets.append(position - plan.base)
        facts = member_facts(name, crc, size, stream.size, offsets[-1])
        head, tail, _ = plan.styles[style]
        for pieces in (fill(head, facts), stream.pieces(), fill(tail, facts)):
            for piece in pieces:
                position += len(piece)
                yield piece
    for index in plan.central_order:
        name, crc, size, stream = parts[index]
        facts = member_facts(name, crc, size, stream.size, offsets[index])
        yield from fill(plan.styles[plan.style_of[index]].central, facts)
    yield plan.trailer


def matches(recorded: Origin, pieces: Iterable[Bytes]) -> bool:
    """Stops as soon as there are too many bytes."""
    hasher, left = sha256(), recorded.size
    for piece in pieces:
        left -= len(piece)
        if left < 0:
            return False
        hasher.update(piece)
    return not left and hasher.digest() == recorded.sha256


class Members:
    """The names and contents of a plan's members. Members with the same content share a key."""

    def __init__(self, wheel: Source, digests: Digests, recorded: Origin, scratch: Spool) -> None:
        self._wheel, self._plan, self._kept, self._scratch = wheel, recorded.plan, recorded.kept, scratch
        table, plan = wheel.table, recorded.plan
        names = origin.subject_names(table)
        keys = [METADATA_SUBJECT, RECORD_SUBJECT, *(NO_FILE if o == NO_FILE else FIRST_ENTRY + o for o in table.owners)]
        self._keys = [NO_FILE if depth else keys[s] for s, depth in zip(plan.subjects, plan.depths, strict=True)]
        self.names = [
            member_name(names[subject], depth, key == NO_FILE)
            for subject, depth, key in zip(plan.subjects, plan.depths, self._keys, strict=True)
        ]
        self._contents = {FIRST_ENTRY + index: wheel.content(index) for index in table.stored}
        self._contents |= {NO_FILE: EMPTY, METADATA_SUBJECT: Content.of(wheel.metadata), RECORD_SUBJECT: EMPTY}
        self._contents[RECORD_SUBJECT] = self.record = self._record(digests)

    def _record(self, of_entries: Digests) -> Content:
        digests = {FIRST_ENTRY + index: digest for index, digest in of_entries.items()}
        digests[METADATA_SUBJECT] = sha256(self._wheel.metadata).digest()
        digests[NO_FILE] = digests[RECORD_SUBJECT] = sha256().digest()
        start = self._scratch.size
        for member, template in zip(self._plan.row_members, self._plan.template_of, strict=True):
            key = self._keys[member]
            facts = {
                origin.NAME: self.names[member],
                origin.DIGEST: digest_text(digests[key]),
                origin.DIGITS: b"%d" % self._contents[key].size,
            }
            for piece in fill(self._plan.row_templates[template], facts):
                enforce(self._wheel.limits, "listing_size", self._scratch.size - start + len(piece), "RECORD's size")
                self._scratch.append(piece)
        return self._scratch.span(start, self._scratch.size - start)

    def parts(self, jobs: int, progress: Progress | None) -> list[Part]:
        # A kept stream needs only the CRC, which level 0 gives.
        orders = [(key, packing % KEPT) for key, packing in zip(self._keys, self._plan.packings, strict=True)]
        wanted = {order: (self._contents[order[0]], order[1]) for order in orders}
        packed = pack_all(wanted, self._scratch, jobs, progress)
        kept, kept_sizes = PieceReader(self._kept.pieces()), iter(self._plan.kept_sizes)

        def next_kept() -> Content:
            size = next(kept_sizes)
            return Content(size, lambda: kept.pieces(size))  # `assemble` reads each once, and in this order.

        return [
            Part(name, packed[order].crc, wanted[order][0].size, next_kept() if how == KEPT else packed[order].stream)
            for name, order, how in zip(self.names, orders, self._plan.packings, strict=True)
        ]


def _read_back(wheel: SpooledSource, spool: Spool) -> None:
    """ORIG-5."""
    try:
        rebuilt = ZipSource(SpoolInput(spool, wheel.header.zip_filename), wheel.limits, Report(), whole=True)
        path = first_difference(wheel, wheel.digests, rebuilt, rebuilt.digests())
    except (MalformedError, UnsupportedError) as error:
        message = f"it would rebuild a zip that is refused: {error}"
        raise MalformedError("origin-mismatch", message, chunk=ORIG) from error
    if path is not None:
        raise MalformedError("origin-mismatch", "oRIG would add, drop or change this file", chunk=ORIG, path=path)
