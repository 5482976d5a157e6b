"""Mutations that get past the checksums.

A blind change to a `.whl2` dies at the first checksum, and one inside a zstd frame at the next step. So these take a
file apart, change one piece, even inside a compressed block, and put it together with every checksum right again.
"""

import hashlib
import io
import warnings
import zipfile
from collections.abc import Callable
from contextlib import suppress
from random import Random

import zstandard

from fuzz.targets import LIMITS
from spec import decoder
from wheel2 import Reader, Wheel2Error
from wheel2._conformance.forge.wire import PREAMBLE, Chunk, seal, string, varint
from wheel2.codec._blocks import DELTA

#: Changes some bytes: libFuzzer's own mutator, or `plain_mutator`.
Mutate = Callable[[bytes], bytes]

_TYPES = (b"WHDR", b"META", b"FILE", b"BASE", b"DATA", b"teXT", b"oRIG", b"aaAA", b"aAAA", b"AAAA")
_WORDS = (b"/", b"../", b"./", b"\\", b"\0", b"C:", b".data/scripts/", b".dist-info/", b"RECORD", b"\xff", b"\xc3\xa9")
_LARGEST_CONTENT = 1 << 18
_LARGEST_UNCOMPRESSED = 2000
_RANGES_SIZE = 12


def plain_mutator(random: Random) -> Mutate:
    """For the quick, seeded runs, which have no libFuzzer."""

    def mutate(data: bytes) -> bytes:
        at = random.randrange(len(data) + 1)
        new = random.choice([b"", random.choice(_WORDS), bytes([random.randrange(8)]), random.randbytes(1)])
        return data[:at] + new + data[at + random.choice([0, 1, 1, 1, 3]) :]

    return mutate


def mutate_file(data: bytes, random: Random, mutate: Mutate) -> bytes:
    if data.startswith(PREAMBLE) and random.random() < 0.95 and (chunks := _chunks(data)):
        return _mutate_wheel(chunks, random, mutate)
    if random.random() < 0.5:
        with suppress(Exception), warnings.catch_warnings(action="ignore"):  # Whatever `zipfile` makes of a bad zip.
            return _mutate_zip(data, random, mutate)
    if len(data) < 2 or random.random() < 0.3:
        return mutate(data)
    # In place, so that the offsets of a zip stay right.
    at = random.randrange(len(data))
    window = data[at : at + 8]
    changed = (mutate(window) + window)[: len(window)]
    return data.replace(window[:4], changed[:4]) if random.random() < 0.2 else data[:at] + changed + data[at + 8 :]


def _varint_at(data: bytes, position: int) -> tuple[int, int]:
    end = next((at for at in range(position, len(data)) if data[at] < 0x80), len(data) - 1) + 1
    return sum((byte & 0x7F) << 7 * n for n, byte in enumerate(data[position:end])), end


def _chunks(data: bytes) -> list[Chunk]:
    chunks, position = [], len(PREAMBLE)
    while position + 5 <= len(data):
        length, start = _varint_at(data, position)
        chunks.append(Chunk(data[start : start + 4], data[start + 4 : start + 4 + length]))
        position = start + 4 + length + 32
    return chunks


def _mutate_wheel(chunks: list[Chunk], random: Random, mutate: Mutate) -> bytes:
    # The table and the plan have the most rules to the byte.
    weights = [{b"FILE": 6, b"oRIG": 6, b"WEND": 0.2}.get(chunk.type, 1) for chunk in chunks]
    (at,) = random.choices(range(len(chunks)), weights)
    chunk, roll = chunks[at], random.random()
    if roll < 0.03:
        del chunks[at]
    elif roll < 0.06:
        chunks.insert(random.randrange(len(chunks)), Chunk(random.choice([chunk.type, *_TYPES]), chunk.data))
    elif roll < 0.08:
        chunks.insert(random.randrange(len(chunks)), chunks.pop(at))
    elif roll < 0.25:
        chunks[at] = Chunk(chunk.type, mutate(chunk.data))
    else:
        chunks[at] = Chunk(chunk.type, _mutate_inside(chunk, random, mutate))
    return seal(_with_true_origin(chunks) if random.random() < 0.8 else chunks)


def _mutate_inside(chunk: Chunk, random: Random, mutate: Mutate) -> bytes:
    data = chunk.data
    if chunk.type in (b"META", b"FILE"):
        return _mutate_block(data, random, _sometimes_repeating(random, mutate))
    if chunk.type == b"DATA":
        start = _varint_at(data, 0)[1]
        return data[:start] + _mutate_block(data[start:], random, lambda old: (mutate(old) + old)[: len(old)])
    if chunk.type == b"oRIG":
        digest_end = _varint_at(data, 0)[1] + 32
        size, start = _varint_at(data, digest_end)
        block = _mutate_block(data[start : start + size], random, _sometimes_repeating(random, mutate))
        return data[:digest_end] + string(block) + data[start + size :]
    return mutate(data)


def _mutate_block(block: bytes, random: Random, mutate: Mutate) -> bytes:
    content = block[1:]
    if block[:1] == DELTA:  # Its frame means nothing without the base. The ranges before it have the rules.
        return DELTA + mutate(content[:_RANGES_SIZE]) + content[_RANGES_SIZE:]
    if block[:1] == b"\x01":
        with suppress(zstandard.ZstdError):
            content = zstandard.ZstdDecompressor().stream_reader(content).read(_LARGEST_CONTENT)
    content = mutate(content)
    if len(content) > _LARGEST_UNCOMPRESSED or (content and random.random() < 0.2):
        return b"\x01" + zstandard.compress(content, 1)
    return b"\x00" + content


def _sometimes_repeating(random: Random, mutate: Mutate) -> Mutate:
    """Repeating a few bytes many times costs nothing once they are compressed, and is how a small file gets costly."""

    def repeat(data: bytes) -> bytes:
        at = random.randrange(len(data) + 1)
        return data[:at] + data[at : at + random.randint(1, 12)] * (1 << random.randrange(1, 14)) + data[at:]

    return repeat if random.random() < 0.1 else mutate


def _with_true_origin(chunks: list[Chunk]) -> list[Chunk]:
    """Record the size and SHA-256 of whatever the plan now gives, so that the rebuild is no miss and is read back."""
    at = next((at for at, chunk in enumerate(chunks) if chunk.type == b"oRIG"), None)
    if at is None or not _is_small(chunks):
        return chunks
    with suppress(decoder.Refused):
        wheel = decoder.read_wheel(seal(chunks), for_rebuild=True)
        assert wheel.origin
        rebuilt = b"".join(decoder.zip_pieces(wheel, wheel.origin))
        rest = chunks[at].data[_varint_at(chunks[at].data, 0)[1] + 32 :]
        chunks[at] = Chunk(b"oRIG", varint(len(rebuilt)) + hashlib.sha256(rebuilt).digest() + rest)
    return chunks


def _is_small(chunks: list[Chunk]) -> bool:
    try:
        with Reader(io.BytesIO(seal(chunks)), jobs=1, limits=LIMITS) as reader:
            return bool(reader.verify())
    except Wheel2Error:
        return False


def _mutate_zip(data: bytes, random: Random, mutate: Mutate) -> bytes:
    """Change one member's name, content, mode or method, and write the zip again with true CRCs."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [(info, archive.open(info).read(1 << 14)) for info in archive.infolist()[:50]]
    at = random.randrange(len(members))
    (info, content), roll = members[at], random.random()
    if roll < 0.5:
        other = zipfile.ZipInfo("x")
        other.filename = mutate(info.filename.encode()).decode(errors="replace")
        members[at : at + (roll < 0.2)] = [(other, b"" if other.filename.endswith("/") else content)]
    elif roll < 0.85:
        members[at] = info, _sometimes_repeating(random, mutate)(content)
    elif roll < 0.9:
        info.external_attr = random.choice([0, 0o100755, 0o120777, 0o40755]) << 16
    elif roll < 0.95:
        info.compress_type = random.choice([zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
    else:
        del members[at]
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for info, content in members:
            archive.writestr(info, content)
    return out.getvalue()
