"""This module applies the x86 filter of codec `03`, by the steps in section 4 of the format."""

import re
from dataclasses import dataclass

from wheel2._conformance.forge.blocks import ZSTD, ZSTD_X86, Codec

_OPCODE = re.compile(rb"[\xe8\xe9]")
_PLAUSIBLE = (0x00, 0xFF)


def apply_filter(content: bytes) -> bytes:
    code, passed_over, start = bytearray(content), set(), 0
    while found := _OPCODE.search(content, start, len(content) - 4):
        at = found.start()
        recent = [position for position in range(at - 3, at) if position in passed_over]
        if code[at + 4] not in _PLAUSIBLE or len(recent) > 1 or any(code[r + 4] in _PLAUSIBLE for r in recent):
            passed_over.add(at)
            start = at + 1
            continue
        start = at + 5
        value = int.from_bytes(code[at + 1 : start], "little") + start
        if recent:
            bits = 32 - 8 * (at - recent[0])
            if value % 2**bits >> (bits - 8) in _PLAUSIBLE:
                value = (value ^ (2**bits - 1)) + start
        code[at + 1 : start] = (value % 2**24).to_bytes(3, "little") + (b"\xff" if value & 2**24 else b"\0")
    return bytes(code)


@dataclass(frozen=True)
class Filtered:
    """A codec that filters the content, and leaves the frame to a codec that makes zstd blocks."""

    zstd: Codec

    def __call__(self, content: bytes) -> bytes:
        block = self.zstd(apply_filter(content))
        return ZSTD_X86 + block[1:] if block.startswith(ZSTD) else block  # Empty content is stored.


def like_code(noise: bytes) -> bytes:
    """Turn any bytes into those that matter to the filter: opcodes, plausible bytes and their neighbours."""
    return noise.translate(b"\x00\xe8\xe9\xe8\xff\x01\xfe\xf0" * 32)
