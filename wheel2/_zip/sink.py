"""Writing any wheel as the canonical zip, which depends on its files alone (section 4 of `spec/zip.md`)."""

import stat
import struct
from collections.abc import Generator

from .._model.record import HashedFiles, true_record, zip_order
from .._support.content import Bytes, Content
from ..codec._paths import METADATA, NO_FILE, RECORD
from . import deflate, records
from .members import USUAL_LEVEL, MemberPacker, Recipe, Stream
from .records import FULL_16, FULL_32

_FIRST_DAY = 1 << 5 | 1  # 1980-01-01, the earliest that a zip can say.
_MADE_ON_UNIX = 3 << 8
_PLAIN_VERSION, _ZIP64_VERSION = 20, 45
_DOS_DIRECTORY = 0x10


def canonical_zip(files: HashedFiles, packer: MemberPacker) -> Generator[Bytes]:
    def stream_of(key: int | str, content: Content) -> Stream:
        return packer.stream(Recipe(key, USUAL_LEVEL, deflate.quick()), content)

    wheel = files.source
    table, dist_info = wheel.table, wheel.header.dist_info
    streams: dict[int | str, Stream] = {index: stream_of(index, files.content(index)) for index in table.stored}
    packer.expect(streams.values())
    packer.pack_all()
    record = true_record(wheel, files.digests)  # Only now, when the files have been hashed on their way to the packer.
    for key, content in ((NO_FILE, b""), (METADATA, wheel.metadata), (RECORD, record)):
        streams[key] = stream_of(key, Content.of(content))

    members: list[tuple[str, int, int | str]] = []
    for index in zip_order(table):
        if table.owners[index] == NO_FILE:
            members.append((table.names[index] + "/", stat.S_IFDIR | 0o755, NO_FILE))
        else:
            permissions = 0o755 if table.is_executable(index) else 0o644
            members.append((table.names[index], stat.S_IFREG | permissions, table.owners[index]))
    members += [(f"{dist_info}/{name}", stat.S_IFREG | 0o644, name) for name in (METADATA, RECORD)]

    directory = []
    offset = 0
    for name, mode, key in members:
        stream = streams[key]
        while not stream.is_done:
            stream.advance()
        smaller = stream if stream.size < stream.content.size else stream.content
        local, central = member_records(name, mode, stream.crc, stream.content.size, smaller.size, offset)
        directory.append(central)
        yield local
        yield from smaller.pieces()
        offset += len(local) + smaller.size
    yield from directory
    yield end_records(len(directory), sum(map(len, directory)), offset)


def member_records(name: str, mode: int, crc: int, size: int, stream_size: int, offset: int) -> tuple[bytes, bytes]:
    """The local header and the central record. A stream that is smaller than its content is a deflated one."""
    raw_name = name.encode()
    method = records.DEFLATE if stream_size < size else records.STORED
    wide_sizes = [size, stream_size] if size >= FULL_32 else []
    wide_offset = [offset] if offset >= FULL_32 else []
    version = _ZIP64_VERSION if wide_sizes or wide_offset else _PLAIN_VERSION
    sizes = (FULL_32, FULL_32) if wide_sizes else (stream_size, size)
    shared = version, 0 if name.isascii() else records.UTF8_NAME, method, 0, _FIRST_DAY, crc, *sizes, len(raw_name)
    attributes = mode << 16 | (_DOS_DIRECTORY if stat.S_ISDIR(mode) else 0)

    extra = _zip64_extra(wide_sizes)
    local = records.LOCAL.pack(records.LOCAL_SIGNATURE, *shared, len(extra)) + raw_name + extra
    extra = _zip64_extra(wide_sizes + wide_offset)
    rest = len(extra), 0, 0, 0, attributes, min(offset, FULL_32)
    central = records.CENTRAL.pack(records.CENTRAL_SIGNATURE, _MADE_ON_UNIX | version, *shared, *rest)
    return local, central + raw_name + extra


def _zip64_extra(numbers: list[int]) -> bytes:
    return struct.pack(f"<2H{len(numbers)}Q", records.ZIP64_TAG, 8 * len(numbers), *numbers) if numbers else b""


def end_records(count: int, size: int, offset: int) -> bytes:
    narrow = min(count, FULL_16), min(count, FULL_16), min(size, FULL_32), min(offset, FULL_32)
    end = records.END.pack(records.END_SIGNATURE, 0, 0, *narrow, 0)
    if count < FULL_16 and max(size, offset) < FULL_32:
        return end
    start = records.END64_SIGNATURE, records.END64.size - 12, _ZIP64_VERSION, _ZIP64_VERSION
    end64 = records.END64.pack(*start, 0, 0, count, count, size, offset)
    return end64 + records.LOCATOR.pack(records.LOCATOR_SIGNATURE, 0, offset + size, 1) + end
