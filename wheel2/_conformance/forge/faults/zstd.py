"""Faults in blocks (section 4 of the format). Most are ones that zstd libraries let through."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from wheel2._conformance.forge import blocks
from wheel2._conformance.forge.blocks import MAX_PIECE, WINDOW_64_MIB, ZSTD, Codec, Filtered, Piece, frame, raw
from wheel2._conformance.forge.faults.kit import Fault, Forge, Level, after, flipped, on_data
from wheel2._conformance.forge.model import ZipHabits
from wheel2._conformance.forge.oddities.kit import setting

_SKIPPABLE = b"\x50\x2a\x4d\x18\x02\0\0\0hi"
_EMPTY_FRAME = frame([raw(b"")], 0)


def _sound(content: bytes) -> bytes:
    return frame([raw(content)], len(content))


def _zstd(body: Callable[[bytes], bytes]) -> Codec:
    return lambda content: ZSTD + body(content)


def _with(
    *, window: int | None = None, dictionary: bytes = b"", checksum: bytes | None = None, flags: int = 0
) -> Codec:
    return _zstd(
        lambda c: frame([raw(c)], len(c), window=window, dictionary=dictionary, checksum=checksum, flags=flags)
    )


def _holding(pieces: Callable[[bytes], list[Piece]]) -> Codec:
    # The size that is declared stays the true one, so that the table and the positions agree with it. The window
    # leaves room for a piece that is too long.
    return _zstd(lambda content: frame(pieces(content), len(content), window=WINDOW_64_MIB))


def _bad_checksum(content: bytes) -> bytes:
    return flipped(blocks.Handmade(checksum=True)(content))


_TRAPS: list[tuple[str, str, str, Codec]] = [
    ("BLOCK-1", "no-codec", "has no codec byte", lambda _: b""),
    ("BLOCK-2", "codec-02", "has the codec 02", lambda content: b"\x02" + content),
    ("BLOCK-2", "codec-81", "has the codec 81 and a sound frame", lambda content: b"\x81" + _sound(content)),
    ("BLOCK-2", "codec-04", "has the codec 04", lambda content: b"\x04" + content),
    ("BLOCK-2", "codec-05", "has the codec 05 and a sound frame", lambda content: b"\x05" + _sound(content)),
    ("BLOCK-2", "codec-83", "has the codec 83 and a sound frame", lambda content: b"\x83" + _sound(content)),
    ("BLOCK-2", "codec-ff", "has the codec FF", lambda content: b"\xff" + content),
    ("BLOCK-4", "skippable", "starts with a skippable frame", _zstd(lambda content: _SKIPPABLE + _sound(content))),
    ("BLOCK-4", "only-skippable", "is a skippable frame", _zstd(lambda _: _SKIPPABLE)),
    ("BLOCK-4", "no-body", "has the zstd codec and no body", _zstd(lambda _: b"")),
    ("BLOCK-4", "short-magic", "has three bytes of the magic", _zstd(lambda _: blocks.ZSTD_MAGIC[:3])),
    ("BLOCK-4", "legacy", "has the magic of zstd 0.7", _zstd(lambda content: b"\x27" + _sound(content)[1:])),
    ("BLOCK-4", "no-magic", "is a frame without its magic", _zstd(lambda content: _sound(content)[4:])),
    ("BLOCK-5", "no-size", "declares no size", _zstd(lambda c: frame([raw(c)], None, window=WINDOW_64_MIB))),
    ("BLOCK-6", "id-zero", "has a dictionary id of 0, which libzstd ignores", _with(dictionary=b"\0")),
    ("BLOCK-6", "id-2-bytes", "has a dictionary id of two bytes", _with(dictionary=b"\1\1")),
    ("BLOCK-6", "id-4-bytes", "has a dictionary id of four bytes", _with(dictionary=b"\1\1\1\1")),
    ("BLOCK-7", "72-mib", "has a window of 72 MiB, the least that is too much", _with(window=WINDOW_64_MIB + 1)),
    ("BLOCK-7", "128-mib", "has a window of 128 MiB, which libzstd allows", _with(window=WINDOW_64_MIB + 8)),
    ("BLOCK-7", "largest", "has the largest window that can be spelled", _with(window=0xFF)),
    ("BLOCK-8", "cut", "lacks the last byte of its frame", _zstd(lambda content: _sound(content)[:-1])),
    ("BLOCK-8", "only-magic", "ends after the magic", _zstd(lambda _: blocks.ZSTD_MAGIC)),
    ("BLOCK-8", "cut-header", "ends inside the frame header", _zstd(lambda c: frame([], len(c), size_width=8)[:-1])),
    ("BLOCK-8", "only-header", "ends after the frame header", _holding(lambda _: [])),
    (
        "BLOCK-8",
        "unfinished",
        "marks no zstd block as the last",
        _zstd(lambda c: frame([raw(c)], len(c), finished=False)),
    ),
    ("BLOCK-8", "short", "decodes to a byte less than it declares", _holding(lambda c: [raw(c[:-1])])),
    ("BLOCK-8", "long", "decodes to a byte more than it declares", _holding(lambda c: [raw(c), raw(b"x")])),
    ("BLOCK-8", "bomb", "decodes to 32 MiB too much", _holding(lambda c: [raw(c), *blocks.run(b"x", 32 << 20)])),
    ("BLOCK-8", "reserved-bit", "sets the frame header's reserved bit", _with(flags=0x08)),
    ("BLOCK-8", "reserved-type", "has a zstd block of type 3", _holding(lambda c: [Piece(blocks.RESERVED, len(c), c)])),
    ("BLOCK-8", "garbage", "has a corrupt zstd block", _holding(lambda _: [Piece(blocks.COMPRESSED, 4, b"\xff" * 4)])),
    ("BLOCK-8", "bad-checksum", "has a wrong content checksum", _bad_checksum),
    ("BLOCK-8", "no-checksum", "lacks the content checksum that it announces", _with(checksum=b"")),
    ("BLOCK-9", "second-frame", "has a second frame", _zstd(lambda content: _sound(content) + _sound(b"x"))),
    ("BLOCK-9", "empty-frame", "ends with an empty frame", _zstd(lambda content: _sound(content) + _EMPTY_FRAME)),
    ("BLOCK-9", "skippable", "ends with a skippable frame", _zstd(lambda content: _sound(content) + _SKIPPABLE)),
    ("BLOCK-9", "one-byte", "has a byte after its frame", _zstd(lambda content: _sound(content) + b"\0")),
]


def _holders(codec: Codec) -> Iterator[tuple[str, Forge, Level]]:
    yield "DATA", after(setting(data_codecs=(codec,), cuts=())), "core"
    yield "META", after(setting(metadata_codec=codec)), "core"
    yield "FILE", after(setting(table_codec=codec)), "core"
    yield "oRIG", after(setting(origin=ZipHabits(plan_codec=codec))), "optional"


def _metadata(body: Callable[[bytes], bytes]) -> Forge:
    # Nothing else in a file knows the size of METADATA, so a trap that changes the size breaks no second rule here.
    return after(setting(metadata_codec=_zstd(body)))


def _long_piece(size: int, window: int) -> Forge:
    return _metadata(lambda c: frame([raw(c), Piece(blocks.RLE, size, b"\n")], len(c) + size, window=window))


def _past_window(content: bytes) -> bytes:
    window = blocks.least_window(len(content))
    content = content.ljust(blocks.window_size(window) + 1, b"\n")
    return frame(blocks.pieces_of(content, 1024), len(content), window=window)


def faults() -> Iterator[Fault]:
    seen = set()
    for rule, label, about, codec in _TRAPS:
        # Every trap is set in DATA, and the first of each rule in the other chunks that hold a block too.
        for name, forge, level in list(_holders(codec))[: 1 if rule in seen else None]:
            yield Fault(rule, f"{label}-{name.lower()}", f"The block of {name} {about}.", forge, level=level)
        if rule not in seen and rule >= "BLOCK-4":
            filtered = after(setting(data_codecs=(Filtered(codec),), cuts=()))
            yield Fault(rule, f"{label}-x86", f"A block with the x86 filter {about}.", filtered)
            later = after(setting(data_codecs=(blocks.Handmade(), codec, blocks.stored), cuts=(9, 20)))
            yield Fault(rule, f"{label}-later", f"The second block of three {about}.", later)
        seen.add(rule)
    empty = Fault("BLOCK-5", "size-zero", "META is a frame of size 0.", _metadata(lambda _: _EMPTY_FRAME))
    yield replace(empty, meaningful=False)
    hiding = _metadata(lambda content: _EMPTY_FRAME + _sound(content))
    yield Fault("BLOCK-5", "size-zero-hides", "A frame of size 0 hides another.", hiding, also=("BLOCK-9",))
    split = _metadata(lambda content: _sound(content[:-1]) + _sound(content[-1:]))
    yield Fault("BLOCK-9", "split", "METADATA is split over two frames.", split)
    about = "A zstd block is a byte larger than 128 KiB, against section 3.1.1.2.4 of RFC 8878."
    yield Fault("BLOCK-7", "under-content", "The window is a byte smaller than the content.", _metadata(_past_window))
    yield Fault("BLOCK-8", "over-128-kib", about, _long_piece(MAX_PIECE + 1, WINDOW_64_MIB))
    wrapped = _metadata(lambda c: frame([raw(c)], len(c) + 2**32, size_width=8, window=WINDOW_64_MIB))
    also = ("BLOCK-7", "BLOCK-8", "LIMIT-3")
    yield Fault("BLOCK-3", "declared-plus-2-32", "META declares 2^32 bytes more than it holds.", wrapped, also)
    huge = on_data(b"FILE", lambda _: ZSTD + frame([raw(b"x")], 2**63, size_width=8, window=WINDOW_64_MIB))
    yield Fault(
        "BLOCK-3", "declared-2-63", "FILE declares 2^63 bytes and holds one.", huge, also=("BLOCK-7", "BLOCK-8")
    )
