"""A real zip of a wheel, and the `oRIG` and `pROF` chunks for it (spec/origin.md)."""

import re
import struct
import zlib
from base64 import urlsafe_b64encode
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from itertools import cycle
from typing import NamedTuple

from wheel2._conformance.forge.model import (
    DIRECTORY,
    EXECUTABLE,
    EXECUTABLE_COPY,
    ProofHabits,
    Record,
    Wheel,
    ZipHabits,
)
from wheel2._conformance.forge.wire import Chunk, steps, string, utf8, varint, varints

METADATA, RECORD, FIRST_ENTRY = range(3)
KEPT = 10
FILE_MODE, EXECUTABLE_MODE, DIRECTORY_MODE = 0o100644, 0o100755, 0o040755
FF, CRC, PACKED, SIZE, OFFSET, PACKED64, SIZE64, OFFSET64, NAME_SIZE, NAME, HASH, DIGITS = (
    bytes([0xFF, code]) for code in range(12)
)


class Style(NamedTuple):
    head: bytes
    tail: bytes
    central: bytes


@dataclass(frozen=True)
class Member:
    subject: int
    depth: int
    name: bytes
    content: bytes
    packing: int
    stream: bytes
    style: Style


def literal(data: bytes) -> bytes:
    """The template that stands for just these bytes."""
    return data.replace(b"\xff", FF)


def _fill(template: bytes, facts: dict[bytes, bytes]) -> bytes:
    return re.sub(rb"(?s)\xff.", lambda escape: b"\xff" if escape[0] == FF else facts[escape[0]], template)


def _pack(layout: str, *values: int) -> bytes:
    return literal(struct.pack(f"<{layout}", *values))


def style(habits: ZipHabits, packing: int, mode: int) -> Style:
    """The records of APPNOTE.TXT 4.3.7, 4.3.9 and 4.3.12, for a UTF-8 name dated 1980-01-01."""
    needed = 45 if habits.zip64 else 20
    start = _pack("5H", needed, 0x808 if habits.descriptors else 0x800, 8 if packing else 0, 0, 0x21)
    sizes, offset, local_extra, central_extra = PACKED + SIZE, OFFSET, b"", b""
    descriptor = b"PK\x07\x08" + CRC + (PACKED64 + SIZE64 if habits.zip64 else sizes)
    if habits.zip64:
        sizes, offset = FF * 8, FF * 4
        local_extra = _pack("2H", 1, 16) + (bytes(16) if habits.descriptors else SIZE64 + PACKED64)
        central_extra = _pack("2H", 1, 24) + SIZE64 + PACKED64 + OFFSET64
    local_facts = bytes(4) + (sizes if habits.zip64 else bytes(8)) if habits.descriptors else CRC + sizes
    central_facts = CRC + sizes + NAME_SIZE + _pack("4HI", 28 if habits.zip64 else 0, 0, 0, 0, mode << 16) + offset
    return Style(
        b"PK\x03\x04" + start + local_facts + NAME_SIZE + _pack("H", 20 if habits.zip64 else 0) + NAME + local_extra,
        descriptor if habits.descriptors else b"",
        b"PK\x01\x02" + _pack("2B", needed, 3) + start + central_facts + NAME + central_extra,
    )


def stream_of(content: bytes, packing: int) -> bytes:
    if packing != KEPT:
        return zlib.compress(content, packing, wbits=-15) if packing else content
    # Deflate's stored blocks, then an empty last one: a stream that is valid and that zlib would not have made.
    parts = (content[start : start + 0xFFFF] for start in range(0, len(content), 0xFFFF))
    return b"".join(struct.pack("<BHH", 0, len(part), len(part) ^ 0xFFFF) + part for part in parts) + b"\x03\x00"


def _row_template(member: Member, habits: ZipHabits) -> bytes:
    name = NAME
    if b"," in member.name or b'"' in member.name:
        name = b'"' + member.name.replace(b'"', b'""') + b'"'
    return name + (b",," if member.subject == RECORD else b",sha256=" + HASH + b"," + DIGITS) + habits.line_end


def _row(member: Member, habits: ZipHabits) -> bytes:
    digest = urlsafe_b64encode(sha256(member.content).digest()).rstrip(b"=")
    return _fill(_row_template(member, habits), {NAME: member.name, HASH: digest, DIGITS: b"%d" % len(member.content)})


def _listed(members: Sequence[Member]) -> list[int]:
    """The indexes of the members that have a row in `RECORD`."""
    return [index for index, member in enumerate(members) if not member.name.endswith(b"/")]


def members_of(wheel: Wheel, habits: ZipHabits) -> list[Member]:
    """The members of an honest zip of the wheel. `RECORD` is the last."""
    packings = cycle(habits.packings)

    def member(subject: int, name: str, content: bytes = b"", mode: int = FILE_MODE, depth: int = 0) -> Member:
        packing = next(packings)
        stream = stream_of(content, packing)
        return Member(subject, depth, utf8(name), content, packing, stream, style(habits, packing, mode))

    members, seen = [], set()
    for subject, entry in enumerate(wheel.entries, FIRST_ENTRY):
        path = wheel.zip_path(entry)
        segments = path.split("/")
        for depth in range(1, len(segments) if habits.directories else 0):
            if (parent := "/".join(segments[:depth]) + "/") not in seen:
                seen.add(parent)
                members.append(member(subject, parent, mode=DIRECTORY_MODE, depth=depth))
        if entry.kind == DIRECTORY:
            members.append(member(subject, path + "/", mode=DIRECTORY_MODE))
        else:
            executable = wheel.followed(entry).kind in (EXECUTABLE, EXECUTABLE_COPY)
            members.append(member(subject, path, wheel.content(entry), EXECUTABLE_MODE if executable else FILE_MODE))
    members.append(member(METADATA, f"{wheel.header.stem}.dist-info/METADATA", wheel.metadata))
    members += [Member(METADATA, 1, b"/", b"", 0, b"", Style(b"", b"", b""))] * habits.blank_members
    if habits.backwards:
        members.reverse()
    return [*members, member(RECORD, f"{wheel.header.stem}.dist-info/RECORD")] if habits.record else members


def with_record(members: Sequence[Member], content: bytes) -> list[Member]:
    return [
        replace(one, content=content, stream=stream_of(content, one.packing)) if one.subject == RECORD else one
        for one in members
    ]


@dataclass(frozen=True)
class Origin:
    """The fields of an `oRIG` chunk and of its plan. `members` and `pieces` are the zip behind them."""

    habits: ZipHabits
    members: Sequence[Member]
    pieces: Sequence[bytes]
    base: int
    trailer: bytes
    styles: Sequence[Style]
    subjects: Sequence[int]
    depths: Sequence[int]
    style_of_each: Sequence[int]
    packings: Sequence[int]
    kept_sizes: Sequence[int]
    central_order: Sequence[int]
    row_templates: Sequence[bytes]
    row_members: Sequence[int]
    template_of_each: Sequence[int]
    kept: bytes

    def zip(self) -> bytes:
        return b"".join(self.pieces)

    def sha256(self) -> bytes:
        digest = sha256()
        for piece in self.pieces:
            digest.update(piece)
        return self.habits.false_sha256 or digest.digest()

    def plan(self) -> dict[str, bytes]:
        return {
            "prefix": string(self.habits.prefix),
            "base": varint(self.base),
            "trailer": string(self.trailer),
            "S": varint(len(self.styles)),
            "styles": b"".join(string(template) for one in self.styles for template in one),
            "M": varint(len(self.subjects)),
            "subjects": steps(self.subjects),
            "depths": varints(self.depths),
            "style-of-each": varints(self.style_of_each),
            "packings": varints(self.packings),
            "kept-sizes": varints(self.kept_sizes),
            "central-order": steps(self.central_order),
            "T": varint(len(self.row_templates)),
            "row-templates": b"".join(map(string, self.row_templates)),
            "R": varint(len(self.row_members)),
            "row-members": steps(self.row_members),
            "template-of-each": varints(self.template_of_each),
        }

    def fields(self, plan: Iterable[bytes] | None = None) -> dict[str, bytes]:
        size = sum(map(len, self.pieces)) if self.habits.false_size is None else self.habits.false_size
        block = self.habits.plan_codec(b"".join(self.plan().values() if plan is None else plan))
        return {"size": varint(size), "sha256": self.sha256(), "plan": string(block), "kept": self.kept}

    def chunk(self, plan: Iterable[bytes] | None = None) -> Chunk:
        return Chunk(b"oRIG", b"".join(self.fields(plan).values()))

    def records(self) -> tuple[Record, ...]:
        return tuple((index, len(one.stream), zlib.crc32(one.content)) for index, one in enumerate(self.members))

    def proof(self, habits: ProofHabits) -> Chunk:
        records = self.records() if habits.records is None else habits.records
        rows = b"".join(varints([member, size]) + struct.pack("<I", crc) for member, size, crc in records)
        return Chunk(b"pROF", (habits.sha256 or self.sha256()) + varint(len(records)) + rows)


def _facts(member: Member, offset: int) -> dict[bytes, bytes]:
    packed, size = len(member.stream), len(member.content)
    narrow = {CRC: zlib.crc32(member.content), PACKED: packed, SIZE: size, OFFSET: offset}
    wide = {PACKED64: packed, SIZE64: size, OFFSET64: offset}
    return {
        **{escape: struct.pack("<I", value) for escape, value in narrow.items()},
        **{escape: struct.pack("<Q", value) for escape, value in wide.items()},
        NAME_SIZE: struct.pack("<H", len(member.name)),
        NAME: member.name,
    }


def assemble(members: Sequence[Member], habits: ZipHabits, order: Sequence[int] = ()) -> Origin:
    """Lay the members out as a zip. `RECORD` gets its rows here, unless it has content already.

    An `order` of the central records stands in for that of the habits.
    """
    listed = _listed(members) if habits.record else []
    if not any(member.content for member in members if member.subject == RECORD):
        members = with_record(members, b"".join(_row(members[index], habits) for index in listed))
    base = len(habits.prefix) if habits.offsets_skip_prefix else 0
    pieces, records, offset = [habits.prefix], [], len(habits.prefix) - base
    for member in members:
        facts = _facts(member, offset)
        head, tail, central = (_fill(template, facts) for template in member.style)
        pieces += [head, member.stream, tail]
        records.append(central)
        offset += len(head) + len(member.stream) + len(tail)
    order = order or range(len(members))[:: -1 if habits.central_backwards else 1]
    directory, count = b"".join(records[index] for index in order), sum(map(bool, records))
    end = struct.pack("<4s4H2IH", b"PK\x05\x06", 0, 0, count, count, len(directory), offset, len(habits.comment))
    styles = list(dict.fromkeys(member.style for member in members))
    rows = [_row_template(members[index], habits) for index in listed]
    templates = list(dict.fromkeys(rows))
    kept = [member.stream for member in members if member.packing == KEPT]
    return Origin(
        habits=habits,
        members=members,
        pieces=[*pieces, directory, end, habits.comment],
        base=base,
        trailer=end + habits.comment,
        styles=styles,
        subjects=[member.subject for member in members],
        depths=[member.depth for member in members],
        style_of_each=[styles.index(member.style) for member in members],
        packings=[member.packing for member in members],
        kept_sizes=[len(stream) for stream in kept],
        central_order=order,
        row_templates=templates,
        row_members=listed,
        template_of_each=[templates.index(row) for row in rows],
        kept=b"".join(kept),
    )


def origin_of(wheel: Wheel, edit: Callable[[list[Member]], list[Member]] = list) -> Origin:
    habits = wheel.origin or ZipHabits()
    return assemble(edit(members_of(wheel, habits)), habits)
