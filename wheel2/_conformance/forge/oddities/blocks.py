"""Oddities in the header, in blocks and in the content stream (sections 4, 5 and 8 of the format)."""

from collections.abc import Iterator
from dataclasses import replace
from hashlib import shake_128
from itertools import accumulate

from wheel2._conformance.forge import model
from wheel2._conformance.forge.blocks import (
    MAX_PIECE,
    WINDOW_1_KIB,
    WINDOW_64_MIB,
    Filtered,
    Handmade,
    like_code,
    stored,
)
from wheel2._conformance.forge.model import Entry, Header, Wheel, ZipHabits
from wheel2._conformance.forge.oddities.kit import (
    A,
    B,
    Change,
    Oddity,
    counting,
    emptied,
    everywhere,
    files,
    headed,
    in_turn,
    own_blocks,
    plus,
    setting,
)
from wheel2._conformance.forge.wire import Chunk, seal


def _in_header() -> Iterator[Oddity]:
    full = Header("Big.Name_2", "1!2.0rc1+x.1", "1a_b.c+d", "py2.py3", "abi3.none", "linux_i686.win32", "x86_64.v3")
    yield Oddity("header-full", "All eight fields are used.", headed(**{**vars(full), "stem": "big_name_2-2.0"}))
    parts = headed(python="py2.py3.3", abi="abi3.none.cp39", platform="linux_i686.win32.any")
    yield Oddity("header-three-parts", "Each tag has three parts, and a later python starts with a digit.", parts)
    for name, about, project, stem in [
        ("stem-no-version", "The whole stem is the name.", "a", "a"),
        ("stem-dashes", "The name ends at the second dash of the stem.", "a_b", "a-b-1-x"),
        ("stem-normalised", "The name and the stem differ in case and in runs of punctuation.", "A._b", "a_.-B-1"),
        ("stem-other-version", "The stem has another version than the header.", "a", "a-9!9+9"),
        ("name-digit", "The name is a digit.", "0", "0-1"),
        ("stem-many-runs", "The name and the stem differ in each of three runs.", "a_b.c__d", "a.b_c.d-1"),
        ("stem-all-case", "The name and the stem differ in the case of each letter.", "AbIZ", "aBiz-1"),
        ("stem-trailing-run", "The name ends with punctuation, and so does its part of the stem.", "a_", "a--1"),
        ("stem-whole-dashed", "The whole stem is the name, and has a dash.", "a_b", "a-b"),
        ("name-object-key", "The name is a key that every JavaScript object has.", "constructor", "constructor-1"),
    ]:
        yield Oddity(name, about, headed(name=project, stem=stem))
    numbers = Header("007", "1.10", "01", "null", "1e3", "0x10", "0", "007-1.10")
    yield Oddity("header-like-numbers", "The fields look like numbers, but are text.", headed(**vars(numbers)))
    edges = Header("z_", "vZ_!+.", "9.", "_.3", "3._", "_.Z", "._", "z_-Z!+.-")
    yield Oddity("header-edges", "The fields start and end as oddly as their patterns allow.", headed(**vars(edges)))
    long = Header(*(character * 300 for character in "a12bcdea"))
    yield Oddity("header-long-fields", "Each field has 300 bytes.", headed(**vars(long)))
    for size in (model.MAX_HEADER - 1, model.MAX_HEADER):
        yield Oddity(f"header-{size}", f"WHDR holds {size} bytes.", _padded_header(size))


def _padded_header(size: int) -> Change:
    return lambda wheel: wheel.with_header(wheel.header.padded(size))


# The contents of the check values in section 4 of the format, and a few more.
_X86_EDGES = {
    "last-call": ("A call ends with the block.", "E8 00 00 00 00"),
    "cut-call": ("A call lacks its last byte.", "E8 05 00 00"),
    "jump": ("A jump leads backwards.", "90 E9 FA FF FF FF 90"),
    "not-plausible": ("Top bytes are next to the plausible ones.", "E8 05 00 00 01 E8 05 00 00 FE"),
    "other-opcodes": ("Bytes next to the opcodes are none.", "E7 01 01 01 00 EA 01 01 01 00 0F 84 01 01 01 00"),
    "bit-24": ("Bit 24 decides the top byte, both ways.", "E8 FB FF FF 00 E8 00 00 00 FF"),
    "operand": ("A converted operand holds an opcode.", "E8 E3 E8 01 00 00 00 00"),
    "two-recent": ("Two positions are recent.", "E8 E8 E8 10 20 30 00"),
    "one-recent": ("One position is recent, and no bits are inverted.", "E8 E8 00 00 01 00"),
    "invert-24": ("24 bits are inverted.", "E8 E8 FF FF FE 00"),
    "invert-16": ("16 bits are inverted.", "E8 01 E8 FF FE 00 00"),
    "invert-8": ("8 bits are inverted.", "E8 01 02 E8 F7 00 00 00"),
    "not-recent": ("An opcode was passed over four bytes ago.", "E8 E8 E8 10 20 30 E8 F5 FF FF FF"),
    "recent-plausible": ("The recent position has a plausible top byte.", "E8 E8 E8 01 02 E8 00 03 04 00"),
}


def _frames() -> Iterator[Oddity]:
    for name, about, codec in [
        ("raw", "Every block is a single-segment frame.", Handmade()),
        ("checksum", "Frames have a content checksum.", Handmade(checksum=True)),
        ("size-4", "Frames declare a small size in four bytes.", Handmade(size_width=4)),
        ("size-8", "Frames declare a small size in eight bytes.", Handmade(size_width=8)),
        ("window-least", "Frames have the least window that spans them.", Handmade(window=WINDOW_1_KIB)),
        ("window-under", "Frames have a window of 60 MiB.", Handmade(window=WINDOW_64_MIB - 1)),
        ("window-most", "Frames have a window of 64 MiB.", Handmade(window=WINDOW_64_MIB)),
        ("tiny-pieces", "Each zstd block of a frame holds one byte.", Handmade(piece_size=1)),
        ("empty-pieces", "Frames start and end with an empty zstd block.", Handmade(empty_pieces=True)),
        ("unused-bit", "Frames set the bit that RFC 8878 tells decoders to ignore.", Handmade(unused_bit=True)),
    ]:
        yield Oddity(f"zstd-{name}", about, everywhere(codec))
    for size in (255, 256, 65791, 65792):
        about = f"A frame holds {size} bytes, where its size field changes width."
        yield Oddity(f"zstd-content-{size}", about, own_blocks(_framed(size), Handmade()))
    for size in (1024, 1152):
        about = f"A frame holds {size} bytes, which is just the size of its window."
        yield Oddity(f"zstd-window-{size}", about, own_blocks(_framed(size), Handmade(window=WINDOW_1_KIB)))


def _streams() -> Iterator[Oddity]:
    yield Oddity("blocks-stored", "Every block is stored.", everywhere(stored))
    yield Oddity("blocks-one-byte", "Each DATA chunk holds one byte.", _one_byte_blocks)
    mixed = setting(cuts=(1, 30, 60, 62), data_codecs=(Handmade(), stored))
    yield Oddity("blocks-mixed", "Zstd and stored blocks take turns, cut inside files.", in_turn(plus(A, B), mixed))
    frame_like = Entry("odd", Handmade()(b"inner")[1:] + seal([Chunk(b"WEND")]))
    yield Oddity("content-like-framing", "A file holds a zstd frame, the preamble and a WEND.", plus(frame_like))
    yield Oddity("blocks-at-files", "Each file has its own block, with empty files between.", _block_for_each_file)
    texts = [b"\xef\xbb\xbfa", b"a\r\nb\r", b" a\n\n", b"a\0b\0", b"a\x1ab", bytes(range(256))]
    like_text = plus(*(Entry(f"odd/{number}", text) for number, text in enumerate(texts)))
    yield Oddity("content-like-text", "Files hold what reading them as text would change.", like_text)
    edges = plus(*(Entry(f"odd/{size}", counting(size)) for size in (55, 56, 63, 64, 65, 119, 120)))
    yield Oddity("content-hash-edges", "Files end at the edges of SHA-256's blocks.", edges)
    yield Oddity("stream-empty", "The content stream is empty, so the one block is too.", emptied)
    yield Oddity("metadata-empty", "METADATA is empty.", setting(metadata=b""))
    yield Oddity("metadata-binary", "METADATA is not text.", setting(metadata=b"\xff\xfe\0\r\n\x1a"))
    yield Oddity("metadata-bom", "METADATA is UTF-8 with a BOM and CRLF.", setting(metadata=b"\xef\xbb\xbfA: b \r\n"))


def _framed(size: int) -> bytes:
    return b"<" + b"=" * (size - 2) + b">"


def _one_byte_blocks(wheel: Wheel) -> Wheel:
    wheel = wheel.bare().plus(A)
    return replace(wheel, cuts=tuple(range(len(wheel.stream()))), data_codecs=(stored,))


def _block_for_each_file(wheel: Wheel) -> Wheel:
    wheel = wheel.bare().plus(
        Entry("ODD", root=model.DIST_INFO), Entry("odd/0"), A, Entry("odd/a0"), Entry("odd/a1"), B
    )
    return replace(wheel, cuts=tuple(accumulate(len(entry.content) for entry in wheel.entries)))


def _filtered() -> Iterator[Oddity]:
    codec, call = Filtered(Handmade()), b"\xe8\1\2\3\0"
    for name, (about, content) in _X86_EDGES.items():
        yield Oddity(f"x86-{name}", about, own_blocks(bytes.fromhex(content), codec))
    code = like_code(shake_128(b"x86").digest(4000))
    yield Oddity("x86-dense", "Opcodes follow each other in every pattern.", own_blocks(code, codec))
    pieces = own_blocks(code[:300], Filtered(Handmade(piece_size=3, checksum=True)))
    yield Oddity("x86-pieces", "Calls span zstd blocks, and the content checksum is of the filtered bytes.", pieces)
    far = b"".join(call.rjust(size, b"\0") for size in (2**12 + 2, 2**16 - 2**12, MAX_PIECE - 2**16))
    yield Oddity("x86-far", "Calls span the positions 2^12, 2^16 and 2^17.", own_blocks(far, codec))
    again = own_blocks(call * 3, codec, codec, codec, cuts=(5, 12))
    yield Oddity("x86-blocks", "Positions start again in each block, and a call that is cut in two stays.", again)
    recent = own_blocks(b"\xe8\xe8\1\1\1\1" + b"\1\1" + call, codec, codec, cuts=(6,))
    yield Oddity("x86-no-state", "Opcodes that one block passed over mean nothing in the next.", recent)
    tiny = own_blocks(b"\xe8" + b"\xe8\0" + b"\xe8\0\0", codec, codec, codec, cuts=(1, 3))
    yield Oddity("x86-tiny", "Filtered blocks hold one, two and three bytes.", tiny)
    mixed = own_blocks(call * 3, codec, Handmade(), stored, cuts=(5, 10))
    yield Oddity("x86-mixed", "Blocks of each codec hold a call, and only the first is filtered.", mixed)
    metadata = setting(metadata=call, metadata_codec=codec)
    yield Oddity("x86-metadata", "METADATA is filtered, and holds a call.", metadata)
    table = in_turn(files("odd/\u8000a"), setting(table_codec=codec))
    yield Oddity("x86-table", "The table is filtered, and the end of a path looks like a call.", table)
    plan = setting(origin=ZipHabits(prefix=b"\xe8\xff\xff\xff", plan_codec=codec))
    yield Oddity("x86-plan", "The plan is filtered, and its prefix and base look like a call.", plan)


def _in_blocks() -> Iterator[Oddity]:
    yield from (*_frames(), *_streams(), *_filtered())


def oddities() -> Iterator[Oddity]:
    yield from _in_header()
    yield from _in_blocks()
