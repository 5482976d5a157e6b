"""A plain decoder for the wheel2 format, written from format.md, origin.md and delta.md, and in their order.

`decode` checks a file and describes it. `rebuild` gives back the zip that it was converted from. Run as a script, this
speaks both protocols of conformance.md. Every check is one call of `require`, with the rule's id and its error code.
"""

import base64
import bisect
import collections
import functools
import hashlib
import itertools
import json
import operator
import os
import re
import sys
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import blake3
import zstandard

KIB, MIB, GIB = 2**10, 2**20, 2**30

# Section 11. Each limit is checked where the number that it bounds is read.
MAX_COUNT = 1_000_000
MAX_UNPACKED = 64 * GIB
MAX_METADATA = 16 * MIB
MAX_PATH = 4096
MAX_LISTING = 256 * MIB


class Refused(Exception):
    """The file breaks `rule`, whose error code is `code`."""

    def __init__(self, rule: str, code: str) -> None:
        super().__init__(rule, code)
        self.rule = rule
        self.code = code

    def __str__(self) -> str:
        return f"{self.code} ({self.rule})"


def require(condition: object, rule: str, code: str) -> None:
    if not condition:
        raise Refused(rule, code)


# 1. Basic types


class Fields:
    """Reads the fields of a container in order. To run past its end is to break its layout rule."""

    def __init__(self, data: bytes, rule: str, code: str) -> None:
        self.data = data
        self.position = 0
        self.layout = rule, code

    def left(self) -> int:
        return len(self.data) - self.position

    def take(self, size: int) -> bytes:
        require(size <= self.left(), *self.layout)
        self.position += size
        return self.data[self.position - size : self.position]

    def rest(self) -> bytes:
        return self.take(self.left())

    def byte(self) -> int:
        return self.take(1)[0]

    def little_endian(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little")

    def terminated(self) -> bytes:
        end = self.data.find(0, self.position)
        require(end != -1, *self.layout)
        return self.take(end + 1 - self.position)[:-1]

    def varint(self) -> int:
        value = length = 0
        while True:
            byte = self.byte()
            value |= (byte & 0x7F) << (7 * length)
            length += 1
            require(length == 1 or byte != 0x00, "VARINT-1", "varint-padded")
            require(length < 10 or byte <= 0x01, "VARINT-2", "varint-overflow")
            if byte < 0x80:
                return value

    def count(self) -> int:
        count = self.varint()
        require(count <= MAX_COUNT, "LIMIT-1", "limit-entries")
        return count

    def string(self) -> bytes:
        return self.take(self.varint())

    def step(self) -> int:
        n = self.varint()
        return n // 2 if n % 2 == 0 else -(n + 1) // 2

    def varints(self, count: int) -> list[int]:
        return [self.varint() for _ in range(count)]

    def steps(self, count: int) -> list[int]:
        return list(itertools.accumulate(self.step() for _ in range(count)))


def is_utf8(text: bytes) -> bool:
    try:
        text.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True


# 2. Framing

MAGIC = b"\xadPYWHL\r\n\x1a\n"


class Chunk(NamedTuple):
    type: bytes
    data: bytes
    checksum: bytes


def check_magic(data: bytes) -> None:
    agrees = MAGIC.startswith(data[:10])
    translated = not agrees and data.startswith((b"\xadPYWHL\r", b"\xadPYWHL\n"))
    recoded = data.startswith((b"\x2dPYWHL", b"\xc2\xadPYWHL", b"\xef\xbf\xbdPYWHL"))
    zipped = data.startswith((b"PK\x03\x04", MAGIC + b"\x01"))
    require(not translated, "FRAME-2", "line-ends")
    require(not recoded, "FRAME-3", "high-bit")
    require(not zipped, "FRAME-4", "zip-wheel")
    require(data and agrees, "FRAME-1", "not-a-wheel")


def read_chunks(data: bytes) -> list[Chunk]:
    check_magic(data)
    file = Fields(data, "FRAME-6", "truncated")
    preamble = file.take(11)
    require(preamble[10] == 0x02, "FRAME-5", "unknown-version")

    key = blake3.blake3(preamble).digest()
    chunks: list[Chunk] = []
    while not chunks or chunks[-1].type != b"WEND":
        length = file.varint()
        chunk = Chunk(type=file.take(4), data=file.take(length), checksum=file.take(32))
        checksum = blake3.blake3(chunk.type + chunk.data, key=key).digest()
        require(chunk.checksum == checksum, "FRAME-7", "checksum")
        chunks.append(chunk)
        key = chunk.checksum
    require(chunks[-1].data == b"", "FRAME-8", "end-not-empty")
    require(file.left() == 0, "FRAME-9", "trailing-bytes")
    return chunks


# 3. Chunk order


def is_critical(chunk_type: bytes) -> bool:
    return not chunk_type[0] & 0x20


def check_order(types: list[bytes]) -> None:
    critical = list(filter(is_critical, types))
    require(set(critical) <= {b"WHDR", b"META", b"FILE", b"DATA", b"WEND"}, "ORDER-1", "unknown-critical")
    blocks = [b"DATA"] * types.count(b"DATA")
    require(len(blocks) >= 1, "ORDER-2", "chunk-order")
    require(critical == [b"WHDR", b"META", b"FILE", *blocks, b"WEND"], "ORDER-2", "chunk-order")
    require(is_critical(types[0]), "ORDER-3", "chunk-order")
    first = types.index(b"DATA")
    require(types[first : first + len(blocks)] == blocks, "ORDER-4", "chunk-order")


# 4. Blocks

STORED, ZSTD, ZSTD_X86 = 0x00, 0x01, 0x03
MAX_BLOCK = 64 * MIB
MAX_WINDOW = 64 * MIB


def block_size(block: bytes) -> int:
    """Check all that can be checked without decompressing, and return the size of the content."""
    require(len(block) >= 1, "BLOCK-1", "block-empty")
    codec, body = block[0], block[1:]
    require(codec in (STORED, ZSTD, ZSTD_X86), "BLOCK-2", "unknown-codec")
    require(len(body) <= MAX_BLOCK, "BLOCK-3", "block-size")
    return len(body) if codec == STORED else frame_size(body)


def frame_size(body: bytes) -> int:
    """Walk a Zstandard frame by RFC 8878, section 3.1.1, and return the content size that it declares."""
    require(body.startswith(b"\x28\xb5\x2f\xfd"), "BLOCK-4", "zstd-magic")
    frame = Fields(body[4:], "BLOCK-8", "zstd-corrupt")
    descriptor = frame.byte()
    single_segment = descriptor & 0x20
    has_checksum = descriptor & 0x04
    size_width = (1 if single_segment else 0, 2, 4, 8)[descriptor >> 6]
    require(size_width != 0, "BLOCK-5", "zstd-no-size")
    require(descriptor & 0x03 == 0, "BLOCK-6", "zstd-dictionary")

    window = 0
    if not single_segment:
        exponent, mantissa = divmod(frame.byte(), 8)
        window = (KIB << exponent) // 8 * (8 + mantissa)
        require(window <= MAX_WINDOW, "BLOCK-7", "zstd-window")
    size = frame.little_endian(size_width) + (256 if size_width == 2 else 0)
    require(size != 0, "BLOCK-5", "zstd-no-size")
    require(size <= MAX_BLOCK, "BLOCK-3", "block-size")
    require(single_segment or window >= size, "BLOCK-7", "zstd-window")

    last = False
    while not last:
        header = frame.little_endian(3)
        last, run_of_one_byte, length = header & 1 == 1, header >> 1 & 3 == 1, header >> 3
        require(length <= min(window or size, 128 * KIB), "BLOCK-8", "zstd-corrupt")
        frame.take(1 if run_of_one_byte else length)
    frame.take(4 if has_checksum else 0)
    require(frame.left() == 0, "BLOCK-9", "zstd-trailing")
    return size


def undo_x86_filter(filtered: bytes) -> bytes:
    data = bytearray(filtered)
    plausible = (0x00, 0xFF)
    recent: list[int] = []  # The opcodes in the last three bytes that were passed over.
    resume = 0
    for opcode in re.finditer(rb"[\xe8\xe9]", filtered[:-4]):
        at = opcode.start()
        if at < resume:  # The byte is part of the operand that was just converted.
            continue
        recent = [earlier for earlier in recent if at - earlier <= 3]
        if data[at + 4] not in plausible or len(recent) > 1 or (recent and data[recent[0] + 4] in plausible):
            recent.append(at)
            continue

        resume = at + 5
        value = (int.from_bytes(data[at + 1 : resume], "little") - resume) % 2**32
        if recent:
            bits = 32 - 8 * (at - recent[0])
            if (value >> (bits - 8)) & 0xFF in plausible:
                value = ((value ^ (2**bits - 1)) - resume) % 2**32
        data[at + 1 : at + 4] = value.to_bytes(4, "little")[:3]
        data[at + 4] = 0xFF if value & 2**24 else 0x00
    return bytes(data)


def read_block(block: bytes) -> bytes:
    size = block_size(block)
    if block[0] == STORED:
        return block[1:]
    try:
        # A one-shot call never writes more than the declared size. A streaming one can.
        content = zstandard.ZstdDecompressor().decompress(block[1:])
    except zstandard.ZstdError:
        raise Refused("BLOCK-8", "zstd-corrupt") from None
    require(len(content) == size, "BLOCK-8", "zstd-corrupt")
    return undo_x86_filter(content) if block[0] == ZSTD_X86 else content


# 5. WHDR

HEADER_PATTERNS = {
    "name": r"[A-Za-z0-9][A-Za-z0-9._]*",
    "version": r"[A-Za-z0-9][A-Za-z0-9._+!]*",
    "build": r"([0-9][A-Za-z0-9._+]*)?",
    "python": r"[A-Za-z_][A-Za-z0-9_]*(\.[A-Za-z0-9_]+)*",
    "abi": r"[A-Za-z0-9_]+(\.[A-Za-z0-9_]+)*",
    "platform": r"[A-Za-z0-9_]+(\.[A-Za-z0-9_]+)*",
    "variant": r"([a-z0-9_.]+)?",
    "stem": r"[A-Za-z0-9][A-Za-z0-9._+!-]*",
}


def normalise(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name.lower())


def read_header(data: bytes) -> dict[str, str]:
    require(len(data) <= 4096, "HEAD-1", "header-layout")
    fields = Fields(data, "HEAD-1", "header-layout")
    header = {field: fields.string().decode("latin-1") for field in HEADER_PATTERNS}
    require(fields.left() == 0, "HEAD-1", "header-layout")

    for field, pattern in HEADER_PATTERNS.items():
        require(re.fullmatch(pattern, header[field]), "HEAD-2", "header-field")

    stem = header["stem"]
    projects = [stem] + [stem[:index] for index, character in enumerate(stem) if character == "-"]
    require(normalise(header["name"]) in map(normalise, projects), "HEAD-3", "header-stem")
    return header


# 6. META


def read_metadata(data: bytes) -> bytes:
    require(block_size(data) <= MAX_METADATA, "LIMIT-3", "limit-metadata")
    return read_block(data)


# 7. FILE

ROOT_NAMES = ("dist-info", "site", "purelib", "platlib", "scripts", "headers", "data")
DIST_INFO, SITE, PURELIB, PLATLIB = range(4)
SCHEMES = [name.encode() for name in ROOT_NAMES[2:]]

KIND_NAMES = ("file", "executable", "directory", "symlink", "file", "executable")
DIRECTORY, LINK = 2, 3
ORIGINALS = (0, 1)  # The kinds whose content is in the content stream.
COPIES = (4, 5)
FILES = ORIGINALS + COPIES


class Entry(NamedTuple):
    root: int
    path: bytes
    kind: int
    number: int  # 0 unless the entry is a file.
    target: bytes  # Empty unless the entry is a link.


def zip_path(stem: bytes, root: int, path: bytes) -> bytes:
    if root == DIST_INFO:
        return stem + b".dist-info/" + path
    if root == SITE:
        return path
    return stem + b".data/" + ROOT_NAMES[root].encode() + b"/" + path


def read_table(data: bytes) -> list[Entry]:
    table = Fields(read_block(data), "TABLE-1", "table-layout")
    count = table.count()
    roots = table.take(count)
    kinds = table.take(count)
    require(all(root <= 6 for root in roots), "TABLE-2", "table-root")
    require(all(kind <= 5 for kind in kinds), "TABLE-3", "table-kind")
    numbers = [table.varint() if kind in FILES else 0 for kind in kinds]
    paths = [table.terminated() for _ in kinds]
    targets = [table.terminated() if kind == LINK else b"" for kind in kinds]
    require(table.left() == 0, "TABLE-1", "table-layout")
    require(all(len(path) <= MAX_PATH for path in paths), "LIMIT-4", "limit-path")
    require(all(len(target) <= MAX_PATH for target in targets), "LIMIT-4", "limit-path")
    return list(map(Entry, roots, paths, kinds, numbers, targets))


def check_table(entries: list[Entry]) -> None:
    for before, after in itertools.pairwise(entries):
        require((before.root, before.path) < (after.root, after.path), "TABLE-4", "table-order")
    for index, entry in enumerate(entries):
        if entry.kind in COPIES:
            require(entry.number < index, "TABLE-5", "table-copy")
            require(entries[entry.number].kind in ORIGINALS, "TABLE-5", "table-copy")
    dist_info_files = [entry.path for entry in entries if entry.root == DIST_INFO and entry.kind in FILES]
    require(b"WHEEL" in dist_info_files, "TABLE-6", "wheel-missing")


def check_spelling(path: bytes, instead: tuple[str, str] | None = None) -> None:
    """PATH-1 to PATH-4. The rest of a link's target breaks a rule of its own instead."""

    def check(condition: object, rule: str, code: str) -> None:
        require(condition, *(instead or (rule, code)))

    check(is_utf8(path), "PATH-1", "path-encoding")
    check({b"", b".", b".."}.isdisjoint(path.split(b"/")), "PATH-2", "path-segment")
    check(b"\\" not in path, "PATH-3", "path-character")
    check(not re.search(r"[\x00-\x1f\x7f-\x9f]", path.decode()), "PATH-3", "path-character")
    check(not re.match(rb"[A-Za-z]:", path), "PATH-4", "path-drive")


def check_nothing_beneath(entry: Entry, entries: list[Entry]) -> None:
    # The table is sorted, so if any path starts with the prefix, the first one from the prefix on does.
    prefix = entry.path + b"/"
    index = bisect.bisect_left(entries, (entry.root, prefix))
    if index < len(entries) and entries[index].root == entry.root:
        require(not entries[index].path.startswith(prefix), "PATH-5", "path-beneath")


def check_not_reserved(entry: Entry, stem: bytes) -> None:
    first, second, *_ = [*entry.path.split(b"/"), b""]
    if entry.root in (SITE, PURELIB, PLATLIB):
        require(first.lower() != stem.lower() + b".dist-info", "PATH-6", "path-reserved")
    if entry.root == SITE:
        require(not first.endswith(b".dist-info"), "PATH-7", "path-reserved")
        require(not (first.endswith(b".data") and second in SCHEMES), "PATH-8", "path-reserved")
        require(entry.path != stem + b".data", "PATH-8", "path-reserved")
    if entry.root == DIST_INFO:
        require(first not in (b"METADATA", b"RECORD"), "PATH-9", "path-reserved")


def count_directories(entries: list[Entry]) -> int:
    """The table is sorted, so a directory on an entry's path is new unless it is on that of the entry before."""
    count = 0
    before: list[tuple[int, bytes]] = []
    for entry in entries:
        segments = [(entry.root, segment) for segment in entry.path.split(b"/")]
        directories = segments if entry.kind == DIRECTORY else segments[:-1]
        shared = sum(itertools.takewhile(bool, map(operator.eq, before, directories)))
        count += len(directories) - shared
        before = directories
    return count


def check_paths(entries: list[Entry], stem: bytes) -> None:
    for entry in entries:
        check_spelling(entry.path)
    for entry in entries:
        check_nothing_beneath(entry, entries)
        check_not_reserved(entry, stem)
    require(count_directories(entries) <= MAX_COUNT, "LIMIT-1", "limit-entries")


def resolve(link: Entry) -> bytes:
    ups = 0
    while link.target.startswith(b"../", 3 * ups):
        ups += 1
    rest = link.target[3 * ups :]
    check_spelling(rest, instead=("LINK-1", "link-target"))
    parents = link.path.split(b"/")[:-1]
    require(ups <= len(parents), "LINK-2", "link-escape")
    return b"/".join([*parents[: len(parents) - ups], rest])


def find_sources(entries: list[Entry]) -> dict[int, int]:
    """Map the index of each file and link to that of the entry of kind 0 or 1 that has its content."""
    sources = {index: index for index, entry in enumerate(entries) if entry.kind in ORIGINALS}
    sources |= {index: entry.number for index, entry in enumerate(entries) if entry.kind in COPIES}
    linkable = {(entry.root, entry.path): index for index, entry in enumerate(entries) if entry.kind != DIRECTORY}
    for index in linkable.values():
        followed = set()
        while index not in sources:
            require(index not in followed, "LINK-4", "link-cycle")
            followed.add(index)
            place = entries[index].root, resolve(entries[index])
            require(place in linkable, "LINK-3", "link-dangling")
            index = linkable[place]
        sources |= dict.fromkeys(followed, sources[index])
    return sources


# 8. DATA


class Content(NamedTuple):
    size: int
    sha256: bytes
    data: bytes  # Empty unless it was asked for: only a rebuild needs it.


def read_stream(chunks: list[bytes], stream_size: int) -> Iterator[bytes]:
    """Check every position and size at once. Return the content stream, to be decoded one block at a time."""
    blocks, position = [], 0
    for data in chunks:
        fields = Fields(data, "DATA-1", "data-layout")
        require(fields.varint() == position, "DATA-2", "data-position")
        block = fields.rest()
        size = block_size(block)
        require(size > 0 or (stream_size == 0 and len(chunks) == 1), "DATA-3", "data-empty")
        blocks.append(block)
        position += size
    require(position == stream_size, "DATA-4", "data-size")
    return map(read_block, blocks)


def read_contents(chunks: list[bytes], entries: list[Entry], keep: bool) -> dict[int, Content]:
    """Cut the content stream into the contents of the entries of kind 0 and 1, by index."""
    sizes = {index: entry.number for index, entry in enumerate(entries) if entry.kind in ORIGINALS}
    stream = read_stream(chunks, sum(sizes.values()))
    contents = {}
    unread = memoryview(b"")
    for index, size in sizes.items():
        sha256, pieces, missing = hashlib.sha256(), [], size
        while missing:
            unread = unread or memoryview(next(stream))
            piece, unread = unread[:missing], unread[missing:]
            missing -= len(piece)
            sha256.update(piece)
            if keep:
                pieces.append(piece)
        contents[index] = Content(size, sha256.digest(), b"".join(pieces))
    return contents


# 9. teXT


def read_note(data: bytes) -> list[str]:
    fields = Fields(data, "TEXT-1", "text-layout")
    key, value = fields.string(), fields.rest()
    require(1 <= len(key) <= 255, "TEXT-2", "text-key")
    require(all(0x21 <= byte <= 0x7E for byte in key), "TEXT-2", "text-key")
    require(b"=" not in key, "TEXT-2", "text-key")
    require(is_utf8(value), "TEXT-3", "text-value")
    return [key.decode(), value.decode()]


def read_notes(chunks: list[bytes]) -> list[list[str]]:
    require(sum(map(len, chunks)) <= MAX_METADATA, "LIMIT-3", "limit-metadata")
    return [read_note(data) for data in chunks]


# origin.md: oRIG

METADATA, RECORD, FIRST_ENTRY = range(3)  # Subjects.
AS_IT_IS, KEPT = 0, 10  # Packings. Those between are deflate levels.
STYLE_ESCAPES = (0x00, 0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0x07, 0x08, 0x09)
ROW_ESCAPES = (0x00, 0x09, 0x0A, 0x0B)


class Style(NamedTuple):
    head: bytes
    tail: bytes
    central: bytes


class Member(NamedTuple):
    subject: int
    depth: int
    style: Style
    packing: int
    kept: bytes  # Empty unless the packing is KEPT.


class Origin(NamedTuple):
    size: int
    sha256: bytes
    prefix: bytes
    base: int
    trailer: bytes
    members: list[Member]
    central_order: list[int]
    rows: list[tuple[Member, bytes]]


def subject_path(subject: int, stem: bytes, entries: list[Entry]) -> bytes:
    if subject == METADATA:
        return zip_path(stem, DIST_INFO, b"METADATA")
    if subject == RECORD:
        return zip_path(stem, DIST_INFO, b"RECORD")
    entry = entries[subject - FIRST_ENTRY]
    return zip_path(stem, entry.root, entry.path)


def check_origin_place(types: list[bytes]) -> None:
    require(types.count(b"oRIG") <= 1, "ORIG-1", "origin-place")
    require(b"oRIG" not in types[: types.index(b"DATA")], "ORIG-1", "origin-place")


def read_template(plan: Fields, allowed: tuple[int, ...]) -> bytes:
    template = plan.string()
    for escape in re.finditer(rb"\xff(.?)", template, re.DOTALL):
        require(escape[1] and escape[1][0] in allowed, "ORIG-3", "origin-template")
    return template


def read_members(plan: Fields, kept: Fields, entries: list[Entry]) -> list[Member]:
    styles = [Style(*(read_template(plan, STYLE_ESCAPES) for _ in Style._fields)) for _ in range(plan.count())]
    count = plan.count()
    subjects = plan.steps(count)
    depths = plan.varints(count)
    style_of_each = plan.varints(count)
    packings = plan.varints(count)

    # How many segments the zip path of each subject has. Any stem will do, since none has a `/`.
    segments = [subject_path(subject, b"STEM", entries).count(b"/") + 1 for subject in range(2 + len(entries))]
    members = []
    for subject, depth, style, packing in zip(subjects, depths, style_of_each, packings, strict=True):
        require(0 <= subject < len(segments), "ORIG-2", "origin-layout")
        require(depth < segments[subject], "ORIG-2", "origin-layout")
        require(style < len(styles), "ORIG-2", "origin-layout")
        require(packing <= KEPT, "ORIG-2", "origin-layout")
        stream = kept.take(plan.varint()) if packing == KEPT else b""
        members.append(Member(subject, depth, styles[style], packing, stream))
    require(kept.left() == 0, "ORIG-2", "origin-layout")
    return members


def read_rows(plan: Fields, members: list[Member]) -> list[tuple[Member, bytes]]:
    templates = [read_template(plan, ROW_ESCAPES) for _ in range(plan.count())]
    count = plan.count()
    row_members = plan.steps(count)
    template_of_each = plan.varints(count)

    rows = []
    for member, template in zip(row_members, template_of_each, strict=True):
        require(0 <= member < len(members), "ORIG-2", "origin-layout")
        require(template < len(templates), "ORIG-2", "origin-layout")
        rows.append((members[member], templates[template]))
    return rows


def read_origin(data: bytes, entries: list[Entry]) -> Origin:
    fields = Fields(data, "ORIG-2", "origin-layout")
    size = fields.varint()
    require(size <= MAX_UNPACKED, "LIMIT-2", "limit-unpacked")
    sha256 = fields.take(32)
    plan = Fields(read_block(fields.string()), "ORIG-2", "origin-layout")

    prefix, base, trailer = plan.string(), plan.varint(), plan.string()
    require(base <= len(prefix), "ORIG-2", "origin-layout")
    members = read_members(plan, fields, entries)
    central_order = plan.steps(len(members))
    require(sorted(central_order) == list(range(len(members))), "ORIG-2", "origin-layout")
    rows = read_rows(plan, members)
    require(plan.left() == 0, "ORIG-2", "origin-layout")

    covered = {member.subject for member in members if member.depth == 0}
    require(METADATA in covered, "ORIG-4", "origin-coverage")
    require(all(FIRST_ENTRY + index in covered for index in range(len(entries))), "ORIG-4", "origin-coverage")
    return Origin(size, sha256, prefix, base, trailer, members, central_order, rows)


# origin.md: pROF


class ProofRecord(NamedTuple):
    member: int
    stream_size: int
    crc: int


class Proof(NamedTuple):
    sha256: bytes
    records: list[ProofRecord]


def check_proof_place(types: list[bytes]) -> None:
    require(types.count(b"pROF") <= 1, "PROOF-1", "proof-place")
    require(b"pROF" not in types[: types.index(b"DATA")], "PROOF-1", "proof-place")


def read_proof(data: bytes) -> Proof:
    fields = Fields(data, "PROOF-2", "proof-layout")
    sha256 = fields.take(32)
    records = [ProofRecord(fields.varint(), fields.varint(), fields.little_endian(4)) for _ in range(fields.count())]
    require(fields.left() == 0, "PROOF-2", "proof-layout")
    for before, after in itertools.pairwise(records):
        require(before.member < after.member, "PROOF-2", "proof-layout")
    return Proof(sha256, records)


# delta.md

ZSTD_DELTA = b"\x04"


class BaseBlock(NamedTuple):
    start: int
    end: int
    cost: int
    block: bytes


def split_position(data: bytes) -> tuple[int, bytes]:
    chunk = Fields(data, "DATA-1", "data-layout")
    return chunk.varint(), chunk.rest()


def read_base(base: bytes, digest: bytes) -> list[BaseBlock]:
    try:
        chunks = read_chunks(base)
    except Refused:
        raise Refused("DELTA-6", "base-mismatch") from None
    require(chunks[-1].checksum == digest, "DELTA-6", "base-mismatch")
    require(all(chunk.type != b"BASE" for chunk in chunks), "DELTA-7", "base-is-delta")
    check_order([chunk.type for chunk in chunks])

    stream = [chunk.data for chunk in chunks if chunk.type == b"DATA"]
    table = read_table(next(chunk.data for chunk in chunks if chunk.type == b"FILE"))
    read_stream(stream, sum(entry.number for entry in table if entry.kind in ORIGINALS))  # Only for its checks.
    blocks = []
    for data in stream:
        start, block = split_position(data)
        size = block_size(block)
        blocks.append(BaseBlock(start, start + size, max(size, len(data), 64 * KIB), block))
    return blocks


def read_ranges(body: bytes, base: list[BaseBlock]) -> tuple[dict[int, list[slice]], bytes]:
    """Return the parts that the ranges take from each block of the base, by its index, and the frame."""
    require(len(body) <= MAX_BLOCK, "BLOCK-3", "block-size")
    layout = Fields(body, "DELTA-4", "range-layout")
    count = layout.varint()
    require(1 <= count <= 65536, "DELTA-4", "range-layout")
    numbers = layout.varints(2 * count)
    sizes = numbers[1::2]
    require(all(sizes) and 8 <= sum(sizes) <= 64 * MIB, "DELTA-4", "range-layout")
    edges = list(itertools.accumulate(numbers))
    require(edges[-1] <= base[-1].end, "DELTA-5", "base-range")

    parts = collections.defaultdict(list)
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        first, last = (bisect.bisect(base, at, key=lambda block: block.end) for at in (start, end - 1))
        for index in range(first, last + 1):
            parts[index].append(slice(max(start - base[index].start, 0), end - base[index].start))
    return parts, layout.rest()


def read_delta_block(parts: dict[int, list[slice]], frame: bytes, base: list[BaseBlock]) -> bytes:
    declared = frame_size(frame)
    prefix = bytearray()
    for index, slices in parts.items():
        drawn_on = read_block(base[index].block)
        prefix += b"".join(drawn_on[part] for part in slices)
    dictionary = zstandard.ZstdCompressionDict(bytes(prefix), dict_type=zstandard.DICT_TYPE_RAWCONTENT)
    try:
        decoded = zstandard.ZstdDecompressor(dict_data=dictionary).decompress(frame)
    except zstandard.ZstdError:
        raise Refused("BLOCK-8", "zstd-corrupt") from None
    require(len(decoded) == declared, "BLOCK-8", "zstd-corrupt")
    return decoded


def without_base(chunks: list[Chunk], base_file: bytes) -> list[Chunk]:
    """Turn a delta's chunks into those of a wheel that stands alone: drop BASE, and store each block of codec 04."""
    required = [chunk.type for chunk in chunks if is_critical(chunk.type)]
    others = [chunk for chunk in chunks if chunk.type != b"BASE"]
    check_order([chunk.type for chunk in others])
    require(required.count(b"BASE") == 1 and required[3] == b"BASE", "DELTA-1", "chunk-order")
    wanted = next(chunk.data for chunk in chunks if chunk.type == b"BASE")
    require(re.fullmatch(rb"[\x21-\x7e]{1,4096}", wanted[32:]), "DELTA-2", "base-layout")
    base = read_base(base_file, wanted[:32])

    drawing, cost = {}, 0
    for index, chunk in enumerate(others):
        if chunk.type in (b"META", b"FILE"):  # Anywhere else, BLOCK-2 refuses it under the same code.
            require(not chunk.data.startswith(ZSTD_DELTA), "DELTA-3", "unknown-codec")
        if chunk.type == b"DATA" and (block := split_position(chunk.data)[1]).startswith(ZSTD_DELTA):
            parts, frame = read_ranges(block[1:], base)
            cost += sum(base[touched].cost for touched in parts)
            require(cost <= MAX_UNPACKED, "LIMIT-6", "limit-unpacked")
            drawing[index] = chunk.data.removesuffix(block), parts, frame
    for index, (position, parts, frame) in drawing.items():
        others[index] = others[index]._replace(data=position + bytes([STORED]) + read_delta_block(parts, frame, base))
    return others


# The whole file


class Wheel(NamedTuple):
    digest: bytes
    header: dict[str, str]
    metadata: bytes
    entries: list[Entry]
    contents: dict[int, Content]  # Of each file and link, by index.
    notes: list[list[str]]
    origin: Origin | None
    proof: Proof | None


def read_wheel(data: bytes, for_rebuild: bool, base: bytes | None = None) -> Wheel:
    chunks = read_chunks(data)
    if base is not None and any(chunk.type == b"BASE" for chunk in chunks):
        chunks = without_base(chunks, base)
    types = [chunk.type for chunk in chunks]
    check_order(types)

    def data_of(chunk_type: bytes) -> list[bytes]:
        return [chunk.data for chunk in chunks if chunk.type == chunk_type]

    header = read_header(data_of(b"WHDR")[0])
    metadata = read_metadata(data_of(b"META")[0])

    entries = read_table(data_of(b"FILE")[0])
    check_table(entries)
    check_paths(entries, header["stem"].encode())
    sources = find_sources(entries)
    unpacked = sum(entries[source].number for source in sources.values())
    require(unpacked <= MAX_UNPACKED, "LIMIT-2", "limit-unpacked")

    originals = read_contents(data_of(b"DATA"), entries, keep=for_rebuild and b"oRIG" in types)
    contents = {index: originals[source] for index, source in sources.items()}
    notes = read_notes(data_of(b"teXT"))

    check_origin_place(types)
    origin = read_origin(data_of(b"oRIG")[0], entries) if b"oRIG" in types else None
    check_proof_place(types)
    proof = read_proof(data_of(b"pROF")[0]) if b"pROF" in types else None
    return Wheel(chunks[-1].checksum, header, metadata, entries, contents, notes, origin, proof)


def describe_entry(wheel: Wheel, index: int) -> dict[str, Any]:
    entry = wheel.entries[index]
    description = {"root": ROOT_NAMES[entry.root], "path": entry.path.decode(), "kind": KIND_NAMES[entry.kind]}
    if entry.kind in FILES:
        return {**description, "size": wheel.contents[index].size, "sha256": wheel.contents[index].sha256.hex()}
    if entry.kind == LINK:
        return {**description, "target": entry.target.decode()}
    return description


def decode(data: bytes, base: bytes | None = None) -> dict[str, Any]:
    """Check a file and return its description, as conformance.md defines it. Raise `Refused` if it breaks a rule.

    Without `base`, this is a decoder that does not know deltas.
    """
    wheel = read_wheel(data, for_rebuild=False, base=base)
    return {
        "digest": wheel.digest.hex(),
        "header": wheel.header,
        "metadata_sha256": hashlib.sha256(wheel.metadata).hexdigest(),
        "entries": [describe_entry(wheel, index) for index in range(len(wheel.entries))],
        "notes": wheel.notes,
    }


# origin.md: the rebuild

Facts = dict[int, bytes]  # What each escape stands for.


def content_of(data: bytes) -> Content:
    return Content(len(data), hashlib.sha256(data).digest(), data)


def cut(number: int, width: int) -> bytes:
    return (number % (1 << 8 * width)).to_bytes(width, "little")


def style_facts(name: bytes, crc: int, stream_size: int, content_size: int, offset: int) -> Facts:
    return {
        0x00: b"\xff",
        0x01: cut(crc, 4),
        0x02: cut(stream_size, 4),
        0x03: cut(content_size, 4),
        0x04: cut(offset, 4),
        0x05: cut(stream_size, 8),
        0x06: cut(content_size, 8),
        0x07: cut(offset, 8),
        0x08: cut(len(name), 2),
        0x09: name,
    }


def row_facts(name: bytes, content: Content) -> Facts:
    digest = base64.urlsafe_b64encode(content.sha256).rstrip(b"=")
    return {0x00: b"\xff", 0x09: name, 0x0A: digest, 0x0B: b"%d" % content.size}


def fill(template: bytes, facts: Facts) -> bytes:
    return re.sub(rb"\xff(.)", lambda escape: facts[escape[1][0]], template, flags=re.DOTALL)


def subject_contents(wheel: Wheel) -> dict[int, Content]:
    """Map each subject that is no directory to its content. RECORD's is empty, as it counts in a row."""
    contents = {FIRST_ENTRY + index: content for index, content in wheel.contents.items()}
    return contents | {METADATA: content_of(wheel.metadata), RECORD: content_of(b"")}


def name_and_content(member: Member, wheel: Wheel, contents: dict[int, Content]) -> tuple[bytes, Content]:
    path = subject_path(member.subject, wheel.header["stem"].encode(), wheel.entries)
    if member.depth > 0:
        return b"/".join(path.split(b"/")[: member.depth]) + b"/", content_of(b"")
    if member.subject not in contents:  # An empty directory.
        return path + b"/", content_of(b"")
    return path, contents[member.subject]


def check_plan_sizes(wheel: Wheel, origin: Origin) -> None:
    """LIMIT-5, worked out without filling in a template."""
    contents = subject_contents(wheel)

    @functools.cache  # A template may be long, and any number of members may use it.
    def count_escapes(template: bytes) -> collections.Counter[bytes]:
        return collections.Counter(re.findall(rb"\xff(.)", template, re.DOTALL))

    def filled_size(template: bytes, facts: Facts) -> int:
        growth = (times * (len(facts[escape[0]]) - 2) for escape, times in count_escapes(template).items())
        return len(template) + sum(growth)

    record = 0
    for member, template in origin.rows:
        record += filled_size(template, row_facts(*name_and_content(member, wheel, contents)))
    require(record <= MAX_LISTING, "LIMIT-5", "limit-listing")

    central = added = 0
    seen = set()
    for member in origin.members:
        name, content = name_and_content(member, wheel, contents)
        facts = style_facts(name, 0, 0, 0, 0)  # A number has the same width whatever its value.
        central += filled_size(member.style.central, facts)
        added += filled_size(member.style.head, facts) + filled_size(member.style.tail, facts)
        if member.depth == 0:
            if member.subject in seen:
                added += record if member.subject == RECORD else content.size
            seen.add(member.subject)
    require(central <= MAX_LISTING, "LIMIT-5", "limit-listing")
    unpacked = sum(content.size for content in wheel.contents.values())
    require(added <= unpacked + MAX_LISTING, "LIMIT-5", "limit-listing")


def contents_with_record(wheel: Wheel, origin: Origin) -> dict[int, Content]:
    contents = subject_contents(wheel)
    rows = [fill(template, row_facts(*name_and_content(member, wheel, contents))) for member, template in origin.rows]
    return contents | {RECORD: content_of(b"".join(rows))}


def pack(member: Member, content: bytes) -> bytes:
    """Make a member's stream. Where Python's zlib is not classic zlib, the bytes differ and the rebuild is a miss."""
    if member.packing == AS_IT_IS:
        return content
    if member.packing == KEPT:
        return member.kept
    deflate = zlib.compressobj(level=member.packing, wbits=-15, memLevel=8, strategy=zlib.Z_DEFAULT_STRATEGY)
    pieces = [deflate.compress(content[start : start + MIB]) for start in range(0, len(content), MIB)]
    return b"".join(pieces) + deflate.flush()


def zip_pieces(wheel: Wheel, origin: Origin) -> Iterator[bytes]:
    check_plan_sizes(wheel, origin)
    contents = contents_with_record(wheel, origin)
    crc32 = functools.cache(zlib.crc32)  # Any number of members may have one content.

    yield origin.prefix
    position = len(origin.prefix)
    central_records = []
    for member in origin.members:
        name, content = name_and_content(member, wheel, contents)
        stream = pack(member, content.data)
        facts = style_facts(name, crc32(content.data), len(stream), content.size, position - origin.base)
        for piece in (fill(member.style.head, facts), stream, fill(member.style.tail, facts)):
            position += len(piece)
            yield piece
        central_records.append(fill(member.style.central, facts))
    for index in origin.central_order:
        yield central_records[index]
    yield origin.trailer


def check_proof(proof: Proof, wheel: Wheel, origin: Origin) -> None:
    contents = contents_with_record(wheel, origin)
    for record in proof.records:
        require(record.member < len(origin.members), "PROOF-3", "proof-mismatch")
        member = origin.members[record.member]
        _, content = name_and_content(member, wheel, contents)
        require(record.stream_size == len(pack(member, content.data)), "PROOF-3", "proof-mismatch")
        require(record.crc == zlib.crc32(content.data), "PROOF-3", "proof-mismatch")


def rebuild_in_memory(wheel: Wheel) -> bytes | None:
    if wheel.origin is None:
        return None
    rebuilt = bytearray()
    for piece in zip_pieces(wheel, wheel.origin):
        if len(rebuilt) + len(piece) > wheel.origin.size:
            return None
        rebuilt += piece
    if len(rebuilt) != wheel.origin.size:
        return None
    if hashlib.sha256(rebuilt).digest() != wheel.origin.sha256:
        return None
    if wheel.proof is not None and wheel.proof.sha256 == wheel.origin.sha256:
        check_proof(wheel.proof, wheel, wheel.origin)
    return bytes(rebuilt)


def rebuild(data: bytes, base: bytes | None = None) -> bytes | None:
    """Check a file and return the zip that its oRIG describes, or None if it has no oRIG or the rebuild is a miss.

    ORIG-5 is not checked, so the result may be any bytes at all. The files and the zip are held in memory.
    """
    try:
        return rebuild_in_memory(read_wheel(data, for_rebuild=True, base=base))
    except MemoryError:
        raise Refused("LIMIT-2", "limit-unpacked") from None


# conformance.md: the two protocols


def answer(data: bytes) -> int:
    """Print the verdict on one file as a line of JSON, and return the exit status that goes with it."""
    try:
        print(json.dumps(decode(data)), flush=True)
    except Refused as refusal:
        print(json.dumps({"error": refusal.code, "rule": refusal.rule}), flush=True)
        return 1
    return 0


def answer_until_the_end() -> int:
    while prefix := sys.stdin.buffer.read(8):
        length = int.from_bytes(prefix, "little")
        data = bytearray()
        # In pieces, since a file that was sent without its length seems to declare a vast one.
        while piece := sys.stdin.buffer.read(min(length - len(data), MIB)):
            data += piece
        if len(prefix) < 8 or len(data) < length:
            print("error: the input ends too soon; send each file after its length, in 8 bytes", file=sys.stderr)
            return 2
        answer(bytes(data))
    return 0


def main() -> int:
    if "--persistent" in sys.argv[1:] or os.environ.get("WHEEL2_PERSISTENT") == "1":
        return answer_until_the_end()
    return answer(sys.stdin.buffer.read())


if __name__ == "__main__":
    sys.exit(main())
