"""Zip wheels, put together record by record (APPNOTE.TXT 4.3), with any choice and any lie.

`zipfile` would not write most of them. A `Zip` starts as a plain wheel, and the catalogues change it in place.
"""

import bz2
import hashlib
import lzma
import struct
import zlib
from base64 import urlsafe_b64encode
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import zstandard

from wheel2._conformance.forge.origin import DIRECTORY_MODE, FILE_MODE

STORED, DEFLATE, BZIP2, LZMA, ZSTD = 0, 8, 12, 14, 93
FULL = 0xFFFFFFFF

#: Makes the line of `RECORD` for a path and its content.
Row = Callable[[str, bytes], str]


def digest(content: bytes, algorithm: str = "sha256") -> str:
    return urlsafe_b64encode(hashlib.new(algorithm, content, usedforsecurity=False).digest()).decode().rstrip("=")


def true_row(path: str, content: bytes, algorithm: str = "sha256") -> str:
    if "," in path or '"' in path:
        path = '"' + path.replace('"', '""') + '"'
    return f"{path},{algorithm}={digest(content, algorithm)},{len(content)}"


def extra_field(tag: int, data: bytes) -> bytes:
    return struct.pack("<2H", tag, len(data)) + data


def unicode_path(raw_name: bytes, name: str) -> bytes:
    """Info-ZIP's extra field that gives a member a second name."""
    return extra_field(0x7075, struct.pack("<BI", 1, zlib.crc32(raw_name)) + name.encode())


@dataclass(eq=False)
class Member:
    #: The zip path. A directory's ends with `/`.
    path: str
    content: bytes = b""
    mode: int = FILE_MODE
    #: The name in the headers, if that is not `path` in UTF-8, and the path in the wheel, if that is not `path`.
    spelling: bytes | None = None
    moves_to: str | None = None
    utf8_flag: bool = True
    #: By default the zip's own.
    row: Row | None = None
    method: int = DEFLATE
    level: int = 6
    #: A flush in the middle gives a sound stream that no level of zlib would make, as other libraries do.
    flush: bool = False
    #: The size of the data descriptor: 12 or 16, or 20 or 24 with wide sizes. The larger of each has a signature.
    descriptor: int = 0
    #: "used", or "leftover" for a zip64 extra field to which no number refers.
    zip64: str = ""
    date: int = 0x21
    extra: bytes = b""
    comment: bytes = b""
    #: Bytes between this member and the next.
    gap: bytes = b""
    in_directory: bool = True
    #: False facts, by their keys in `facts`: for all records, and for one record alone.
    lies: dict[str, Any] = field(default_factory=dict)
    local_lies: dict[str, Any] = field(default_factory=dict)
    descriptor_lies: dict[str, Any] = field(default_factory=dict)
    edit_stream: Callable[[bytes], bytes] = bytes

    @property
    def is_directory(self) -> bool:
        return self.path.endswith("/")

    def stream(self) -> bytes:
        if self.method == DEFLATE:
            deflater, half = zlib.compressobj(self.level, wbits=-15), len(self.content) // 2
            start = deflater.compress(self.content[:half]) + (deflater.flush(zlib.Z_FULL_FLUSH) if self.flush else b"")
            return start + deflater.compress(self.content[half:]) + deflater.flush()
        if self.method == LZMA:
            # The `.lzma` header has the properties and then a size. A zip has a version and then the properties.
            alone = lzma.compress(self.content, lzma.FORMAT_ALONE, preset=0)
            return b"\x09\x04\x05\x00" + alone[:5] + alone[13:]
        if self.method == BZIP2:
            return bz2.compress(self.content, 1)
        return zstandard.compress(self.content) if self.method == ZSTD else self.content

    def facts(self, stream: bytes, offset: int) -> dict[str, Any]:
        name = self.path.encode() if self.spelling is None else self.spelling
        flags = (self.utf8_flag and not name.isascii()) << 11 | bool(self.descriptor) << 3 | (self.method == LZMA) << 1
        numbers = {"crc": zlib.crc32(self.content), "packed": len(stream), "size": len(self.content), "offset": offset}
        return {"name": name, "flags": flags, "method": self.method, **numbers, **self.lies}

    def records(self, offset: int) -> tuple[bytes, bytes]:
        """All that stands before the next member, and the central record."""
        stream = self.edit_stream(self.stream())
        facts = self.facts(stream, offset)
        unknown = {"crc": 0, "packed": 0, "size": 0} if self.descriptor else {}
        fixed, rest, _ = self._header({**facts, **unknown, **self.local_lies}, ("size", "packed"))
        local = b"PK\x03\x04" + fixed + rest + stream + self._descriptor({**facts, **self.descriptor_lies}) + self.gap
        fixed, rest, offset = self._header(facts, ("size", "packed", "offset"))
        more = struct.pack("<3H2I", len(self.comment), 0, 0, self.mode << 16, offset)
        return local, b"PK\x01\x02\x2d\x03" + fixed + more + rest + self.comment

    def _header(self, facts: dict[str, Any], wide: tuple[str, ...]) -> tuple[bytes, bytes, int]:
        """The fields that both headers have, the name and extra fields, and the offset as the central one has it."""
        extra = self.extra
        if self.zip64:
            extra += extra_field(1, b"".join(struct.pack("<Q", facts[key]) for key in wide))
        if self.zip64 == "used":
            facts = {**facts, **dict.fromkeys(wide, FULL)}
        start = 45 if self.zip64 else 20, facts["flags"], facts["method"], 0, self.date
        sizes = facts["packed"], facts["size"], len(facts["name"]), len(extra)
        return struct.pack("<5H3I2H", *start, facts["crc"], *sizes), facts["name"] + extra, facts["offset"]

    def _descriptor(self, facts: dict[str, Any]) -> bytes:
        if not self.descriptor:
            return b""
        body = struct.pack("<I2Q" if self.descriptor > 16 else "<3I", facts["crc"], facts["packed"], facts["size"])
        return (b"PK\x07\x08" + body)[-self.descriptor :]


class Zip:
    """A plain wheel of `files`, to be made odd. Whoever changes it notes in `warnings` what a reader must then say."""

    def __init__(self, files: Mapping[str, bytes] = {}) -> None:
        #: None for a wheel that comes through a pipe.
        self.filename: str | None = "demo-1.0-py3-none-any.whl"
        self.stem = "demo-1.0"
        self.metadata = Member(self.info("METADATA"), b"Metadata-Version: 2.1\nName: demo\nVersion: 1.0\n")
        self.wheel = Member(self.info("WHEEL"), b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        self.record = Member(self.info("RECORD"), row=lambda path, _: f"{path},,")
        self.members = [*(Member(*file) for file in files.items()), self.metadata, self.wheel, self.record]
        self.row: Row = true_row
        #: From the lines of `RECORD` to its bytes.
        self.write_record: Callable[[list[str]], bytes] = lambda rows: "".join(f"{row}\n" for row in rows).encode()
        self.prefix = self.comment = self.suffix = b""
        self.offsets_skip_prefix = self.directory_backwards = self.zip64 = False
        #: False numbers for the end records: `disk`, `count`, `size` or `offset`.
        self.end_lies: dict[str, int] = {}
        self.edit: Callable[[bytes], bytes] = bytes
        #: A code for each time that it is due, with the path that it is about.
        self.warnings: list[tuple[str, str | None]] = []

    def info(self, path: str) -> str:
        return f"{self.stem}.dist-info/{path}"

    def add(self, path: str, content: bytes | None = None, *, warn: str = "", **choices: Any) -> Member:  # noqa: ANN401
        """Add a member before the structure. By default a file holds its own path, so that a mix-up shows."""
        if path.endswith("/"):
            member = Member(path, content or b"", DIRECTORY_MODE, **choices)
        else:
            member = Member(path, path.encode() if content is None else content, **choices)
        self.members.insert(max(0, len(self.members) - 3), member)
        if warn:
            self.warn(warn, path)
        return member

    def warn(self, code: str, path: str | None = None) -> None:
        self.warnings.append((code, path))

    def set(self, **choices: object) -> None:
        vars(self).update(choices)

    def set_each(self, **choices: object) -> None:
        for member in self.members:
            vars(member).update(choices)

    def respell(self, stem: str) -> None:
        for member in self.members:
            member.path = member.path.replace(f"{self.stem}.dist-info/", f"{stem}.dist-info/")
        self.stem = stem

    def files(self) -> dict[str, bytes]:
        """What the wheel holds, by zip path. `RECORD` is no part of that."""
        return {m.moves_to or m.path: m.content for m in self.members if m is not self.record and not m.is_directory}

    def executables(self) -> frozenset[str]:
        members = (m for m in self.members if m not in (self.record, self.metadata) and not m.is_directory)
        return frozenset(m.moves_to or m.path for m in members if m.mode >> 12 == 0o10 and m.mode & 0o111)

    def empty_directories(self) -> frozenset[str]:
        paths = [member.path for member in self.members]
        full = {parent for path in paths for parent in parents(path)} | {f"{self.stem}.data/headers/"}
        return frozenset(path[:-1] for path in paths if path.endswith("/") and path not in full)

    def build(self) -> bytes:
        listed = {member.path: member for member in self.members if not member.is_directory}
        rows = ((member.row or self.row)(path, member.content) for path, member in listed.items())
        self.record.content = self.write_record([row for row in rows if row])
        pieces, directory = [self.prefix], []
        offset = 0 if self.offsets_skip_prefix else len(self.prefix)
        for member in self.members:
            local, central = member.records(offset)
            pieces.append(local)
            directory += [central] * member.in_directory
            offset += len(local)
        pieces += directory[:: -1 if self.directory_backwards else 1]
        return self.edit(b"".join([*pieces, self._end(len(directory), sum(map(len, directory)), offset), self.suffix]))

    def _end(self, count: int, size: int, offset: int) -> bytes:
        start, end = b"", offset + size
        disk, count, size, offset = {
            "disk": 0,
            "count": count,
            "size": size,
            "offset": offset,
            **self.end_lies,
        }.values()
        if self.zip64:
            start = struct.pack("<4sQ2H2I4Q", b"PK\x06\x06", 44, 45, 45, disk, disk, count, count, size, offset)
            start += struct.pack("<4sIQI", b"PK\x06\x07", 0, end, 1)
            count, size, offset = 0xFFFF, FULL, FULL
        numbers = disk, disk, count & 0xFFFF, count & 0xFFFF, size, offset, len(self.comment)
        return start + struct.pack("<4s4H2IH", b"PK\x05\x06", *numbers) + self.comment


def parents(path: str) -> Iterable[str]:
    """The directories above a zip path, each with `/` at its end."""
    return (path[: at + 1] for at, character in enumerate(path[:-1]) if character == "/")
