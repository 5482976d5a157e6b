"""Small wheels that ask for much work, each made from a count. The fuzzers and tools/scale.py share them."""

import io
import zipfile
from collections.abc import Callable, Sequence
from random import Random
from typing import NamedTuple

import zstandard

from wheel2._conformance.forge.wire import Chunk, seal, steps, string, varint, varints

METADATA = b"Metadata-Version: 2.1\nName: demo\nVersion: 1.0\n"
WHEEL = b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"

# These are the format's numbers for roots, and for the subjects of a plan whose table has WHEEL and one more file.
DIST_INFO_ROOT, SITE_ROOT, DATA_ROOT = 0, 1, 6
METADATA_SUBJECT, RECORD_SUBJECT, WHEEL_SUBJECT, FILE_SUBJECT = range(4)
DIGITS_ESCAPE = b"\xff\x0b"


class File(NamedTuple):
    root: int
    path: bytes
    content: bytes = b""


def block(content: bytes) -> bytes:
    parameters = zstandard.ZstdCompressionParameters.from_level(1, source_size=len(content), window_log=26)
    return b"\1" + zstandard.ZstdCompressor(compression_params=parameters).compress(content)


def wheel(
    files: Sequence[File] = (), metadata: bytes = METADATA, stem: bytes = b"demo-1.0", origin: bytes = b""
) -> bytes:
    """Write a wheel without the checks of `Writer`, which would refuse most of these."""
    files = sorted([File(DIST_INFO_ROOT, b"WHEEL", WHEEL), *files])
    table = [
        varint(len(files)),
        bytes(file.root for file in files),
        bytes(len(files)),  # Every kind is a plain file.
        varints(len(file.content) for file in files),
        *(file.path + b"\0" for file in files),
    ]
    header = [b"demo", b"1.0", b"", b"py3", b"none", b"any", b"", stem]
    chunks = [
        Chunk(b"WHDR", b"".join(map(string, header))),
        Chunk(b"META", block(metadata)),
        Chunk(b"FILE", block(b"".join(table))),
        Chunk(b"DATA", varint(0) + block(b"".join(file.content for file in files))),
    ]
    if origin:
        chunks.append(Chunk(b"oRIG", origin))
    return seal([*chunks, Chunk(b"WEND", b"")])


def planned(
    file: File, members: list[tuple[int, int]], head: bytes = b"", central: bytes = b"", row: bytes = b"", rows: int = 0
) -> bytes:
    """Write a wheel whose plan has these pairs of subject and packing. It records a zip of 60,000 bytes, and misses."""
    members = [(METADATA_SUBJECT, 0), (WHEEL_SUBJECT, 0), (FILE_SUBJECT, 0), *members]
    count = len(members)
    plan = [
        bytes(3),  # There is no prefix, trailer or base.
        varint(1) + string(head) + string(b"") + string(central),
        varint(count) + steps([subject for subject, _ in members]),
        bytes(2 * count),  # Every depth and style is 0.
        bytes(packing for _, packing in members),
        steps(range(count)),
        varint(1) + string(row),
        varint(rows) + bytes(2 * rows),
    ]
    return wheel([file], origin=varint(60_000) + bytes(32) + string(block(b"".join(plan))))


def header_names(count: int) -> bytes:
    return wheel(metadata=METADATA + b"".join(b"X%x:\n" % number for number in range(count)))


def blank_record_lines(count: int) -> bytes:
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {"METADATA": METADATA, "WHEEL": WHEEL, "RECORD": b"\n" * count}.items():
            archive.writestr(zipfile.ZipInfo(f"demo-1.0.dist-info/{name}"), content, zipfile.ZIP_DEFLATED)
    return out.getvalue()


def entries_under_a_long_stem(count: int) -> bytes:
    return wheel(
        [File(DATA_ROOT, b"%07d" % number) for number in range(count)], stem=b"demo-" + b"1" * min(2 * count, 4000)
    )


def entry_points(count: int) -> bytes:
    text = b"[console_scripts]\n" + b"".join(b"s%d=a:b\n" % number for number in range(count))
    return wheel([File(DIST_INFO_ROOT, b"entry_points.txt", text)])


def folders_deep(count: int) -> bytes:
    return wheel([File(DATA_ROOT, b"d/" * count + b"file")])


def planned_names(count: int) -> bytes:
    return planned(File(SITE_ROOT, b"/".join([b"n" * min(count // 10 + 1, 200)] * 20)), [(FILE_SUBJECT, 0)] * count)


def planned_heads(count: int) -> bytes:
    return planned(File(SITE_ROOT, b"a"), [(FILE_SUBJECT, 0)] * count, head=bytes(20 * count))


def planned_central_records(count: int) -> bytes:
    return planned(File(SITE_ROOT, b"a"), [(FILE_SUBJECT, 0)] * count, central=bytes(20 * count))


def planned_copies(count: int) -> bytes:
    return planned(File(SITE_ROOT, b"a", bytes(20 * count)), [(FILE_SUBJECT, 0)] * count)


def planned_rows_at_nine_levels(count: int) -> bytes:
    row = bytes(Random(0).choices(b"ab", k=8 * count))
    return planned(File(SITE_ROOT, b"a"), [(RECORD_SUBJECT, level) for level in range(1, 10)], row=row, rows=count)


def planned_rows_of_escapes(count: int) -> bytes:
    return planned(File(SITE_ROOT, b"a"), [], row=DIGITS_ESCAPE * 40 * count, rows=count)


class Shape(NamedTuple):
    #: What is counted, in words that follow the number.
    what: str
    make: Callable[[int], bytes]
    #: A count near the low limits of the fuzzers.
    small: int
    #: A count that would take minutes or gigabytes if the cost did not follow the size.
    large: int


SHAPES = [
    Shape("header names in `METADATA`", header_names, 2_500, 200_000),
    Shape("blank lines in a zip's `RECORD`", blank_record_lines, 30_000, 30_000_000),
    Shape("entries under a stem of 4,000 bytes", entries_under_a_long_stem, 90, 150_000),
    Shape("entry points", entry_points, 1_000, 50_000),
    Shape("folders in one path", folders_deep, 90, 1_200),
    Shape("planned members with a name of 4,000 bytes", planned_names, 90, 500_000),
    Shape("planned members with a large local header", planned_heads, 90, 50_000),
    Shape("planned members with a large central record", planned_central_records, 90, 50_000),
    Shape("planned copies of a large file", planned_copies, 90, 50_000),
    Shape("long rows of `RECORD`, planned at nine levels", planned_rows_at_nine_levels, 60, 5_000),
    Shape("planned rows of `RECORD` full of escapes", planned_rows_of_escapes, 90, 2_500),
]
