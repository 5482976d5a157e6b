"""The end records and the central directory, where a zip says what it holds."""

from itertools import pairwise
from struct import Struct
from typing import NamedTuple

from .._errors import MalformedError, UnsupportedError, Wheel2Error, explained
from .._support.input import HEAD_SIZE, Input
from ..codec import Limits
from ..codec._framing import diagnose, is_zip
from ..codec._limits import KIB, MIB, enforce
from . import records
from .records import CENTRAL, END, END64, FULL_16, FULL_32, LOCATOR, Member

# How far from the end to look for the end record: the usual case, the longest comment, and padding after it.
_SEARCHES = (8 * KIB, 65 * KIB, 16 * MIB)

# A central record's signature, and the sizes of its name, extra field and comment.
_OUTLINE = Struct("<4s24x3H")


class Directory(NamedTuple):
    #: In the order of the central directory.
    members: list[Member]
    #: Where in the file the zip's own offsets count from.
    base: int
    #: Where the central directory starts and ends, and where the end record and its comment end.
    start: int
    end: int
    zip_end: int


def read_directory(input: Input, limits: Limits) -> Directory:
    assert input.size is not None
    position, record = _find_end_record(input, input.size)
    _, *numbers, comment_size = END.unpack(record)
    zip_end = position + END.size + comment_size
    if zip_end > input.size:
        raise explained(MalformedError("zip-truncated", "the file ends inside the zip's comment", offset=position))

    if not position:
        raise diagnose(record)  # An end record and nothing else.

    end, end64_offset = position, None
    wide_size = END64.size + LOCATOR.size
    if position >= wide_size and (wide := input.read(position - wide_size, wide_size)).startswith(
        records.LOCATOR_SIGNATURE, END64.size
    ):
        end -= wide_size
        _refuse_extended_zip64(input, wide, position)
        numbers, end64_offset = _read_zip64(wide, numbers, end)
    disk, directory_disk, on_this_disk, count, size, offset = numbers
    if disk and (directory_disk == disk or on_this_disk < count):
        raise explained(UnsupportedError("zip-feature", "the zip is one part of several", offset=position))
    if disk or directory_disk or on_this_disk != count:
        raise _damaged("the end record contradicts itself on how many parts the zip has", position)
    enforce(limits, "entries", count, "the number of members")
    enforce(limits, "listing_size", size, "the size of the central directory")
    start, base = end - size, end - size - offset
    if base < 0 or end64_offset not in (None, end - base):
        raise _damaged("the central directory is not where the end record says; bytes may be missing", position)

    data = input.read(start, size)
    members = [_read_member(data[at:to], base) for at, to in pairwise(_record_starts(data, start, limits))]
    # Writers without zip64 let the count wrap around or stick at its highest value.
    if count not in (len(members), len(members) & FULL_16, min(len(members), FULL_16)):
        raise _damaged(f"the end record counts {count:,} members, and the directory has {len(members):,}", position)
    return Directory(members, base, start, end, zip_end)


def _find_end_record(input: Input, size: int) -> tuple[int, bytes]:
    for distance in _SEARCHES:
        start = max(0, size - distance)
        tail = input.read(start, size - start)
        found = tail.rfind(records.END_SIGNATURE, 0, max(0, len(tail) - END.size + 4))
        if found >= 0:
            return start + found, tail[found : found + END.size]
        if not start:
            break
    raise _no_end_record(input.read(0, HEAD_SIZE), size)


def _no_end_record(head: bytes, size: int) -> Wheel2Error:
    if is_zip(head):
        return explained(MalformedError("zip-truncated", "the zip has no end record", offset=size))
    return diagnose(head)


def _refuse_extended_zip64(input: Input, wide: bytes, position: int) -> None:
    """A zip64 end record may go on with data of PKWARE's own, and then it starts earlier than we looked."""
    offset = LOCATOR.unpack_from(wide, END64.size)[2]
    size = position - LOCATOR.size - offset
    if size > END64.size and input.read(offset, 12) == records.END64_SIGNATURE + (size - 12).to_bytes(8, "little"):
        raise explained(UnsupportedError("zip-feature", "the zip64 end record has extensible data", offset=offset))


def _read_zip64(data: bytes, narrow: list[int], position: int) -> tuple[list[int], int]:
    """The numbers of the zip64 end record, and its offset by the locator."""
    signature, rest_size, _, _, *numbers = END64.unpack_from(data)
    _, disk, offset, disks = LOCATOR.unpack_from(data, END64.size)
    if signature != records.END64_SIGNATURE or rest_size != END64.size - 12 or disk >= max(disks, 1):
        raise _damaged("the zip64 end record is malformed", position)
    if disks > 1 and not numbers[0]:
        raise _damaged("the zip64 records disagree on how many parts the zip has", position)
    fulls = (FULL_16,) * 4 + (FULL_32,) * 2
    if any(short not in (full, wide & full) for short, wide, full in zip(narrow, numbers, fulls, strict=True)):
        raise _damaged("the end record and the zip64 end record disagree", position)
    return numbers, offset


def _record_starts(data: bytes, start: int, limits: Limits) -> list[int]:
    """Where each record starts, and where the last ends. The end record's count may be wrong, so this counts too."""
    starts = [0]
    position, last, unpack = 0, len(data) - CENTRAL.size, _OUTLINE.unpack_from
    for _ in range(limits.entries + 1):
        if position > last:
            break
        signature, name_size, extra_size, comment_size = unpack(data, position)
        if signature != records.CENTRAL_SIGNATURE:
            break
        position += CENTRAL.size + name_size + extra_size + comment_size
        starts.append(position)
    enforce(limits, "entries", len(starts) - 1, "the number of members so far")
    if data.startswith(records.SIGNED_SIGNATURE, position):
        raise explained(
            UnsupportedError("zip-feature", "the central directory has a digital signature", offset=start + position)
        )
    if position < len(data):
        raise _damaged("there is no central record here", start + position)
    if position > len(data):
        raise _damaged("a central record runs past the end of the directory", start + starts[-2])
    return starts


def _read_member(record: bytes, base: int) -> Member:
    member = Member()
    (
        _, _, _, member.flags, member.method, _, _, member.crc, member.stream_size, member.size,
        name_size, extra_size, _, _, _, member.attributes, member.offset,
    ) = CENTRAL.unpack_from(record)  # fmt: skip
    name_end = CENTRAL.size + name_size
    member.central = record
    member.raw_name, member.extra = record[CENTRAL.size : name_end], record[name_end : name_end + extra_size]
    member.local, member.sha256 = b"", None
    if extra_size:
        numbers = records.widen(member, member.extra, (member.size, member.stream_size, member.offset))
        member.size, member.stream_size, member.offset = numbers
    member.offset += base
    return member


def _damaged(message: str, offset: int) -> MalformedError:
    return explained(MalformedError("zip-damaged", message, offset=offset))
