"""Finding what we can read in a zip, but pip or uv cannot (ZIP-24).

These facts were found by trying pip 26.3 and uv 0.13.
"""

import re

from .._findings import Report
from .._support.input import Input
from ..codec._framing import ZIP_PREAMBLE
from . import records
from .directory import Directory
from .records import CENTRAL, END, EXTRA, FULL_16, FULL_32, LOCAL, Member

_METHODS = {
    records.BZIP2: "uv cannot read a member in bzip2",
    records.LZMA: "uv cannot read a member in LZMA",
    records.ZSTD: "pip cannot read a member in zstd before Python 3.14",
}
# In tenths. Python's `zipfile` refuses a zip that asks for more.
_NEWEST_VERSION = 63
_PATCHED_DATA = 0x20
_UNICODE_COMMENT_TAG = 0x6375
# uv takes these bytes in a comment for a sign of a second zip.
_BINARY = re.compile(rb"[\x01-\x08]")


def check(input: Input, directory: Directory, report: Report) -> None:
    if (input.name or "").endswith(".whl2"):
        report.warn("zip-unportable", "it is a zip, and pip and uv refuse one whose name does not end with .whl")
    if directory.base and input.read(0, len(ZIP_PREAMBLE)) == ZIP_PREAMBLE:
        report.warn("zip-unportable", "uv refuses a zip whose offsets do not count the magic in front of it", offset=0)
    for member in directory.members:
        if problem := _member_problem(member):
            report.warn("zip-unportable", problem, member.name)
    comment = input.read(directory.end, directory.zip_end - directory.end).rpartition(records.END_SIGNATURE)[2]
    if _BINARY.search(comment, END.size - len(records.END_SIGNATURE)):
        report.warn("zip-unportable", "uv refuses control characters in the zip's comment", offset=directory.end)


def _member_problem(member: Member) -> str | None:
    _, _, needed, *_, stream_size, size, name_size, extra_size, _, disk, _, _, offset = CENTRAL.unpack_from(
        member.central
    )
    if member.method in _METHODS:
        return _METHODS[member.method]
    if needed & 0xFF > _NEWEST_VERSION:
        return f"pip and uv refuse a member that needs version {(needed & 0xFF) / 10} of the zip format"
    if member.flags & _PATCHED_DATA:
        return "pip and uv refuse a member that is marked as a patch"
    if _BINARY.search(member.central, CENTRAL.size + name_size + extra_size):
        return "uv refuses control characters in a member's comment"
    zip64_size = 8 * (size, stream_size, offset).count(FULL_32) + 4 * (disk == FULL_16)
    local_extra = member.local[LOCAL.size + name_size :]
    return _extra_problem(member.extra, zip64_size) or _extra_problem(local_extra, None)


def _extra_problem(extra: bytes, zip64_size: int | None) -> str | None:
    """`zip64_size` is how much of a zip64 field the record asks for, where that matters."""
    seen = set()
    position = 0
    while position + EXTRA.size <= len(extra):
        tag, size = EXTRA.unpack_from(extra, position)
        position += EXTRA.size + size
        if position > len(extra):
            return f"pip and uv refuse its extra field {tag:#06x}, which claims more bytes than there are"
        if tag in seen:
            return f"uv refuses its extra field {tag:#06x}, which is repeated"
        if tag in (records.UNICODE_PATH_TAG, _UNICODE_COMMENT_TAG) and size < 6:
            return f"uv refuses its extra field {tag:#06x}, which is cut short"
        if tag == records.ZIP64_TAG and zip64_size not in (None, size):
            return "uv refuses its zip64 extra field, which has numbers that nothing asks for"
        seen.add(tag)
    return None
