"""Strategies for whole wheels: a random model or a few files in a zip, and then oddities or a fault.

Each choice is ordered so that its simplest value gives the smallest file, which is what Hypothesis shrinks towards.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import takewhile
from operator import eq
from string import ascii_letters, ascii_lowercase, digits
from typing import Any, Literal

from hypothesis import strategies as st

from wheel2._conformance.forge import model
from wheel2._conformance.forge.blocks import WINDOW_64_MIB, Codec, Filtered, Handmade, Libzstd, like_code, stored
from wheel2._conformance.forge.encode import encode
from wheel2._conformance.forge.faults import FAULTS
from wheel2._conformance.forge.faults.kit import Fault
from wheel2._conformance.forge.model import AWKWARD, Entry, Header, Note, Place, ProofHabits, Wheel, ZipHabits
from wheel2._conformance.forge.oddities import ODDITIES
from wheel2._conformance.forge.oddities.kit import Oddity
from wheel2._conformance.forge.origin import KEPT, origin_of
from wheel2._conformance.forge.wire import ZIP_PREAMBLE, Chunk
from wheel2._conformance.forge.zip_faults import ZIP_FAULTS
from wheel2._conformance.forge.zip_oddities import GROUPS, NEED_ROWS, NO_ROWS, odd_zip
from wheel2._conformance.forge.zip_oddities import ODDITIES as ZIP_ODDITIES
from wheel2._conformance.strategies import Pasteable, built, each_first
from wheel2._conformance.strategies.chunks import chunk_data, chunk_types
from wheel2._errors import MisuseError, quote

# Names that the format treats specially, or that the catalogues add. Those have to find them free.
_TAKEN = re.compile(r"odd|^(metadata|record|wheel|__proto__)|\.(data|dist-info)$|^[a-z]:", re.IGNORECASE)
_ALPHANUMERIC = ascii_letters + digits


def _text(characters: st.SearchStrategy[str], least: int, most: int) -> st.SearchStrategy[str]:
    # Not `st.text`, which first builds a table of all Unicode: that takes longer than a short fuzzing run.
    return st.lists(characters, min_size=least, max_size=most).map("".join)


def _word(first: str, rest: str) -> st.SearchStrategy[str]:
    return built(str.__add__, st.sampled_from(first), _text(st.sampled_from(rest), 0, 5))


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
HEADERS = st.builds(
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
    wheel = Wheel.smallest(draw(HEADERS))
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


@dataclass(frozen=True)
class ValidWheel(Pasteable):
    """A file that a parser must accept.

    `description` is what spec/conformance.md asks a decoder to print. `contents` has the bytes of `METADATA` and of
    every file and link, by zip path. `original_zip` is what a rebuild from `oRIG` gives with this Python's zlib; it is
    None if there is no `oRIG` or the rebuild is a miss. `oddity` names the rare thing that was added, if any.
    The vector of that name has it too.
    """

    data: bytes
    description: dict[str, Any]
    contents: dict[str, bytes] = field(repr=False)
    original_zip: bytes | None = field(repr=False)
    oddity: str | None = None


@dataclass(frozen=True)
class InvalidWheel(Pasteable):
    """A file that a parser must refuse, with the `rule` that it breaks, that rule's `code` and a sentence `about` it.

    `also` has the codes of the rules, mostly none, that the same fault cannot help breaking. A `level` of "optional"
    means that the fault is in `teXT`, `oRIG` or `pROF`, so a parser that skips those chunks need not see it.
    """

    data: bytes
    rule: str
    code: str
    also: tuple[str, ...]
    level: str
    about: str


def _valid(oddity: Oddity | None, wheel: Wheel, habits: ZipHabits | None, *, origin: bool | None) -> ValidWheel:
    wheel = oddity.apply(wheel) if oddity else wheel
    if origin is not None:
        wheel = replace(wheel, origin=(wheel.origin or habits) if origin else None)
    data = encode(wheel)
    original = origin_of(wheel).zip() if wheel.origin and not wheel.origin.misses else None
    return ValidWheel(data, wheel.describe(data), wheel.contents(), original, oddity.name if oddity else None)


def _invalid(fault: Fault, wheel: Wheel) -> InvalidWheel:
    return InvalidWheel(fault.apply(wheel), fault.rule, fault.code, fault.other_codes, fault.level, fault.about)


def valid_wheels(*, origin: bool | None = None) -> st.SearchStrategy[ValidWheel]:
    """Valid wheels in any legal encoding, most of which wheel2's writer would never choose.

    They have entries of every kind and root, blocks cut anywhere, stored blocks and zstd frames with any legal header,
    and optional chunks in each legal place. Most have an oddity on top, such as a path at the limit or an empty
    content stream; those are valid by the format, but their `METADATA`, `WHEEL` or paths may be of no use to an
    installer. A run of 100 examples meets about 75 of the 250 or so oddities. `origin` says
    whether there is an `oRIG` chunk, unless it is None. Shrinks to about 350 bytes.
    """
    oddities = each_first([None] * (len(ODDITIES) // 4) + list(ODDITIES))
    return st.builds(partial(_valid, origin=origin), oddities, models(), ZIP_HABITS if origin else st.none())


def invalid_wheels(
    *, rules: Iterable[str] | None = None, levels: Iterable[Literal["core", "optional"]] = ("core", "optional")
) -> st.SearchStrategy[InvalidWheel]:
    """Valid wheels with one fault each. Checksums are recomputed, so that a parser gets as far as the fault.

    `rules` picks rules by id, such as "PATH-2", or by family, such as "PATH". `RULES` has the ids: every rule with a
    code but ORIG-5, PROOF-3 and LIMIT-5, which take a rebuild of the zip to see. Pass `levels=["core"]` for a parser
    that skips optional chunks. Shrinks to the fault in the smallest wheel.

    A run goes through the rules before it dwells on any, so the default 100 examples meet nearly all of them. That
    holds if this is the first thing that the test draws. To be sure of every rule, parametrise the test over `RULES`.

    Raises `MisuseError` if a rule or a level is unknown, or if they leave nothing to draw.
    """
    by_rule = faults_by_rule(levels)
    if rules is not None:
        names = [rules] if isinstance(rules, str) else rules
        by_rule = {rule: by_rule[rule] for name in names for rule in _named(name, by_rule)}
    if not by_rule:
        raise MisuseError("bad-argument", "`rules` and `levels` must not be empty")
    faults = each_first(list(by_rule.values())).flatmap(st.sampled_from)
    return st.builds(_invalid, faults, models())


def _named(name: str, rules: Iterable[str]) -> list[str]:
    found = [rule for rule in rules if name in (rule, rule.partition("-")[0])]
    if not found:
        raise MisuseError("bad-argument", f"no fault of these levels breaks the rule {quote(name)}")
    return found


def faults_by_rule(levels: Iterable[str]) -> dict[str, list[Fault]]:
    wanted = {levels} if isinstance(levels, str) else set(levels)
    if unknown := wanted - {"core", "optional"}:
        raise MisuseError("bad-argument", f"{quote(min(unknown))} is no level; there are `core` and `optional`")
    groups: dict[str, list[Fault]] = {}
    for fault in FAULTS:
        if fault.level in wanted:
            groups.setdefault(fault.rule, []).append(fault)
    return groups


_GROUP_OF = {name: group for group, names in GROUPS.items() for name in names}

# Below `demo/` and with a suffix, so that no two clash with each other or with the files of an oddity.
_ZIP_PATHS = st.lists(st.text("ab_0 ,\xe9", min_size=1, max_size=4), min_size=1, max_size=3).map(
    lambda segments: "demo/" + "_/".join(segments) + ".py"
)
_ZIP_CONTENTS = st.builds(bytes.__mul__, st.binary(max_size=40), st.integers(1, 50))


@dataclass(frozen=True)
class ZipWheel(Pasteable):
    """A Wheel 1.0 zip, and what spec/zip.md says of it.

    Save `data` as `filename`, or feed it as a stream without a name if that is None. `about` names its oddities, and
    last its fault. If `error` is None the zip must be accepted, with just the codes in `warnings`. It then holds
    `contents` (every file but `RECORD`, by zip path), of which `executables` are executable, and the empty
    `directories`. Otherwise it must be refused with the code `error`, and those four fields are empty.
    """

    data: bytes = field(repr=False)
    filename: str | None
    about: tuple[str, ...]
    error: str | None = None
    warnings: frozenset[str] = frozenset()
    contents: dict[str, bytes] = field(default_factory=dict, repr=False)
    executables: frozenset[str] = frozenset()
    directories: frozenset[str] = frozenset()


def _zip_wheel(fault_name: str | None, files: dict[str, bytes], drawn: list[str]) -> ZipWheel:
    fault = ZIP_FAULTS[fault_name] if fault_name else None
    by_group = {_GROUP_OF[name]: name for name in drawn}
    excluded = {*(fault.excludes if fault else ()), *(NEED_ROWS if by_group.get("record") in NO_ROWS else ())}
    names = tuple(name for group, name in by_group.items() if group not in excluded)
    z = odd_zip(names, files)
    if fault and fault_name:
        fault.apply(z)
        return ZipWheel(z.build(), z.filename, (*names, fault_name), fault.code)
    warnings = frozenset(code for code, _ in z.warnings)
    return ZipWheel(z.build(), z.filename, names, None, warnings, z.files(), z.executables(), z.empty_directories())


def zip_wheels(*, faulty: bool = False) -> st.SearchStrategy[ZipWheel]:
    """Zip wheels as people have them, with any mix of oddities in the container, the names, `RECORD` and the file name.

    With `faulty`, each also has one fault for which it must be refused. Shrinks to a plain wheel of about 600 bytes
    that has nothing but `.dist-info`, and whichever oddities it takes to fail.
    """
    files = st.dictionaries(_ZIP_PATHS, _ZIP_CONTENTS, max_size=4)
    oddities = st.lists(st.sampled_from(list(ZIP_ODDITIES)), max_size=30)
    return st.builds(_zip_wheel, each_first(list(ZIP_FAULTS)) if faulty else st.none(), files, oddities)
