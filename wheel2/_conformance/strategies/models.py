"""This module draws random valid wheels in the forge's model, for an oddity or a fault to be applied to.

Each choice is ordered so that its simplest value gives the smallest file, which is what Hypothesis shrinks towards.
"""

import re
from dataclasses import replace
from itertools import takewhile
from operator import eq
from string import ascii_letters, ascii_lowercase, digits

from hypothesis import strategies as st

from wheel2._conformance.forge import model
from wheel2._conformance.forge.blocks import WINDOW_64_MIB, Codec, Handmade, Libzstd, stored
from wheel2._conformance.forge.model import Entry, Header, Note, Place, ProofHabits, Wheel, ZipHabits
from wheel2._conformance.forge.origin import KEPT
from wheel2._conformance.forge.texts import AWKWARD
from wheel2._conformance.forge.wire import ZIP_PREAMBLE, Chunk
from wheel2._conformance.forge.x86 import Filtered, like_code
from wheel2._conformance.strategies.chunks import chunk_data, chunk_types

# Names that the format treats specially, or that the catalogues add. Those have to find them free.
_TAKEN = re.compile(r"odd|^(metadata|record|wheel|__proto__)|\.(data|dist-info)$|^[a-z]:", re.IGNORECASE)
_ALPHANUMERIC = ascii_letters + digits


def _text(characters: st.SearchStrategy[str], least: int, most: int) -> st.SearchStrategy[str]:
    # Not `st.text`, which first builds a table of all Unicode: that takes longer than a short fuzzing run.
    return st.lists(characters, min_size=least, max_size=most).map("".join)


def _word(first: str, rest: str) -> st.SearchStrategy[str]:
    return st.builds(str.__add__, st.sampled_from(first), _text(st.sampled_from(rest), 0, 5))


def _tags(usual: str, first: str) -> st.SearchStrategy[str]:
    return st.just(usual) | st.lists(_word(first, _ALPHANUMERIC + "_"), min_size=1, max_size=2).map(".".join)


_WIDE = (st.integers(0xA0, 0xD7FF) | st.integers(0xE000, 0x10FFFF)).map(chr)
_PRINTABLE = ascii_lowercase + "".join(c for c in map(chr, range(0x20, 0x7F)) if c not in ascii_lowercase)
_SEGMENTS = st.one_of(
    st.sampled_from(["a", "b", "a.b", "__init__.py"]),
    st.sampled_from([text for _, texts in AWKWARD.values() for text in texts]),
    _text(st.sampled_from(re.sub(r"[/\\]", "", _PRINTABLE)) | _WIDE, 1, 4),
).filter(lambda segment: segment not in (".", "..") and not _TAKEN.search(segment))
_PATHS = st.lists(_SEGMENTS, min_size=1, max_size=3).map("/".join)
_CONTENTS = st.one_of(
    st.binary(max_size=20),
    # The repeats give libzstd something to compress, and the opcodes give the x86 filter something to convert.
    st.builds(bytes.__mul__, st.binary(min_size=1, max_size=12), st.integers(2, 200)),
    st.binary(min_size=5, max_size=40).map(like_code),
)
_NOTES = st.builds(
    Note,
    _text(st.sampled_from(re.sub("[ =]", "", _PRINTABLE)), 1, 6),
    _text(st.integers(0, 0x9F).map(chr) | _WIDE, 0, 6),
)
_EXTRAS = st.tuples(st.sampled_from(Place), _NOTES | st.builds(Chunk, chunk_types(critical=False), chunk_data()))
_ZSTD_CODECS: st.SearchStrategy[Codec] = st.one_of(
    st.builds(Libzstd, level=st.integers(-5, 19), checksum=st.booleans()),
    st.builds(
        Handmade,
        window=st.none() | st.integers(0, WINDOW_64_MIB),
        size_width=st.sampled_from([None, 4, 8]),
        checksum=st.booleans(),
        piece_size=st.sampled_from([Handmade.piece_size, 100, 7]),
        empty_pieces=st.booleans(),
        unused_bit=st.booleans(),
    ),
)
_CODECS = st.just(stored) | _ZSTD_CODECS | st.builds(Filtered, _ZSTD_CODECS)
ZIP_HABITS = st.builds(
    ZipHabits,
    packings=st.lists(st.integers(0, KEPT), min_size=1, max_size=3).map(tuple),
    descriptors=st.booleans(),
    zip64=st.booleans(),
    directories=st.booleans(),
    backwards=st.booleans(),
    central_backwards=st.booleans(),
    record=st.booleans(),
    line_end=st.sampled_from([b"\n", b"\r\n"]),
    prefix=st.sampled_from([b"", ZIP_PREAMBLE, b"#!/bin/sh\n"]),
    offsets_skip_prefix=st.booleans(),
    comment=st.binary(max_size=3),
    plan_codec=_CODECS,
)
_HEADERS = st.builds(
    Header,
    name=_word(_ALPHANUMERIC, _ALPHANUMERIC + "._").filter(lambda name: not _TAKEN.search(name)),
    version=_word("1" + _ALPHANUMERIC, _ALPHANUMERIC + "._+!"),
    build=st.just("") | _word(digits, _ALPHANUMERIC + "._+"),
    python=_tags("py3", ascii_letters + "_"),
    abi=_tags("none", _ALPHANUMERIC + "_"),
    platform=_tags("any", _ALPHANUMERIC + "_"),
    variant=_text(st.sampled_from(ascii_lowercase + digits + "_."), 0, 4),
).map(lambda header: replace(header, stem=f"{header.name}-{header.version}"))


def _target(link: str, file: str) -> str:
    parents, segments = link.split("/")[:-1], file.split("/")
    shared = sum(takewhile(bool, map(eq, parents, segments[:-1])))
    return "../" * (len(parents) - shared) + "/".join(segments[shared:])


def _clashes(one: Entry, other: Entry) -> bool:
    shorter, longer = sorted([f"{one.path}/", f"{other.path}/"], key=len)
    return one.root == other.root and longer.startswith(shorter)


def _with_entry(wheel: Wheel, entry: Entry, pick: int) -> Wheel:
    """Add an entry, as far as the rules allow. Mending a draw wastes fewer of them than refusing it would."""
    if any(_clashes(entry, other) for other in wheel.entries):
        return wheel
    if entry.kind in (model.FILE, model.EXECUTABLE):
        return wheel.plus(entry)
    entry = replace(entry, content=b"")
    if entry.kind == model.DIRECTORY:
        return wheel.plus(entry)
    if entry.kind == model.LINK:
        files = [other for other in wheel.entries if other.root == entry.root and other.kind != model.DIRECTORY]
        choices = [replace(entry, target=_target(entry.path, file.path)) for file in files]
    else:
        # Strings compare by code point, which is the order of their UTF-8.
        earlier = [other for other in wheel.entries if other.key < entry.key]
        choices = [replace(entry, source=other.key) for other in earlier if other.kind <= model.EXECUTABLE]
    return wheel.plus(choices[pick % len(choices)] if choices else replace(entry, kind=model.FILE))


_ROOTS = st.just(model.SITE) | st.integers(0, len(model.ROOT_NAMES) - 1)
_ENTRIES = st.builds(Entry, _PATHS, _CONTENTS, st.integers(0, len(model.KIND_NAMES) - 1), _ROOTS)


@st.composite
def models(draw: st.DrawFn) -> Wheel:
    wheel = Wheel.smallest(draw(_HEADERS))
    for entry, pick in draw(st.lists(st.tuples(_ENTRIES, st.integers(0, 7)), max_size=8)):
        wheel = _with_entry(wheel, entry, pick)
    description = draw(_text(st.sampled_from(_PRINTABLE), 0, 8))
    return replace(
        wheel,
        metadata=wheel.metadata + (f"\n{description}".encode() if description else b""),
        metadata_codec=draw(_CODECS),
        table_codec=draw(_CODECS),
        data_codecs=tuple(draw(st.lists(_CODECS, min_size=1, max_size=2))),
        cuts=tuple(draw(st.lists(st.integers(1, len(wheel.stream()) - 1), max_size=4))),
        extras=tuple(draw(st.lists(_EXTRAS, max_size=3))),
        origin=draw(st.none() | ZIP_HABITS),
        proof=draw(st.none() | st.builds(ProofHabits, before_origin=st.booleans())),
    )
