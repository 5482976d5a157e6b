"""The `META` chunk is one block, which holds the wheel's `METADATA` file."""

from .._limits import Limits, enforce
from .blocks import Block


def decode(data: bytes, limits: Limits) -> bytes:
    block = Block(data)
    enforce(limits, "metadata_size", block.size, "the size of METADATA")
    return bytes(block.decode())
