"""Deltas and their bases, sound and broken (delta.md).

The frames are put together by hand. Each copies the whole prefix, so a decoder that gets one byte of it wrong gives
other contents.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from hashlib import shake_128
from itertools import accumulate

from wheel2._conformance.forge.blocks import (
    COMPRESSED,
    MAX_BLOCK,
    ZSTD,
    Filtered,
    Handmade,
    Piece,
    content_checksum,
    frame,
    least_window,
    like_code,
    raw,
    run,
    stored,
)
from wheel2._conformance.forge.encode import chunks_of, data_chunk, encode
from wheel2._conformance.forge.faults.kit import flipped, index_of
from wheel2._conformance.forge.model import Entry, Header, Note, Place, ProofHabits, Wheel, ZipHabits
from wheel2._conformance.forge.origin import origin_of
from wheel2._conformance.forge.wire import CHECKSUM_SIZE, MAX_VARINT, Chunk, seal, varint, varints

DELTA = b"\x04"
DICTIONARY_MAGIC = b"\x37\xa4\x30\xec"
MAX_RANGES = 65536
LEAST_COST = 64 << 10
CODES = {
    "DELTA-1": "chunk-order",
    "DELTA-2": "base-layout",
    "DELTA-3": "unknown-codec",
    "DELTA-4": "range-layout",
    "DELTA-5": "base-range",
    "DELTA-6": "base-mismatch",
    "DELTA-7": "base-is-delta",
    "LIMIT-6": "limit-unpacked",
}

#: Where each range starts in the base's content stream, and its size.
Ranges = Sequence[tuple[int, int]]
#: A block's content, and the block.
Block = tuple[bytes, bytes]

_OLD, _NEW = Wheel.smallest(Header()), Wheel.smallest(Header(version="2", stem="a-2"))
_START = len(_OLD.stream())  # Where the file after WHEEL starts.
_NAME = b"a-1-py3-none-any.whl2"
_NOISE = shake_128(b"deltas").digest(100)

# Four blocks: WHEEL, and then 100 bytes in each codec.
_BASE = replace(
    _OLD.plus(Entry("a", DICTIONARY_MAGIC + _NOISE[4:] + _NOISE[::-1] + like_code(_NOISE))),
    cuts=(_START, _START + 100, _START + 200),
    data_codecs=(stored, stored, Handmade(), Filtered(Handmade())),
)
_END = len(_BASE.stream())

#: The base of every pair that needs no other.
BASE = encode(_BASE)


@dataclass(frozen=True)
class Pair:
    """A delta, the wheel that it stands for, and the file given as its base. `rule` is empty if none is broken."""

    label: str
    about: str
    wheel: Wheel
    delta: bytes
    base: bytes = BASE
    rule: str = ""
    also: tuple[str, ...] = ()
    limit: int | None = None


def match(distance: int, size: int) -> Piece:
    """A compressed zstd block with no literals and one sequence, which copies 3 to 34 bytes from `distance` back."""
    # Each table has one symbol, so the bit stream is only the offset, whose top bit serves as the end mark.
    offset = distance + 3
    bits = offset.bit_length()
    body = bytes([0, 1, 0x54, 0, bits - 1, size - 3]) + offset.to_bytes((bits + 7) // 8, "little")
    return Piece(COMPRESSED, len(body), body)


def listed(ranges: Ranges) -> bytes:
    """The codec byte and the ranges."""
    ends = [0, *map(sum, ranges)]
    numbers = (number for (start, size), end in zip(ranges, ends, strict=False) for number in (start - end, size))
    return DELTA + varint(len(ranges)) + varints(numbers)


def copying(prefix: bytes, *, checksum: bool = False) -> Block:
    """The prefix in angle brackets, and a frame that takes it from the dictionary."""
    content, count = b"<" + prefix + b">", -(-len(prefix) // 34)
    matches = [match(len(prefix) + 1, (len(prefix) + n) // count) for n in range(count)]
    pieces = [raw(b"<"), *matches, raw(b">")]
    return content, frame(pieces, len(content), checksum=content_checksum(content) if checksum else None)


def drawing(*ranges: tuple[int, int], base: Wheel = _BASE, checksum: bool = False) -> Block:
    stream = base.stream()
    content, body = copying(b"".join(stream[start : start + size] for start, size in ranges), checksum=checksum)
    return content, listed(ranges) + body


def base_chunk(base: bytes = BASE, name: bytes = _NAME) -> Chunk:
    return Chunk(b"BASE", base[-CHECKSUM_SIZE:] + name)


def delta_of(*blocks: Block, base: bytes = BASE, wheel: Wheel = _NEW) -> tuple[Wheel, list[Chunk]]:
    """Add a file that is made of these blocks. `BASE` comes just before the first `DATA`, which has WHEEL."""
    whole = wheel.plus(Entry("b", b"".join(content for content, _ in blocks)))
    blocks = ((wheel.stream(), stored(wheel.stream())), *blocks)
    positions = accumulate((len(content) for content, _ in blocks), initial=0)
    data = [data_chunk(position, block) for position, (_, block) in zip(positions, blocks, strict=False)]
    chunks = chunks_of(whole)
    at = index_of(chunks, b"DATA")
    return whole, [*chunks[:at], base_chunk(base), *data, *chunks[at + 1 :]]


def _pair(label: str, about: str, *blocks: Block, base: bytes = BASE, wheel: Wheel = _NEW, rule: str = "") -> Pair:
    whole, chunks = delta_of(*blocks, base=base, wheel=wheel)
    return Pair(label, about, whole, seal(chunks), base, rule)


_PLAIN = drawing((_START + 10, 20))


def _valid() -> Iterator[Pair]:
    yield _pair("smallest", "One block copies one range.", _PLAIN)
    yield _pair("unused-base", "No block has codec 04.", (b"b", stored(b"b")))
    yield _pair("prefix-8-bytes", "The prefix has just 8 bytes, and ends with the base.", drawing((_END - 8, 8)))
    yield _pair("dictionary-magic", "The prefix starts like a zstd dictionary.", drawing((_START, 60)))
    yield _pair("across-blocks", "One range is the whole base, with blocks of each codec.", drawing((0, _END)))
    yield _pair("gaps", "Ranges touch, lie apart and have one byte.", drawing((5, 8), (13, 3), (20, 1), (300, 40)))
    yield _pair("backwards", "A later block draws on an earlier part.", drawing((300, 20)), _PLAIN, _PLAIN)
    yield _pair("checksum", "The frame has a content checksum.", drawing((0, 50), checksum=True))
    code = like_code(_NOISE)
    others = [(code, codec(code)) for codec in (stored, Handmade(), Filtered(Handmade()))]
    yield _pair("mixed-codecs", "Codecs 00, 01 and 03 stand between blocks of codec 04.", _PLAIN, *others, _PLAIN)
    with_origin = replace(_NEW, origin=ZipHabits(), proof=ProofHabits())
    yield _pair("origin", "The delta has oRIG and pROF.", _PLAIN, wheel=with_origin)

    wide = replace(_OLD.plus(Entry("a", _NOISE + bytes(5000))), data_codecs=(Handmade(),))
    far = listed([(_START, 5100)]) + frame([match(5100, 30)], 30, window=least_window(30))
    yield _pair("beyond-window", "A match reaches farther back than the window.", (_NOISE[:30], far), base=encode(wide))

    wheel, chunks = delta_of(_PLAIN, wheel=_NEW.with_extras((Place.AFTER_TABLE, Note("key", "value"))))
    chunks.insert(index_of(chunks, b"DATA"), Chunk(b"saFE"))
    yield Pair("optional-chunks", "Optional chunks stand on both sides of BASE.", wheel, seal(chunks))


def _chunks() -> Iterator[Pair]:
    wheel, (header, metadata, table, base, first, second, end) = delta_of(_PLAIN)
    whole = [data_chunk(0, stored(wheel.stream())), end]

    for label, about, chunks in [
        ("first", "BASE comes before WHDR.", [base, header, metadata, table, first, second, end]),
        ("before-table", "BASE comes before FILE.", [header, metadata, base, table, first, second, end]),
        ("twice", "There are two BASE chunks.", [header, metadata, table, base, base, first, second, end]),
        ("between-data", "BASE comes after a DATA.", [header, metadata, table, first, base, second, end]),
        ("after-data", "BASE comes after the data.", [header, metadata, table, whole[0], base, end]),
    ]:
        yield Pair(label, about, wheel, seal(chunks), rule="DELTA-1")

    for label, about, chunk, rule in [
        ("name-1-byte", "The base's name has one byte.", base_chunk(name=b"!"), ""),
        ("name-4096-bytes", "The base's name has just 4,096 bytes.", base_chunk(name=b"~" * 4096), ""),
        ("name-like-a-path", "The base's name is a path, and means nothing.", base_chunk(name=b"../../a"), ""),
        ("short-digest", "BASE has 31 bytes.", Chunk(b"BASE", base.data[:31]), "DELTA-2"),
        ("no-name", "BASE has only a digest.", base_chunk(name=b""), "DELTA-2"),
        ("long-name", "The base's name has 4,097 bytes.", base_chunk(name=b"a" * 4097), "DELTA-2"),
        ("space", "The base's name has a space.", base_chunk(name=b"a b"), "DELTA-2"),
        ("delete", "The base's name has the byte 7F.", base_chunk(name=b"a\x7f"), "DELTA-2"),
        ("line-feed", "The base's name ends with a line feed.", base_chunk(name=b"a\n"), "DELTA-2"),
    ]:
        yield Pair(label, about, wheel, seal([header, metadata, table, chunk, first, second, end]), rule=rule)

    def as_delta(content: bytes) -> bytes:
        return listed([(0, 8)]) + Handmade()(content).removeprefix(ZSTD)

    in_metadata, in_table = (replace(chunk, data=as_delta(chunk.data[1:])) for chunk in (metadata, table))
    in_plan = origin_of(replace(wheel, origin=ZipHabits(plan_codec=as_delta))).chunk()
    for label, about, chunks in [
        ("no-base", "A block has codec 04 in a file without BASE.", [header, metadata, table, first, second, end]),
        ("metadata", "META has codec 04.", [header, in_metadata, table, base, *whole]),
        ("table", "FILE has codec 04.", [header, metadata, in_table, base, *whole]),
        ("plan", "The plan in oRIG has codec 04.", [header, metadata, table, base, first, second, in_plan, end]),
    ]:
        yield Pair(label, about, wheel, seal(chunks), rule="DELTA-3")


def _blocks() -> Iterator[Pair]:
    content, body = copying(_BASE.stream()[:20])
    sound = listed([(0, 20)])
    for rule, label, about, block in [
        ("DELTA-4", "no-count", "The body is empty.", DELTA),
        ("DELTA-4", "no-ranges", "The count is 0.", listed([]) + body),
        ("DELTA-4", "cut", "The body ends inside a range.", sound[:-1]),
        ("DELTA-4", "vast-count", "The count is 2^64 - 1.", DELTA + varint(MAX_VARINT) + sound[2:] + body),
        ("DELTA-4", "empty-range", "A range is empty.", listed([(0, 20), (30, 0)]) + body),
        ("DELTA-4", "prefix-7-bytes", "The prefix has 7 bytes.", listed([(0, 3), (5, 4)]) + body),
        ("DELTA-5", "past-the-end", "A range ends a byte after the base.", listed([(_END - 19, 20)]) + body),
        ("DELTA-5", "gap-2-32", "A gap is 2^32, which is not 0.", listed([(2**32, 20)]) + body),
        ("DELTA-5", "wraps", "A range starts at 2^64, which is not 0.", listed([(0, 10), (2**64, 10)]) + body),
        ("VARINT-1", "gap", "A gap is padded.", DELTA + b"\x01\x80\x00\x14" + body),
        ("BLOCK-4", "no-frame", "Nothing follows the ranges.", sound),
        ("BLOCK-6", "id", "The frame names a dictionary.", sound + frame([raw(content)], 22, dictionary=b"\1")),
        ("BLOCK-8", "short", "The frame gives less than it declares.", sound + frame([match(20, 20)], 22)),
        ("BLOCK-9", "trailing", "A byte follows the frame.", sound + body + b"\0"),
    ]:
        yield _pair(label, about, (content, block), rule=rule)

    # The base has a byte for each range, so that no other rule is broken.
    zeros = _zeros(1, MAX_RANGES + 1)
    for count, rule in ((MAX_RANGES, ""), (MAX_RANGES + 1, "DELTA-4")):
        many = _from_zeros([(_START + n, 1) for n in range(count)])
        yield _pair(f"ranges-{count}", f"A block has {count:,} ranges.", many, base=zeros, rule=rule)
    long = _from_zeros([(_START, MAX_BLOCK), (_START + MAX_BLOCK, 1)])
    yield _pair("long-prefix", "The prefix has 64 MiB and a byte.", long, base=_zeros(8, MAX_BLOCK), rule="DELTA-4")


def _zeros(count: int, size: int) -> bytes:
    """A base that has, after WHEEL, `count` blocks of `size` zeros."""
    *front, end = chunks_of(_OLD.plus(Entry("a", false_number=count * size)))
    block = ZSTD + frame(run(b"\0", size), size)
    return seal([*front, *(data_chunk(_START + n * size, block) for n in range(count)), end])


def _from_zeros(ranges: Ranges) -> Block:
    content, body = copying(bytes(8))
    return content, listed(ranges) + body


def _bases() -> Iterator[Pair]:
    sound = replace(_pair("", "", _PLAIN), rule="DELTA-6")
    other = encode(replace(_BASE, cuts=()))
    yield replace(sound, label="other-encoding", about="The base has the same files in other blocks.", base=other)
    unused = _pair("unused-base", "The base is wrong, and no block draws on it.", (b"b", stored(b"b")), rule="DELTA-6")
    yield replace(unused, base=other)
    for label, about, base in [
        ("damaged", "The base is damaged in a block that no range touches.", flipped(BASE, -80)),
        ("truncated", "The base lacks its last byte.", BASE[:-1]),
        ("trailing", "A byte follows the base's WEND.", BASE + b"\0"),
    ]:
        yield replace(sound, label=label, about=about, base=base, also=("base-damaged",))
    chunks = chunks_of(_BASE)
    chunks.insert(index_of(chunks, b"DATA"), base_chunk())
    yield _pair("chain", "The base has a BASE, though no block of codec 04.", _PLAIN, base=seal(chunks), rule="DELTA-7")


def _costs() -> Iterator[Pair]:
    # Empty zstd blocks make a chunk longer than its content.
    padded = ZSTD + frame([*[raw(b"")] * 22000, raw(bytes(20))], 20)
    long = replace(_OLD.plus(Entry("a", bytes(20))), cuts=(_START,), data_codecs=(stored, lambda _: padded))
    twice = _from_zeros([(_START, 4), (_START + 10, 4)])
    for label, counted, block, base, cost in [
        ("least", "64 KiB for each of three small blocks", drawing((0, 8), (20, _START + 180)), BASE, 3 * LEAST_COST),
        ("content", "the content size of the base's block", twice, _zeros(1, MAX_RANGES + 1), MAX_RANGES + 1),
        ("length", "the LENGTH of the base's chunk", twice, encode(long), len(varint(_START) + padded)),
    ]:
        pair = _pair(f"cost-{label}", f"Two blocks each cost {counted}.", block, block, base=base)
        yield replace(pair, about=f"{pair.about} That is just the limit.", limit=2 * cost)
        yield replace(pair, about=f"{pair.about} That is a byte too much.", limit=2 * cost - 1, rule="LIMIT-6")
    jumping = [_from_zeros([(_START + n * MAX_BLOCK, 1) for n in range(8)])] * 129
    about = "Each of 129 blocks takes a byte from each of eight blocks of 64 MiB."
    yield _pair("jumping", about, *jumping, base=_zeros(8, MAX_BLOCK), rule="LIMIT-6")


def pairs() -> Iterator[Pair]:
    for catalogue in (_valid, _chunks, _blocks, _bases, _costs):
        yield from catalogue()
