"""Only a rebuild of the original zip tells these wheels apart. The protocol has none, so the fuzzer skips them."""

import struct
import zlib
from base64 import urlsafe_b64encode
from collections.abc import Callable, Iterator
from dataclasses import replace
from hashlib import sha256

from wheel2._conformance.forge import origin
from wheel2._conformance.forge.blocks import Handmade
from wheel2._conformance.forge.encode import encode
from wheel2._conformance.forge.faults.kit import Fault, Forge, after
from wheel2._conformance.forge.model import MAX_LISTING, Entry, ProofHabits, Record, Wheel, ZipHabits
from wheel2._conformance.forge.oddities.kit import EVERY_KIND, A
from wheel2._conformance.forge.origin import KEPT, Member, Origin, Style, literal, origin_of

_HABITS = ZipHabits()

# What zlib makes of A's content at every level: six literals in the fixed Huffman code leave it no choice.
_DEFLATED = bytes.fromhex("4bcb2c2a2ee10200")


def subject(wheel: Wheel) -> Wheel:
    """The wheel that the cases of this module are made from."""
    return wheel.plus(*EVERY_KIND)


def _replacing(wheel: Wheel, suffix: str, edit: Callable[[Member], list[Member]]) -> Origin:
    def edit_all(members: list[Member]) -> list[Member]:
        return [new for old in members for new in (edit(old) if old.name.endswith(suffix.encode()) else [old])]

    return origin_of(wheel, edit_all)


def _swapping(suffix: str, edit: Callable[[Member], list[Member]]) -> Forge:
    return lambda wheel: encode(wheel, _replacing(wheel, suffix, edit).chunk())


def _pinned(member: Member, facts: dict[bytes, bytes]) -> Member:
    """Put bytes of our own where the member's templates would have had the truth."""
    templates = list(member.style)
    for escape, value in facts.items():
        templates = [template.replace(escape, literal(value)) for template in templates]
    return replace(member, style=Style(*templates))


def _pinned_in(part: str, escape: bytes, value: bytes, habits: ZipHabits = _HABITS) -> Forge:
    """Make one record of a member lie, and leave the truth in its others."""

    def edit(member: Member) -> list[Member]:
        template = getattr(_pinned(member, {escape: value}).style, part)
        return [replace(member, style=member.style._replace(**{part: template}))]

    return lambda wheel: encode(wheel, _replacing(replace(wheel, origin=habits), A.path, edit).chunk())


def _made_with(habits: ZipHabits) -> Forge:
    return lambda wheel: encode(replace(wheel, origin=habits))


def _named(member: Member, name: bytes) -> Member:
    return _pinned(member, {origin.NAME_SIZE: struct.pack("<H", len(name)), origin.NAME: name})


def _holding(member: Member, content: bytes) -> Member:
    facts = {origin.CRC: struct.pack("<I", zlib.crc32(content)), origin.SIZE: struct.pack("<I", len(content))}
    return _pinned(replace(member, packing=KEPT, stream=content), facts)


def _moded(mode: int) -> Callable[[Member], list[Member]]:
    return lambda member: [replace(member, style=origin.style(_HABITS, 0, mode))]


def _dropped(member: Member) -> list[Member]:
    return [replace(member, packing=KEPT, stream=b"", style=Style(b"", b"", b""))]


def _hidden(member: Member) -> list[Member]:
    extra = _named(member, b"evil.pth")
    return [member, replace(extra, style=extra.style._replace(central=b""))]


def _other_stem(wheel: Wheel) -> bytes:
    def edit(members: list[Member]) -> list[Member]:
        return [_named(one, one.name.replace(b".dist-info", b"0.dist-info")) for one in members]

    return encode(wheel, origin_of(wheel, edit).chunk())


def _no_zip(wheel: Wheel) -> bytes:
    honest = origin_of(wheel, lambda members: [one for member in members[:-1] for one in _dropped(member)])
    script = b"#!/bin/sh\n"
    return encode(wheel, replace(honest, trailer=script, pieces=[script]).chunk())


def _vast_record(wheel: Wheel) -> bytes:
    rows, size = 1024, MAX_LISTING // 1024
    record = b"\n" * (rows * size + 1)
    vast = origin_of(wheel, lambda members: origin.with_record(members, record))
    vast = replace(
        vast,
        habits=ZipHabits(plan_codec=Handmade()),
        row_templates=[b"\n" * size, b"\n"],
        row_members=[0] * (rows + 1),
        template_of_each=[0] * rows + [1],
    )
    return encode(wheel, vast.chunk())


def _padded(honest: Origin, part: str, size: int, *repeated: int) -> Origin:
    """Add members whose `part` templates come to `size` bytes, and one with no templates for each `repeated` subject.

    The result is a miss, which LIMIT-5 goes before.
    """
    piece, blank = MAX_LISTING // 1024, Style(b"", b"", b"")
    whole, rest = divmod(size, piece)
    styles = [blank._replace(**{part: origin.FF + bytes(piece - 1)}), blank._replace(**{part: bytes(rest)}), blank]
    picks = [0] * whole + [1] + [2] * len(repeated)
    return replace(
        honest,
        habits=ZipHabits(plan_codec=Handmade(), false_size=0),
        styles=[*honest.styles, *styles],
        subjects=[*honest.subjects, *[origin.METADATA] * (whole + 1), *repeated],
        depths=[*honest.depths, *[1] * (whole + 1), *[0] * len(repeated)],
        style_of_each=[*honest.style_of_each, *(len(honest.styles) + pick for pick in picks)],
        packings=[*honest.packings, *[0] * len(picks)],
        central_order=range(len(honest.subjects) + len(picks)),
    )


def _at_limit(wheel: Wheel, part: str, more: int = 0, *repeated: int) -> Origin:
    """A plan whose heads, tails or central directory are `more` bytes over LIMIT-5."""
    honest = origin_of(wheel)
    *members, directory, _, _ = honest.pieces[1:]
    if part == "central":
        return _padded(honest, part, MAX_LISTING - len(directory) + more)
    unpacked = sum(map(len, wheel.contents().values())) - len(wheel.metadata)
    heads_and_tails = sum(map(len, members[0::3] + members[2::3]))
    return _padded(honest, part, MAX_LISTING + unpacked - heads_and_tails + more, *repeated)


def _record_of(wheel: Wheel, size: int) -> Origin:
    """A plan with `size` more bytes of RECORD, in rows of 256 KiB. It is a miss, which LIMIT-5 goes before."""
    honest, row = origin_of(wheel), b"\n" * (MAX_LISTING // 1024)
    count = size // len(row)
    return replace(
        honest,
        habits=ZipHabits(plan_codec=Handmade(), false_size=0),
        row_templates=[*honest.row_templates, row],
        row_members=[*honest.row_members, *[0] * count],
        template_of_each=[*honest.template_of_each, *[len(honest.row_templates)] * count],
    )


def _wrapping_at_32_bits() -> Iterator[Fault]:
    plans: list[tuple[str, str, Callable[[Wheel], Origin]]] = [
        ("record", "RECORD", lambda wheel: _record_of(wheel, 2**32)),
        ("central", "the central directory", lambda wheel: _padded(origin_of(wheel), "central", 2**32)),
        ("heads", "the heads", lambda wheel: _padded(origin_of(wheel), "head", 2**32)),
        ("tails", "the tails", lambda wheel: _padded(origin_of(wheel), "tail", 2**32)),
        ("repeated", "the repeated members", lambda w: _padded(_record_of(w, 2**26), "tail", 0, *[origin.RECORD] * 64)),
    ]
    for label, what, plan in plans:
        about = f"The size of {what} is just over 2^32, and so is small in 32 bits."
        yield Fault("LIMIT-5", f"{label}-2-32", about, _planned(plan), level="rebuild")


def _planned(plan: Callable[[Wheel], Origin]) -> Forge:
    return lambda wheel: encode(wheel, plan(wheel).chunk())


def _over_limit(part: str, more: int, *repeated: int) -> Forge:
    return _planned(lambda wheel: _at_limit(wheel, part, more, *repeated))


def _misproven(edit: Callable[[int, int, int], Record]) -> Forge:
    """Change the last record of a true proof."""

    def change(wheel: Wheel) -> Wheel:
        *records, last = origin_of(wheel).records()
        return replace(wheel, origin=_HABITS, proof=ProofHabits(records=(*records, edit(*last))))

    return after(change)


def faults() -> Iterator[Fault]:
    for label, about, forge in [
        ("adds", "has a file more", _swapping("odd/a", lambda one: [one, _named(one, b"evil.pth")])),
        ("drops", "lacks a file", _swapping("odd/a", _dropped)),
        ("drops-directory", "lacks an empty directory", _swapping("odd/d/", _dropped)),
        ("renames", "has a file under another name", _swapping("odd/a", lambda one: [_named(one, b"odd/z")])),
        ("escapes", "has a name that climbs", _swapping("odd/a", lambda one: [_named(one, b"../odd/a")])),
        ("changes", "has other bytes in a file", _swapping("odd/a", lambda one: [_holding(one, b"FIRST\n")])),
        ("changes-link", "has a link's target as its content", _swapping("odd/e", lambda one: [_holding(one, b"b")])),
        (
            "metadata",
            "has another METADATA",
            _swapping("METADATA", lambda m: [_holding(m, m.content + b"Summary: x\n")]),
        ),
        ("sets-executable", "makes a file executable", _swapping("odd/a", _moded(origin.EXECUTABLE_MODE))),
        ("clears-executable", "makes an executable a plain file", _swapping("odd/b", _moded(origin.FILE_MODE))),
        ("two-readings", "has a path twice, with other bytes", _swapping("odd/a", lambda m: [m, _holding(m, b"x")])),
        (
            "two-readings-first",
            "has a path twice, and only the last is right",
            _swapping("odd/a", lambda m: [_holding(m, b"x"), m]),
        ),
        ("hidden-member", "has a member without a central record", _swapping("odd/a", _hidden)),
        ("bad-crc", "has a wrong CRC-32", _swapping("odd/a", lambda one: [_pinned(one, {origin.CRC: bytes(4)})])),
        ("stem", "has another stem", _other_stem),
        ("no-zip", "is a shell script", _no_zip),
        ("local-name", "has another name in a local header", _pinned_in("head", origin.NAME, b"odd/z")),
        ("central-name", "has another name in a central record", _pinned_in("central", origin.NAME, b"odd/z")),
        ("local-crc", "has a wrong CRC-32 in a local header", _pinned_in("head", origin.CRC, bytes(4))),
        ("local-size", "has a wrong size in a local header", _pinned_in("head", origin.SIZE, bytes(4))),
        ("local-stream-size", "has a wrong stream size in a local header", _pinned_in("head", origin.PACKED, bytes(4))),
        (
            "descriptor-crc",
            "has a wrong CRC-32 in a descriptor",
            _pinned_in("tail", origin.CRC, bytes(4), ZipHabits(descriptors=True)),
        ),
        ("prefix-signature", "has a signature in its prefix", _made_with(ZipHabits(prefix=b"#PK\x01\x02\n"))),
        (
            "comment-end-record",
            "has what counts as an end record in its comment",
            _made_with(ZipHabits(comment=b"PK\x05\x06" + bytes(18))),
        ),
    ]:
        yield Fault("ORIG-5", label, f"The rebuilt zip is no miss, but {about}.", forge, level="rebuild")
    yield Fault("LIMIT-5", "record", "The rebuilt RECORD has 256 MiB and a byte.", _vast_record, level="rebuild")
    for label, about, forge in [
        ("central", "The central directory has 256 MiB and a byte.", _over_limit("central", 1)),
        ("heads", "The heads add a byte too many.", _over_limit("head", 1)),
        ("tails", "The tails add a byte too many.", _over_limit("tail", 1)),
        ("repeated", "A file's second member adds too much.", _over_limit("tail", 0, origin.FIRST_ENTRY)),
        ("repeated-record", "A second RECORD adds too much.", _over_limit("tail", 0, origin.RECORD)),
    ]:
        yield Fault("LIMIT-5", label, about, forge, level="rebuild")
    yield from _wrapping_at_32_bits()
    for label, about, forge in [
        ("member", "names the member after the last", _misproven(lambda member, size, crc: (member + 1, size, crc))),
        (
            "member-2-32",
            "has a member 2^32 too large",
            _misproven(lambda member, size, crc: (member + 2**32, size, crc)),
        ),
        ("size", "has a stream size one too small", _misproven(lambda member, size, crc: (member, size - 1, crc))),
        ("size-2-32", "has a size 2^32 too large", _misproven(lambda member, size, crc: (member, size + 2**32, crc))),
        ("crc", "has a wrong bit in its CRC", _misproven(lambda member, size, crc: (member, size, crc ^ 2**31))),
    ]:
        yield Fault("PROOF-3", label, f"A record of the proof {about}.", forge, level="rebuild")


def origins(wheel: Wheel) -> Iterator[tuple[str, str, Origin]]:
    """Sound `oRIG` chunks that no `ZipHabits` would give."""
    for level in (1, 6, 9):
        style = origin.style(_HABITS, level, origin.FILE_MODE)
        member = next(one for one in origin.members_of(wheel, _HABITS) if one.name == A.path.encode())
        deflated = replace(member, packing=level, stream=_DEFLATED, style=style)
        yield f"deflated-{level}", f"A member is deflated at level {level}.", _replacing(wheel, A.path, _by(deflated))
    yield "repeated", "A member is there twice, alike.", _replacing(wheel, A.path, lambda one: [one, one])
    spelled = _replacing(wheel, A.path, lambda one: [_named(one, b"./odd\\a")])
    yield "name-spelling", "A member's name is spelled out, with a dot and a backslash.", spelled
    honest = origin_of(wheel)
    unused = replace(
        honest,
        styles=[*honest.styles, Style(origin.FF + b"\x0c", b"", origin.OFFSET64)],
        row_templates=[*honest.row_templates, origin.FF + b"\x01"],
    )
    yield "unused-templates", "Templates are unused, and have FF 00 before a byte that is no escape.", unused
    twice = _replacing(wheel, A.path, _name_as_comment)
    yield "escape-twice", "A member's comment is its name, so a template has two escapes twice.", twice
    rotated = origin.assemble(honest.members, _HABITS, [*range(1, len(honest.members)), 0])
    yield "central-rotated", "The first member is listed last, so the central order is not its own inverse.", rotated
    about = "A file's kept stream is empty, and its bytes stand in its head."
    yield "kept-empty", about, _replacing(wheel, A.path, _content_in_head)
    comment = ZipHabits(comment=b"PK\x03\x04 PK\x01\x02 PK\x06\x06")
    about = "The zip's comment has the signatures of records, which count only in a gap."
    yield "comment-signatures", about, origin_of(replace(wheel, origin=comment))
    yield "most-added", "The plan adds all that LIMIT-5 allows, and is a miss.", _at_limit(wheel, "tail")
    yield "most-central", "The central directory has just 256 MiB, and the plan is a miss.", _at_limit(wheel, "central")


def rows(smallest: Wheel) -> Iterator[tuple[str, str, Wheel, Origin]]:
    """Zips whose `RECORD` has a row for every member, from a template that no honest writer would have."""
    wheel = subject(smallest).plus(Entry('odd/a,"b"', b"x"), Entry("odd/a,b", b"y"))
    members = origin.members_of(wheel, _HABITS)
    for name, about, end in [
        ("rows-unquoted", "Names with commas and quotes stand in rows as they are, and RECORD has a hash.", b"\n"),
        ("rows-ff", "A row template has FF 00 before a byte that would make an escape.", b"\xff\x09\n"),
    ]:
        record = b"".join(
            b"%s,sha256=%s,%d%s"
            % (one.name, urlsafe_b64encode(sha256(one.content).digest())[:-1], len(one.content), end)
            for one in members
        )
        plan = replace(
            origin.assemble(origin.with_record(members, record), _HABITS),
            row_templates=[origin.NAME + b",sha256=" + origin.HASH + b"," + origin.DIGITS + literal(end)],
            row_members=range(len(members)),
            template_of_each=[0] * len(members),
        )
        yield name, about, wheel, plan


def _name_as_comment(member: Member) -> list[Member]:
    # The sizes of the name, the extra field and the comment stand side by side.
    central = member.style.central.replace(origin.NAME_SIZE + bytes(4), origin.NAME_SIZE + bytes(2) + origin.NAME_SIZE)
    return [replace(member, style=member.style._replace(central=central + origin.NAME))]


def _content_in_head(member: Member) -> list[Member]:
    style = _pinned(member, {origin.PACKED: struct.pack("<I", len(member.content))}).style
    return [replace(member, packing=KEPT, stream=b"", style=style._replace(head=style.head + literal(member.content)))]


def _by(member: Member) -> Callable[[Member], list[Member]]:
    return lambda _: [member]
