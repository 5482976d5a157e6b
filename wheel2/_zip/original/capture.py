"""Making the plan for `oRIG` from a zip, which includes finding out how each member was deflated.

Each record of the zip becomes a template, with a hole wherever its bytes are what a rebuild would derive anyway.
What is not derivable stays in as it is. So every oddity is kept without being understood, and the members of a
usual zip share a handful of templates.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import cache
from hashlib import sha256
from heapq import nlargest
from threading import Event
from typing import TypeVar

from ..._model.names import split_zip_path
from ..._model.old_record import clean_path
from ..._model.optional import Origin
from ..._model.record import digest_text
from ..._support.content import Bytes, Content, PieceReader, same_bytes
from ..._support.input import Input
from ..._support.pool import ordered_map
from ...codec._blocks import MAX_BODY, too_large
from ...codec._limits import KIB, MIB
from ...codec._origin import (
    FIRST_ENTRY,
    KEPT,
    METADATA_SUBJECT,
    RECORD_SUBJECT,
    STORED,
    Plan,
    Proof,
    StreamFacts,
    Style,
    subject_names,
)
from .. import deflate, records
from ..layout import in_file_order
from ..members import USUAL_LEVEL
from ..records import CENTRAL, LOCAL, Member
from ..source import ZipSource
from . import templates
from .planned import OLD_RECORD, PlannedZip, member_name
from .rebuild import Part, PlannedRecords
from .templates import literal, member_facts

#: A member with less content than this is quickly deflated, and so gets no record in the proof.
LARGE_MEMBER = MIB

_Value = TypeVar("_Value")
_Hole = tuple[int, bytes]

# Where each fact usually stands in a record.
_LOCAL_HOLES = ((14, templates.CRC), (18, templates.STREAM_SIZE), (22, templates.SIZE), (26, templates.NAME_SIZE))
_CENTRAL_HOLES = (*((at + 2, escape) for at, escape in _LOCAL_HOLES), (42, templates.OFFSET))
_DESCRIPTOR_HOLES = {
    12: ((0, templates.CRC), (4, templates.STREAM_SIZE), (8, templates.SIZE)),
    16: ((4, templates.CRC), (8, templates.STREAM_SIZE), (12, templates.SIZE)),
    20: ((0, templates.CRC), (4, templates.STREAM_SIZE_64), (12, templates.SIZE_64)),
    24: ((4, templates.CRC), (8, templates.STREAM_SIZE_64), (16, templates.SIZE_64)),
}

_LEVELS = (USUAL_LEVEL, 9, 1, 2, 3, 4, 5, 7, 8)

# Two levels differ within this much of a stream, unless the content is so plain that the level hardly matters.
_SAMPLE = 4 * KIB
# One member may be alike at two levels, or may have been put in later by another tool. This many seldom mislead.
_WITNESSES = 8

# Small files go to a worker in batches of about this size, or handing them over would cost more than the work.
_BATCH_SIZE = MIB


def capture(source: ZipSource, zip_sha256: bytes, packings: dict[Member, int]) -> Origin:
    """`source` must have been read to its end. Raises `block-size` if the plan could not fit in a block."""
    input, directory = source.input, source.directory
    assert input.size is not None
    members = in_file_order(source.members)
    unexplained = input.size - sum(member.stream_size + len(member.local) + len(member.central) for member in members)
    if unexplained > MAX_BODY:
        raise too_large(unexplained)

    names = subject_names(source.table)
    subjects, depths = _subjects(source, members, names)
    own_names = [
        member_name(names[subject], depth, member.is_directory)
        for member, subject, depth in zip(members, subjects, depths, strict=True)
    ]
    styles, style_of = _number(
        _style(input, m, name, directory.base) for m, name in zip(members, own_names, strict=True)
    )
    rows = list(_rows(source.record or b"", members, own_names, source.limits.entries))
    row_templates, template_of = _number(template for _, template in rows)
    index_of = {member: index for index, member in enumerate(members)}
    kept = [source.stream(member) for member in members if packings[member] == KEPT]
    plan = Plan(
        prefix=input.read(0, members[0].offset),
        base=directory.base,
        trailer=input.read(directory.end, input.size - directory.end),
        styles=styles,
        subjects=subjects,
        depths=depths,
        style_of=style_of,
        packings=[packings[member] for member in members],
        kept_sizes=[stream.size for stream in kept],
        central_order=[index_of[member] for member in source.members],
        row_templates=row_templates,
        row_members=[index for index, _ in rows],
        template_of=template_of,
    )
    return Origin(input.size, zip_sha256, plan, Content.joined(kept))


def check_plan(source: ZipSource, recorded: Origin, planned: PlannedZip) -> Proof | None:
    """The proof, if following the plan gives the zip again. Each member must be known to deflate to its stream."""
    if not same_bytes(planned.contents[OLD_RECORD].pieces(), [source.record or b""]):
        return None
    members = in_file_order(source.members)
    parts, large = [], {}
    for index, member in enumerate(members):
        name, _, packing = planned.members[index]
        parts.append(Part(name, member.crc, member.size, member.stream_size))
        if packing not in (STORED, KEPT) and member.size >= LARGE_MEMBER:
            large[index] = StreamFacts(member.stream_size, member.crc)

    def pieces() -> Iterator[Bytes]:
        around = PlannedRecords(recorded.plan)
        for member, part in zip(members, parts, strict=True):
            yield from around.lead()
            yield from around.head(part)
            yield from source.stream(member).pieces()
        yield from around.ending()

    return Proof(recorded.sha256, large) if same_bytes(pieces(), source.input.pieces()) else None


def _number(values: Iterable[_Value]) -> tuple[list[_Value], list[int]]:
    """The different values, and for each of `values` its index among them."""
    seen: dict[_Value, int] = {}
    indexes = [seen.setdefault(value, len(seen)) for value in values]
    return list(seen), indexes


def _subjects(source: ZipSource, members: list[Member], names: list[str]) -> tuple[list[int], list[int]]:
    ordered = sorted((name, subject) for subject, name in enumerate(names))
    special = {names[METADATA_SUBJECT]: METADATA_SUBJECT, names[RECORD_SUBJECT]: RECORD_SUBJECT}

    def subject_of(member: Member) -> tuple[int, int]:
        if member.name in special and not member.is_directory:
            return special[member.name], 0
        index = source.table.find(*split_zip_path(member.name, source.header.stem))
        if index is not None:
            return FIRST_ENTRY + index, 0
        # A directory that holds something is named after the first thing in it.
        folder = member.name + "/"
        at = bisect_left(ordered, (folder, 0))
        if at < len(ordered) and ordered[at][0].startswith(folder):
            return ordered[at][1], folder.count("/")
        return METADATA_SUBJECT, 1  # Any directory will do: the templates spell the real name out.

    found = [subject_of(member) for member in members]
    return [subject for subject, _ in found], [depth for _, depth in found]


def _style(input: Input, member: Member, name: bytes, base: int) -> Style:
    facts = member_facts(name, member.crc, member.size, member.stream_size, member.offset - base)

    def template(record: bytes, holes: Iterable[_Hole]) -> bytes:
        parts: list[bytes] = []
        done = 0
        for at, escape in holes:
            if at >= done and record.startswith(facts[escape], at):
                parts += literal(record[done:at]), escape
                done = at + len(facts[escape])
        return b"".join(parts) + literal(record[done:])

    def header(record: bytes, fixed_size: int, holes: Iterable[_Hole]) -> bytes:
        extra_start = fixed_size + len(member.raw_name)
        wide = [
            (extra_start + start + at, escape)
            for start, field in records.extra_fields(record[extra_start:], records.ZIP64_TAG)
            for at in range(0, len(field), 8)
            for escape in (templates.SIZE_64, templates.STREAM_SIZE_64, templates.OFFSET_64)
        ]
        return template(record, [*holes, (fixed_size, templates.NAME), *wide])

    tail = input.read(member.stream_end, member.end - member.stream_end) if member.end > member.stream_end else b""
    return Style(
        header(member.local, LOCAL.size, _LOCAL_HOLES),
        template(tail, _DESCRIPTOR_HOLES.get(member.descriptor_size, ())),
        header(member.central, CENTRAL.size, _CENTRAL_HOLES),
    )


def _rows(record: bytes, members: list[Member], names: list[bytes], most: int) -> Iterator[tuple[int, bytes]]:
    """For each line of the old `RECORD`, the member that it speaks of and its template."""
    if record.count(b"\n") + record.count(b"\r") - record.count(b"\r\n") >= most:
        yield 0, literal(record)
        return
    own = sha256(record).digest()  # In a row, RECORD counts as empty, so its own facts cannot be used.
    by_name = {member.name.encode(): index for index, member in enumerate(members)}
    index = 0
    for line in record.splitlines(keepends=True):
        path = line.rsplit(b",", 2)[0]
        if path not in by_name:
            path = clean_path(path.decode(errors="replace").strip('"').replace('""', '"')).encode()
        index = by_name.get(path, index)
        member = members[index]
        holes = [(names[index], templates.NAME)]
        if member.sha256 and member.sha256 != own:
            holes += (digest_text(member.sha256), templates.DIGEST), (b"%d" % member.size, templates.DIGITS)
        yield index, _row_template(line, holes)


def _row_template(line: bytes, holes: list[tuple[bytes, bytes]]) -> bytes:
    """`holes` has the text and the escape of each field of a row. A field may hold more, such as quotes or padding."""
    fields = line.rsplit(b",", 2)
    filled = [literal(field) for field in fields]
    for at, (field, (text, escape)) in enumerate(zip(fields, holes, strict=False)):
        filled[at] = escape.join(map(literal, field.split(text, 1)))
    return b",".join(filled)


def _reproduces(source: ZipSource, member: Member, level: int, most: int, stop: Event) -> bool:
    """Whether deflating at `level` gives the member's stream, judged by at most its first `most` bytes.

    Just so many bytes are compared, however an engine cuts its output, so that every engine gives the same answer.
    """
    original = PieceReader(source.stream(member).pieces())
    compared = 0
    for piece in deflate.classic().deflate(source.pieces(member), level):
        piece = piece[: most - compared]
        if piece != original.take(len(piece)) or stop.is_set():
            return False
        compared += len(piece)
        if compared == most:
            return True
    return compared == member.stream_size


def _is_stored(member: Member) -> bool:
    return member.method == records.STORED or not member.stream_size


def guess_packings(source: ZipSource) -> dict[Member, int]:
    """A level for each member, from the starts of the largest. It is cheap, and promises nothing."""

    @cache
    def fits(member: Member, level: int) -> bool:
        return _reproduces(source, member, level, _SAMPLE, Event())

    def level_of(*members: Member) -> int | None:
        return next((level for level in _LEVELS if all(fits(member, level) for member in members)), None)

    deflated = [member for member in source.members if member.method == records.DEFLATE and not _is_stored(member)]
    # What deflate saved, and not the size: every level stores an incompressible file alike.
    witnesses = nlargest(_WITNESSES, deflated, key=lambda member: member.size - member.stream_size)
    common = level_of(*witnesses)
    packings = {member: STORED if _is_stored(member) else common or USUAL_LEVEL for member in source.members}
    # Trying every member pays only if zlib made the streams, at mixed levels.
    if not common and all(map(level_of, witnesses)):
        packings |= {member: level_of(member) or USUAL_LEVEL for member in deflated}
    return packings


def is_from_another_deflater(source: ZipSource) -> bool:
    """Whether samples show that nearly all of the zip would have to be kept as it is, beside its contents."""
    deflated = [m for m in source.members if m.method == records.DEFLATE and m.stream_size < 0.9 * m.size]
    telling = sorted((member for member in deflated if member.size >= _SAMPLE), key=lambda member: member.size)
    if not telling or sum(member.stream_size for member in deflated) < 0.8 * source.size:
        return False

    def fits(member: Member, levels: Iterable[int]) -> bool:
        return any(_reproduces(source, member, level, _SAMPLE, Event()) for level in levels)

    # A sample of a small member costs least, so only those are tried at the rare levels.
    return not fits(telling[-1], (USUAL_LEVEL, 9)) and not all(fits(member, _LEVELS) for member in telling[:3])


def prove_packings(source: ZipSource, packings: dict[Member, int], jobs: int) -> dict[Member, int]:
    """For each member, a level that has just given its very stream, or else `KEPT`. `packings` is the guess."""

    def prove_one(member: Member) -> int:
        if member.method != records.DEFLATE:
            return KEPT
        whole = member.stream_size + 1
        levels = dict.fromkeys((packings[member], USUAL_LEVEL, 9))
        return next((level for level in levels if _reproduces(source, member, level, whole, stop)), KEPT)

    def prove_batch(batch: list[Member]) -> dict[Member, int]:
        return {member: prove_one(member) for member in batch}

    stop = Event()
    deflated = [member for member, packing in packings.items() if packing != STORED]
    with closing(ordered_map(prove_batch, _batches(deflated), jobs, ahead=len(deflated))) as results:
        try:
            return packings | {member: packing for result in results for member, packing in result.items()}
        finally:
            stop.set()  # On Ctrl-C, this frees a worker that is deep in a large member.


def _batches(members: list[Member]) -> Iterator[list[Member]]:
    """The largest first: one stream cannot be shared out, so a large one must not be left for the end."""
    batch: list[Member] = []
    size = 0
    for member in sorted(members, key=lambda member: member.size, reverse=True):
        batch.append(member)
        size += member.size
        if size >= _BATCH_SIZE:
            yield batch
            batch, size = [], 0
    yield batch
