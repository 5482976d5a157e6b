"""Valid wheels that are too slow to make again and again, or that hold frozen output of libzstd."""

from collections.abc import Iterator
from dataclasses import replace

from wheel2._conformance.forge.blocks import MAX_BLOCK, ZSTD, Codec, Handmade, stored
from wheel2._conformance.forge.model import MAX_METADATA, Entry, Wheel
from wheel2._conformance.forge.oddities import Change, Oddity

_TEXT = b"".join(b"def square_%d(): return %d\n" % (number, number * number) for number in range(24))
_LONG_TEXT = _TEXT * 300

# Made once with libzstd 1.6.0. Any decoder must read them, whatever a later encoder would write.
_FROZEN = [
    (
        "level-1",
        "Huffman-coded literals and sequences",
        _TEXT,
        "28b52ffd608801e50400c205121690296d08c1060f31777f99dcde92767a1ddabf382801246dc6fbf7c9bdcabb30d130d776f9bcfa6d"
        "6a8bf9c3bc717566bb3eeb6e0915c33912e69400a020813983e380280543082e20b0a354079c3890638e564e36e48d713ec63d63dc07"
        "168eedca8d229c4cc88bd9a371e2401c3bdae26457be831cc1203212708cb786e06830bc19826383f1760cd1381a8c8b713933845f36"
        "2c362c1e",
    ),
    (
        "level-19-checksum",
        "two compressed zstd blocks and a content checksum",
        _LONG_TEXT,
        "28b52ffda460f70200f4030012061211a03df0394e07c0bc187231619b20c81801e0b9903ebcbdaaadbcfecde4fc315ebc3017ff7e27"
        "ddbcbcbabbe7dbcfb771e2858b6f3f69de051a1c9c92c18086d0c4a09a2f86c6562fa81140e6dabf03d073e9117c94f7ecffff7f0675"
        "fd8b22f841f2b3641f49f34750f024d94042e009cf90708f4532e61823555500000001005df7a97f5d0301d3ef219d",
    ),
]


def _own_block(content: bytes, codec: Codec) -> Change:
    def change(wheel: Wheel) -> Wheel:
        return replace(wheel, cuts=(len(wheel.stream()),), data_codecs=(stored, codec)).plus(Entry("odd", content))

    return change


def _frozen(frame: str) -> Codec:
    return lambda _: ZSTD + bytes.fromhex(frame)


def _zeros(size: int, block: int) -> Change:
    def change(wheel: Wheel) -> Wheel:
        start = len(wheel.stream())
        wheel = _own_block(b"<".ljust(size - 1, b"\0") + b">", Handmade())(wheel)
        return replace(wheel, cuts=(start, start + block))

    return change


def _metadata(size: int) -> Change:
    return lambda wheel: replace(wheel, metadata=wheel.metadata.ljust(size, b"\n"), metadata_codec=Handmade())


def oddities() -> Iterator[Oddity]:
    for name, about, content, frame in _FROZEN:
        yield Oddity(f"zstd-{name}", f"A frame from libzstd, with {about}.", _own_block(content, _frozen(frame)))
    yield Oddity(
        "block-64-mib", "A block holds just 64 MiB, of a file a byte larger.", _zeros(MAX_BLOCK + 1, MAX_BLOCK)
    )
    yield Oddity("metadata-16-mib", "METADATA has just 16 MiB.", _metadata(MAX_METADATA))
