"""A deflater in plain Python, which is the format's definition of the bytes that packings 1 to 9 stand for.

RFC 1951 leaves a deflater many choices, and this one makes each of them as classic zlib does with its default
settings. `matching` chooses the matches, this module ends the blocks, and `blocks` chooses the kind and the codes of
each.
"""

from __future__ import annotations

from collections.abc import Iterator

from .blocks import encode_block
from .matching import Symbol, find_symbols, is_lazy

# This many symbols fill zlib's buffer at its default memory level, and nothing else ends a block.
_BLOCK_SYMBOLS = 16383
# A block can take many seconds to fill, so the caller gets a turn after this many symbols.
_TURN_SYMBOLS = 256


def deflate(steps: Iterator[bytes], level: int) -> Iterator[bytes]:
    """Yield the stream for content that comes in steps of 32 KiB, of which only the last may be shorter."""
    bits = ""  # These are the bits that do not yet fill a byte.
    block: list[Symbol] = []
    for symbol in find_symbols(steps, level):
        if len(block) == _BLOCK_SYMBOLS:
            bits += encode_block(block, last=False, bit_offset=len(bits))
            whole = len(bits) - len(bits) % 8
            yield _to_bytes(bits[:whole])
            bits, block = bits[whole:], []
        elif len(block) % _TURN_SYMBOLS == 0:
            yield b""
        block.append(symbol)

    # zlib sends a full block before it notices the end of the content, so an empty block has to follow. The exception
    # is a final literal at a lazy level, which it holds back until it has noticed.
    if len(block) == _BLOCK_SYMBOLS and (block[-1].distance or not is_lazy(level)):
        bits += encode_block(block, last=False, bit_offset=len(bits))
        block = []
    yield _to_bytes(bits + encode_block(block, last=True, bit_offset=len(bits) % 8))


def _to_bytes(bits: str) -> bytes:
    """Fill each byte from its lowest bit up, and the rest of the last byte with zeros."""
    return int(bits[::-1], 2).to_bytes((len(bits) + 7) // 8, "little")
