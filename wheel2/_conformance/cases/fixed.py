"""Valid wheels that are too slow to make again and again, or hold frozen output of libzstd."""

from collections.abc import Iterator
from dataclasses import replace
from hashlib import sha256, shake_128
from pathlib import Path

from wheel2._conformance.forge.blocks import MAX_BLOCK, ZSTD, Filtered, Handmade, Libzstd, like_code, stored
from wheel2._conformance.forge.model import MAX_METADATA
from wheel2._conformance.forge.oddities.kit import Change, Oddity, headed, in_turn, own_blocks, setting

_FRAMES = Path(__file__).with_name("frames")


def frozen(content: bytes) -> bytes:
    """A codec that asks libzstd once and keeps the frame in `frames/`, so that a later libzstd changes no vector."""
    path = _FRAMES / f"{sha256(content).hexdigest()[:16]}.zst"
    if not path.exists():
        path.write_bytes(Libzstd(level=19)(content).removeprefix(ZSTD))
    return ZSTD + path.read_bytes()


def _squares(count: int) -> bytes:
    return b"".join(b"def square_%d(): return %d\n" % (number, number * number) for number in range(count))


def _metadata(size: int) -> Change:
    return lambda wheel: replace(wheel, metadata=wheel.metadata.ljust(size, b"\n"), metadata_codec=Handmade())


def oddities() -> Iterator[Oddity]:
    noise = shake_128(b"fixed").digest(1000)
    for name, about, content in [
        ("level-1", "Huffman-coded literals and sequences", _squares(24)),
        ("level-19-checksum", "two compressed zstd blocks and a content checksum", _squares(24) * 300),
        ("long-text", "four Huffman streams, and tables that later zstd blocks use again", _squares(5000)),
        ("far-match", "a match from 9 MiB back", noise + bytes(9 << 20) + noise),
    ]:
        yield Oddity(f"zstd-{name}", f"A frame from libzstd, with {about}.", own_blocks(content, frozen))
    zeros = own_blocks(b"<".ljust(MAX_BLOCK, b"\0") + b">", Handmade(), stored, cuts=(MAX_BLOCK,))
    yield Oddity("block-64-mib", "A block holds just 64 MiB, of a file a byte larger.", zeros)
    yield Oddity("metadata-16-mib", "METADATA has just 16 MiB.", _metadata(MAX_METADATA))
    for field in ("python", "abi", "platform"):
        parts = in_turn(headed(**{field: ".".join("a" * 2000)}), setting(data_codecs=(frozen,)))
        yield Oddity(f"header-{field}-2000-parts", f"The {field} has 2,000 parts, which can overflow a stack.", parts)
    code = own_blocks(
        bytes(2**24 - 500) + like_code(noise) + bytes(2**24 - 1000) + like_code(noise), Filtered(Handmade())
    )
    yield Oddity("x86-32-mib", "Calls stand on each side of the positions 2^24 and 2^25.", code)
