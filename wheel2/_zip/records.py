"""The records of a zip, as PKWARE's APPNOTE lays them out."""

from collections.abc import Iterator
from struct import Struct

from .._errors import MalformedError, explained
from ..codec._fields import to_text

LOCAL_SIGNATURE = b"PK\x03\x04"
CENTRAL_SIGNATURE = b"PK\x01\x02"
END_SIGNATURE = b"PK\x05\x06"
END64_SIGNATURE = b"PK\x06\x06"
LOCATOR_SIGNATURE = b"PK\x06\x07"
SIGNED_SIGNATURE = b"PK\x05\x05"
DESCRIPTOR_SIGNATURE = b"PK\x07\x08"

# signature, version needed, flags, method, time, date, CRC, stream size, size, name size, extra size
LOCAL = Struct("<4s5H3L2H")
# signature, version made by, version needed, flags, method, time, date, CRC, stream size, size,
# name size, extra size, comment size, disk, internal attributes, external attributes, offset
CENTRAL = Struct("<4s6H3L5H2L")
# signature, disk, the directory's disk, members on this disk, members, the directory's size and offset, comment size
END = Struct("<4s4H2LH")
# signature, size of the rest, version made by, version needed, and then as END without the comment size
END64 = Struct("<4sQ2H2L4Q")
# signature, disk of END64, offset of END64, disks
LOCATOR = Struct("<4sLQL")
# tag, size
EXTRA = Struct("<2H")

STORED, DEFLATE, BZIP2, LZMA, ZSTD = 0, 8, 12, 14, 93
ENCRYPTED, LZMA_END_MARK, HAS_DESCRIPTOR, UTF8_NAME = 0x41, 0x02, 0x08, 0x800
ZIP64_TAG, UNICODE_PATH_TAG = 0x0001, 0x7075

#: In a field of this width, this value means "see the zip64 record".
FULL_16, FULL_32 = 0xFFFF, 0xFFFFFFFF


class Member:
    """A central record, and what is learnt about the member later."""

    __slots__ = (
        *("attributes", "central", "crc", "extra", "flags", "method", "offset", "raw_name", "size", "stream_size"),
        *("descriptor_size", "end", "local", "name", "sha256"),
    )

    central: bytes
    raw_name: bytes
    extra: bytes
    flags: int
    method: int
    crc: int
    stream_size: int
    size: int
    attributes: int
    #: Where the local header is, counted from the start of the file.
    offset: int
    #: The zip path. A directory's has no `/` at its end.
    name: str
    #: The local header, once it has been checked, and else empty.
    local: bytes
    #: Set by the layout check: the size of the data descriptor, and where the next record starts.
    descriptor_size: int
    end: int
    #: Set once the content has been read to its end.
    sha256: bytes | None

    @property
    def is_directory(self) -> bool:
        return self.raw_name.endswith((b"/", b"\\"))

    @property
    def stream_start(self) -> int:
        return self.offset + len(self.local)

    @property
    def stream_end(self) -> int:
        return self.stream_start + self.stream_size

    def error(self, code: str, message: str) -> MalformedError:
        return explained(MalformedError(code, message, offset=self.offset, path=to_text(self.raw_name)))


def extra_fields(extra: bytes, wanted_tag: int) -> Iterator[tuple[int, bytes]]:
    """The position and the bytes of each field with this tag. Padding that is no field is passed over."""
    position = 0
    while position + EXTRA.size <= len(extra):
        tag, size = EXTRA.unpack_from(extra, position)
        position += EXTRA.size
        if tag == wanted_tag:
            yield position, extra[position : position + size]
        position += size


def widen(member: Member, extra: bytes, values: tuple[int, ...]) -> list[int]:
    """Replace each of `values` that is `FULL_32` by the next number of the zip64 extra field."""
    fields = [field for _, field in extra_fields(extra, ZIP64_TAG)]
    if not fields:
        return list(values)
    if len(set(fields)) > 1 or len(fields[0]) < 8 * values.count(FULL_32):
        raise member.error("zip-damaged", "its zip64 extra field is too short, or is repeated with other values")
    wide = (int.from_bytes(fields[0][at : at + 8], "little") for at in range(0, len(fields[0]), 8))
    return [next(wide) if value == FULL_32 else value for value in values]
