"""Wheels whose zips come back only if the rebuild deflates just as section 3 of spec/origin.md says."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from hashlib import shake_128
from itertools import count

from wheel2._conformance.cases.fixed import frozen
from wheel2._conformance.forge.blocks import Codec, Handmade
from wheel2._conformance.forge.model import Entry, Wheel, ZipHabits
from wheel2._conformance.forge.oddities.kit import EVERY_KIND, own_blocks
from wheel2._conformance.forge.origin import Origin, assemble, origin_of

#: Gives the stream of a content at a level.
Deflate = Callable[[bytes, int], bytes]

_HALF_WINDOW = 32768
_MAX_DISTANCE = 32506


def _deflated(wheel: Wheel, habits: ZipHabits, deflate: Deflate) -> Origin:
    """The forge deflates with the machine's zlib, so each stream is made again."""
    members = origin_of(replace(wheel, origin=habits)).members
    return assemble([replace(one, stream=deflate(one.content, one.packing)) for one in members], habits)


def _choices() -> bytes:
    """Content that offers a better match on each side of every bound that a level puts on its search."""
    seeds = count()

    def fresh(size: int) -> bytes:
        return shake_128(b"choice %d" % next(seeds)).digest(size)

    def decoys(text: bytes, number: int) -> list[bytes]:
        # A run is cheap to store, but a greedy level, which has at most 32 tries, leaves it out of its chains.
        return [text[:3]] * number if number <= 32 else [text[:3] * number]

    parts = []
    for tries in (4, 8, 16, 32, 128, 256, 1024, 4096):
        for number in (tries - 1, tries):  # The match is the last that is tried, or the first that is not.
            text = fresh(8)
            parts += [text, *decoys(text, number), text]
    for length in (7, 8, 15, 16, 31, 32, 127, 128, 257):  # A near match may be long enough to end the search.
        text = fresh(length + 4)
        parts += [text, text[:length], text]
    for length in (3, 4, 15, 16, 31, 32, 127, 128, 257):  # A longer match starts one byte later.
        text = fresh(length + 4)
        parts += [text[:length], text[1:], text]
    for good, number in ((4, 12), (8, 24), (8, 100), (32, 600), (32, 2000)):
        for length in (good - 1, good):  # The same, but a quarter of the tries would not find it.
            text = fresh(length + 4)
            parts += [text[:length], text[1:], *decoys(text[1:], number), text]
    for length in (4, 5, 6, 7):  # The best match starts inside an earlier one.
        text = fresh(length + 4)
        parts += [text[:length], text, text[1:]]
    return b"".join(fresh(2) + part for part in parts)


def _slides() -> bytes:
    """Zeros with a match from as far back as zlib looks, at each place where a cut can make its window slide early."""
    marks = (b"<%02d>" % number for number in range(64))
    return b"".join((mark.ljust(_MAX_DISTANCE, b"\0") + mark).ljust(_HALF_WINDOW, b"\0") for mark in marks)


def _long_stream() -> bytes:
    """Digits that repeat from too far back for deflate, though not for zstd, and then zeros into a second piece."""
    return (shake_128(b"long").hexdigest(16400).encode() * 9).ljust(2**20 + 1, b"\0")


def origins(smallest: Wheel, deflate: Deflate) -> Iterator[tuple[str, str, Wheel, Origin]]:
    def alone(content: bytes, codec: Codec, level: int) -> tuple[Wheel, Origin]:
        wheel = own_blocks(content, codec)(smallest)
        return wheel, _deflated(wheel, ZipHabits(packings=(level,)), deflate)

    for level in range(1, 10):
        yield f"level-{level}", f"A stream is that of level {level} and of no other.", *alone(_choices(), frozen, level)
    about = "A stream changes with a flush, with a smaller window, and with pieces of an odd size."
    yield "pieces", about, *alone(_slides(), Handmade(), 1)
    about = "The first of two pieces fills several deflate blocks, and gives more than 128 KiB."
    yield "long-stream", about, *alone(_long_stream(), frozen, 1)

    wheel = smallest.plus(*EVERY_KIND, Entry("odd/empty"), Entry("odd/\xe9", b"abcd" * 20))
    mixed = ZipHabits(packings=(6, 1, 9), directories=True, prefix=b"#!/bin/sh\n", offsets_skip_prefix=True)
    for name, fields, habits in [
        ("narrow", "4 bytes", mixed),
        ("wide", "8 bytes", replace(mixed, zip64=True)),
        ("wide-descriptors", "8 bytes, with descriptors", replace(mixed, zip64=True, descriptors=True)),
    ]:
        about = f"Every member is deflated, even an empty one. Offsets skip a prefix, and numbers have {fields}."
        yield f"deflated-{name}", about, wheel, _deflated(wheel, habits, deflate)
