"""This makes the plan for `oRIG` from a zip.

Each record of the zip becomes a template, with a hole wherever its bytes are what a rebuild would derive anyway.
What is not derivable stays in as it is. So every oddity is kept without being understood, and the members of a
usual zip share a handful of templates.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from hashlib import sha256
from typing import TypeVar

from ..._model.names import split_zip_path
from ..._model.old_record import clean_path
from ..._model.optional import Origin
from ..._model.record import digest_text
from ..._support.content import Bytes, Content, same_bytes
from ..._support.input import Input
from ...codec._blocks import MAX_BODY, too_large
from ...codec._limits import MIB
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
from .. import records
from ..layout import in_file_order
from ..records import CENTRAL, LOCAL, Member
from ..source import ZipSource
from . import templates
from .planned import OLD_RECORD, PlannedZip, member_name
from .rebuild import Part, assemble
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
        for item in assemble(recorded.plan, iter(parts)):
            yield from source.stream(members[item]).pieces() if isinstance(item, int) else [item or b""]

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
