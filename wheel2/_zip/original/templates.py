"""A template in `oRIG` is a zip's record or a row of `RECORD`, with escapes where facts about a member belong."""

import re
from collections.abc import Iterator, Mapping

from ...codec._limits import KIB

LITERAL_FF, CRC, STREAM_SIZE, SIZE, OFFSET, STREAM_SIZE_64, SIZE_64, OFFSET_64, NAME_SIZE, NAME, DIGEST, DIGITS = (
    bytes([0xFF, code]) for code in range(12)
)

# How many bytes each escape stands for. That of NAME and of DIGITS depends on the member.
_WIDTHS = {
    **dict.fromkeys((CRC, STREAM_SIZE, SIZE, OFFSET), 4),
    **dict.fromkeys((STREAM_SIZE_64, SIZE_64, OFFSET_64), 8),
    LITERAL_FF: 1,
    NAME_SIZE: 2,
    DIGEST: 43,
    NAME: 0,
    DIGITS: 0,
}
_ESCAPE = re.compile(rb"(\xff.)", re.DOTALL)

# Two bytes of a template can stand for thousands, so it is filled in a slice at a time.
_SLICE = 4 * KIB


def literal(data: bytes) -> bytes:
    """The template that stands for just `data`."""
    return data.replace(b"\xff", LITERAL_FF)


def member_facts(name: bytes, crc: int, size: int, stream_size: int, offset: int) -> dict[bytes, bytes]:
    """What the escapes of a style stand for."""
    facts = {NAME: name, NAME_SIZE: (len(name) & 0xFFFF).to_bytes(2, "little"), CRC: crc.to_bytes(4, "little")}
    for number, narrow, wide in (
        (size, SIZE, SIZE_64),
        (stream_size, STREAM_SIZE, STREAM_SIZE_64),
        (offset, OFFSET, OFFSET_64),
    ):
        facts[wide] = number.to_bytes(8, "little")
        facts[narrow] = facts[wide][:4]
    return facts


def fill(template: bytes, facts: Mapping[bytes, bytes]) -> Iterator[bytes]:
    """The template with each escape replaced by its fact."""
    start = 0
    while start < len(template):
        end = start + _SLICE
        if template[end - 1 : end] == b"\xff":
            end += 1
        parts = _ESCAPE.split(template[start:end])
        parts[1::2] = [facts.get(escape, b"\xff") for escape in parts[1::2]]
        yield b"".join(parts)
        start = end


def measure(template: bytes) -> tuple[int, int, int]:
    """The size of the filled template without its names and digits, and how many of each it has."""
    size = len(template) + sum((width - 2) * template.count(escape) for escape, width in _WIDTHS.items())
    return size, template.count(NAME), template.count(DIGITS)
