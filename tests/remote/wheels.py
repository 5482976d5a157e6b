"""Wheels that are much larger than one request."""

from functools import cache
from unittest import mock

from tests.samples import make_wheel, make_zip, noise
from wheel2.codec._blocks import Compression

KIB = 1024
FIRST = 64 * KIB
BLOCK = 100 * KIB
PARTS = {f"demo/{number}.bin": noise(BLOCK, number) for number in range(8)}


@cache
def large_wheel():
    """It has nine blocks."""
    with mock.patch.object(Compression, "of", return_value=Compression.of(0)._replace(block_size=BLOCK)):
        return make_wheel(PARTS)


@cache
def large_zip():
    return make_zip(PARTS)
