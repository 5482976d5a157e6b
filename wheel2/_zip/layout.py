"""Checking that the bytes of a zip are just what its central directory says.

Some tools read a zip from the front and others from the back. They see the same files only if every local header
agrees with its central record and every byte is accounted for.
"""

import struct
from operator import attrgetter

from .._errors import MalformedError, explained
from .._findings import Report
from .._support.input import Input
from ..codec._framing import ZIP_PREAMBLE
from . import records
from .directory import Directory
from .records import FULL_32, HAS_DESCRIPTOR, LOCAL, UTF8_NAME, Member

_SIGNATURES = (records.LOCAL_SIGNATURE, records.CENTRAL_SIGNATURE, records.END_SIGNATURE, records.END64_SIGNATURE)
_LONGEST_DESCRIPTOR = 24


def read_local_header(input: Input, member: Member, directory_start: int) -> None:
    """Check a member's local header, once, and keep it."""
    if member.local:
        return
    # Nearly always it is the same fields as in the central record, byte for byte, and one read settles it.
    local = records.LOCAL_SIGNATURE + member.central[6:32] + member.raw_name
    if member.extra or input.read(member.offset, len(local)) != local:
        local = _compare_local_header(input, member, directory_start)
    if member.offset + len(local) + member.stream_size > directory_start:
        raise member.error("zip-overlap", "it runs into the central directory")
    member.local = local


def _compare_local_header(input: Input, member: Member, directory_start: int) -> bytes:
    fixed = input.read(member.offset, LOCAL.size) if member.offset < directory_start else b""
    if len(fixed) < LOCAL.size or not fixed.startswith(records.LOCAL_SIGNATURE):
        raise member.error("zip-damaged", "there is no local header where the central directory points")
    _, _, flags, method, _, _, crc, stream_size, size, name_size, extra_size = LOCAL.unpack(fixed)
    rest = input.read(member.offset + LOCAL.size, name_size + extra_size)
    name, extra = rest[:name_size], rest[name_size:]
    if extra:
        size, stream_size = records.widen(member, extra, (size, stream_size))

    # With a descriptor, the writer did not know these yet.
    unknown = (0, FULL_32) if flags & HAS_DESCRIPTOR else ()
    telling_flags = records.ENCRYPTED | (0 if name.isascii() else UTF8_NAME)
    unicode_paths = [[f for _, f in records.extra_fields(e, records.UNICODE_PATH_TAG)] for e in (extra, member.extra)]
    for what, agrees in (
        ("name", name == member.raw_name and unicode_paths[0] in ([], unicode_paths[1])),
        ("method", method == member.method),
        ("flags", not (flags ^ member.flags) & telling_flags),
        ("CRC", crc == member.crc or crc in unknown),
        ("size", size == member.size or size in unknown),
        ("compressed size", stream_size == member.stream_size or stream_size in unknown),
    ):
        if not agrees:
            raise member.error("zip-header-mismatch", f"its local header and central record disagree on the {what}")
    return fixed + rest


def in_file_order(members: list[Member]) -> list[Member]:
    return sorted(members, key=attrgetter("offset"))


def check_layout(input: Input, directory: Directory, report: Report) -> list[Member]:
    """Check every member's place, and return those that can safely be read."""
    assert input.size is not None
    members = in_file_order(directory.members)
    starts = [*(min(member.offset, directory.start) for member in members), directory.start]
    sound = []
    for member, next_start in zip(members, starts[1:], strict=True):
        with report.checking():
            read_local_header(input, member, directory.start)
            if member.stream_end > next_start:
                raise member.error("zip-overlap", "it overlaps the next member")
            member.end = next_start
            member.descriptor_size = _descriptor_size(input, member)
            sound.append(member)

    # The gaps come second, because a member that is out of place leaves one, and is the cause to name.
    first = len(ZIP_PREAMBLE) if input.read(0, len(ZIP_PREAMBLE)) == ZIP_PREAMBLE else 0
    # A local header within the reach of the offsets is one that the directory left out, unless it has a directory too.
    hidden = _holds(input, directory.base, starts[0], _SIGNATURES) and not _holds(input, 0, starts[0], _SIGNATURES[1:])
    _check_gap(input, first, starts[0], report, "before the first member", hidden=hidden)
    for member in sound:
        _check_gap(
            input, member.stream_end + member.descriptor_size, member.end, report, "between members", hidden=True
        )
    _check_gap(input, directory.zip_end, input.size, report, "after the end record", hidden=False)
    return sound


def descriptor_forms(member: Member) -> list[bytes]:
    """A descriptor may have a signature or not, and wide sizes or not. Longest first."""
    numbers = member.crc, member.stream_size, member.size
    bodies = [struct.pack("<L2Q", *numbers), *([struct.pack("<3L", *numbers)] if max(numbers) <= FULL_32 else [])]
    return [signature + body for body in bodies for signature in (records.DESCRIPTOR_SIGNATURE, b"")]


def _descriptor_size(input: Input, member: Member) -> int:
    if not LOCAL.unpack_from(member.local)[2] & HAS_DESCRIPTOR:
        return 0
    found = input.read(member.stream_end, min(_LONGEST_DESCRIPTOR, member.end - member.stream_end))
    for form in descriptor_forms(member):
        if found.startswith(form):
            return len(form)
    raise member.error("zip-header-mismatch", "its data descriptor is missing, or disagrees with its central record")


def _check_gap(input: Input, start: int, end: int, report: Report, where: str, *, hidden: bool) -> None:
    if start >= end:
        return
    if not _holds(input, start, end, _SIGNATURES):
        report.warn("zip-stray-bytes", f"{end - start:,} bytes {where} belong to no record", offset=start)
    elif hidden and (name := _first_local_name(input, start, end)) is not None:
        message = "it has a local header, and is missing from the central directory"
        report.fault(explained(MalformedError("zip-hidden-member", message, offset=start, path=name)))
    else:
        report.fault(
            explained(MalformedError("zip-second-archive", f"records of a second zip stand {where}", offset=start))
        )


def _find(input: Input, start: int, end: int, signatures: tuple[bytes, ...]) -> int | None:
    """The position of one of these signatures in a range of any size."""
    carried = b""
    for piece in input.pieces(start, max(0, end - start)):
        window = carried + piece
        for signature in signatures:
            if (found := window.find(signature)) >= 0:
                return start - len(carried) + found
        start += len(piece)
        carried = window[-3:]
    return None


def _holds(input: Input, start: int, end: int, signatures: tuple[bytes, ...]) -> bool:
    return _find(input, start, end, signatures) is not None


def _first_local_name(input: Input, start: int, end: int) -> str | None:
    position = _find(input, start, end, (records.LOCAL_SIGNATURE,))
    if position is None:
        return None
    name_size = int.from_bytes(input.read(position + LOCAL.size - 4, 2), "little")
    return input.read(position + LOCAL.size, name_size).decode(errors="replace")
