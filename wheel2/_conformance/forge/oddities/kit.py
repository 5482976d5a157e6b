"""What an oddity is, and the changes to a wheel that oddities and faults are made of."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from wheel2._conformance.forge import model
from wheel2._conformance.forge.blocks import Codec, Handmade, stored
from wheel2._conformance.forge.model import Entry, Note, Place, Wheel, copy, link
from wheel2._conformance.forge.wire import Chunk

Change = Callable[[Wheel], Wheel]

A = Entry("odd/a", b"first\n")
B = Entry("odd/b", b"second\n", model.EXECUTABLE)
EMPTY_DIRECTORY = Entry("odd/d", kind=model.DIRECTORY)
EVERY_KIND = (A, B, copy("odd/c", B), EMPTY_DIRECTORY, link("odd/e", "b"), copy("odd/f", A, model.EXECUTABLE_COPY))


@dataclass(frozen=True)
class Oddity:
    name: str
    about: str
    apply: Change


def plus(*entries: Entry) -> Change:
    """Add entries, in whose paths `{stem}` and `{STEM}` stand for the stem as it is and in upper case."""

    def change(wheel: Wheel) -> Wheel:
        stem = wheel.header.stem
        paths = (entry.path.replace("{stem}", stem).replace("{STEM}", stem.upper()) for entry in entries)
        return wheel.plus(*(replace(entry, path=path) for entry, path in zip(entries, paths, strict=True)))

    return change


def setting(**fields: Any) -> Change:  # noqa: ANN401 (they are the fields of Wheel, which have many types)
    return lambda wheel: replace(wheel, **fields)


def only(*entries: Entry) -> Change:
    """Put these in the place of all entries but `WHEEL`."""
    return in_turn(Wheel.bare, plus(*entries))


def in_turn(*changes: Change) -> Change:
    return lambda wheel: reduce(lambda changed, change: change(changed), changes, wheel)


def headed(**fields: str) -> Change:
    return lambda wheel: wheel.with_header(replace(wheel.header, **fields))


def emptied(wheel: Wheel) -> Wheel:
    """Make the content stream empty, which takes an empty `WHEEL`."""
    return wheel.only(Entry("WHEEL", root=model.DIST_INFO))


def long_path(size: int) -> Change:
    return in_turn(plus(Entry("odd/".ljust(size, "a"), b"x")), setting(table_codec=Handmade()))


def long_target(size: int) -> Change:
    path = "odd/".ljust(size - len("../"), "a")
    return in_turn(long_path(len(path)), plus(link("odd/l", f"../{path}")))


def files(*paths: str, root: int = model.SITE) -> Change:
    return plus(*(Entry(path, b"%d\n" % number, root=root) for number, path in enumerate(paths)))


def extras(*chunks: Chunk | Note, place: Place = Place.AFTER_DATA) -> Change:
    return lambda wheel: wheel.with_extras(*((place, chunk) for chunk in chunks))


def everywhere(codec: Codec) -> Change:
    return setting(metadata_codec=codec, table_codec=codec, data_codecs=(codec,))


def counting(size: int) -> bytes:
    # The period is prime, so that bytes taken from the wrong place show.
    return bytes(number % 251 for number in range(size))


def own_blocks(content: bytes, *codecs: Codec, cuts: tuple[int, ...] = ()) -> Change:
    """Make `content` the one file after `WHEEL`, in blocks of its own. `cuts` count from its first byte."""

    def change(wheel: Wheel) -> Wheel:
        start = len(wheel.bare().stream())
        positions = tuple(start + cut for cut in (0, *cuts))
        return replace(wheel.bare(), cuts=positions, data_codecs=(stored, *codecs)).plus(Entry("odd", content))

    return change
