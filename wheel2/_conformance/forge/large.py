"""Wheels that are large enough to overflow a stack or a buffer, or to reach a limit.

They take seconds to make and to read, so they are not in the catalogues that are gone through again and again.
"""

from collections.abc import Iterator
from dataclasses import replace

from wheel2._conformance.forge import model
from wheel2._conformance.forge.blocks import MAX_BLOCK, Codec, stored
from wheel2._conformance.forge.faults.kit import Fault, after
from wheel2._conformance.forge.model import Entry, Note, Wheel, ZipHabits, copy, link
from wheel2._conformance.forge.oddities import kit
from wheel2._conformance.forge.oddities.kit import Change, Oddity, in_turn, setting

# More than the arguments that JavaScript takes in one call, which are about 120,000.
_MANY = 200_000
# More than the depth to which Python, JavaScript or Java will recurse.
_DEEP = 20_000


def _many_files(wheel: Wheel) -> Wheel:
    files = [Entry(f"odd/{number:06}", bytes([number % 251])) for number in range(_MANY)]
    return wheel.plus(*files, copy("odd/c", files[-1]), link("odd/l", f"{_MANY - 2:06}"))


def _long_chain(wheel: Wheel) -> Wheel:
    links = (link(f"odd/{number:05}", f"{number + 1:05}") for number in range(_DEEP))
    return wheel.plus(*links, Entry(f"odd/{_DEEP}", b"x"))


def _most_directories(wheel: Wheel) -> Wheel:
    """Two roots have the same paths, each with 50 directories of its own. One more file adds none."""
    paths = [f"odd{number:04}" + "/d" * 49 + "/f" for number in range(model.MAX_ENTRIES // 100)]
    files = (Entry(path, root=root) for root in (model.SITE, model.DATA) for path in paths)
    return wheel.plus(*files, Entry("odd0000/d/g"))


def _compressed(codec: Codec, *changes: Change) -> Change:
    return in_turn(_least, *changes, setting(table_codec=codec, data_codecs=(codec,)))


def _least(wheel: Wheel) -> Wheel:
    return Wheel.smallest(wheel.header)


def compressible(codec: Codec) -> Iterator[Oddity | Fault]:
    """The wheels whose files are small enough to be vectors, if `codec` really compresses."""
    yield Oddity("large-table", "The table has over 200,000 entries.", _compressed(codec, _many_files))
    yield Oddity("large-link-chain", "A chain of 20,000 links.", _compressed(codec, _long_chain))
    plan = setting(origin=ZipHabits(blank_members=_MANY, plan_codec=codec))
    yield Oddity("large-plan", "The plan has over 200,000 members.", in_turn(_least, plan))
    block = kit.own_blocks(kit.counting(_MANY), stored)
    yield Oddity("large-stored", "A stored block of 200,000 bytes is more than a pipe holds.", in_turn(_least, block))
    note = kit.extras(Note("k", "v" * _MANY))
    yield Oddity("large-note", "A note has 200,000 bytes.", in_turn(_least, note))
    most = _compressed(codec, _most_directories)
    yield Oddity("large-directories", "The paths imply just 1,000,000 directories.", most)
    one_more = after(in_turn(most, kit.plus(Entry("odd", kind=model.DIRECTORY))))
    yield Fault("LIMIT-1", "directories", "The paths imply 1,000,000 directories, and an entry is one more.", one_more)


def _many_blocks(wheel: Wheel) -> Wheel:
    return replace(_least(wheel).plus(Entry("odd", kit.counting(_DEEP))), cuts=tuple(range(_DEEP)))


def _notes_of(total: int) -> Change:
    """Add a note on each side of the data. Each has two bytes besides its value."""
    return lambda wheel: _least(wheel).with_extras(
        (model.Place.AFTER_TABLE, Note("k", "v" * (total // 2 - 2))),
        (model.Place.AFTER_DATA, Note("k", "v" * (total - total // 2 - 2))),
    )


def _stored_zeros(size: int) -> Change:
    return lambda wheel: kit.own_blocks(bytes(size), stored)(_least(wheel))


def _stored_metadata(wheel: Wheel) -> Wheel:
    return replace(_least(wheel), metadata=wheel.metadata.ljust(model.MAX_METADATA + 1, b"\n"))


def incompressible() -> Iterator[Oddity | Fault]:
    """The wheels whose files take a megabyte or more, and so are for the fuzzer alone."""
    yield Oddity("large-blocks", "There are 20,000 DATA chunks.", _many_blocks)
    yield Oddity("large-notes", "There are 200,000 notes.", in_turn(_least, kit.extras(*[Note("k")] * _MANY)))
    yield Oddity("notes-16-mib", "The notes have just 16 MiB.", _notes_of(model.MAX_METADATA))
    over = after(_notes_of(model.MAX_METADATA + 1))
    yield Fault("LIMIT-3", "notes", "The notes have 16 MiB and a byte.", over, level="optional")
    yield Fault("LIMIT-3", "stored", "A stored METADATA has 16 MiB and a byte.", after(_stored_metadata))
    yield Oddity("stored-64-mib", "A stored block has just 64 MiB.", _stored_zeros(MAX_BLOCK))
    yield Fault("BLOCK-3", "stored", "A stored block has 64 MiB and a byte.", after(_stored_zeros(MAX_BLOCK + 1)))
