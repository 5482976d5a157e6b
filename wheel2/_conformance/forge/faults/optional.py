"""Faults in `teXT`, `oRIG` and `pROF`, which a parser that skips those chunks need not see.

Those that only a rebuild can see are in `cases/rebuilds.py`.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from wheel2._conformance.forge import model
from wheel2._conformance.forge.encode import encode
from wheel2._conformance.forge.faults.kit import (
    Fault,
    Forge,
    after,
    before,
    ending_at,
    field,
    on_data,
    on_origin,
    on_origin_fields,
    on_plan,
)
from wheel2._conformance.forge.model import BAD_UTF8, MAX_ENTRIES, Note, ProofHabits, Wheel, ZipHabits
from wheel2._conformance.forge.oddities.kit import EMPTY_DIRECTORY, EVERY_KIND, A, only, plus, setting
from wheel2._conformance.forge.origin import (
    CRC,
    DIGITS,
    FF,
    HASH,
    KEPT,
    METADATA,
    NAME_SIZE,
    Member,
    Origin,
    Style,
    origin_of,
)
from wheel2._conformance.forge.wire import MAX_VARINT, Chunk, utf8, varint


def _text() -> Iterator[Fault]:
    for label, about, data in [
        ("empty", "A teXT chunk is empty.", b""),
        ("cut-varint", "A teXT chunk ends inside a varint.", b"\x80"),
        ("cut-key", "A key lacks its last byte.", b"\x02k"),
        ("vast-key", "A key declares 2^64 - 1 bytes.", varint(MAX_VARINT) + b"k"),
    ]:
        yield Fault("TEXT-1", label, about, before(b"WEND", Chunk(b"teXT", data)))
    keys = {"empty": "", "space": "a b", "equals": "a=b", "7f": "a\x7f", "newline": "a\n", "non-ascii": "\xe9"}
    keys |= {"bom": "\ufeffk", "high-bit": "\udceb", "nul": "k\0", "leading-equals": "=k", "trailing-space": "k "}
    for label, key in keys.items():
        yield Fault("TEXT-2", label, f"A key is {key!a}.", before(b"WEND", Note(key, "v").chunk()))
    for size in (256, 257):
        yield Fault("TEXT-2", str(size), f"A key has {size} bytes.", before(b"WEND", Note("k" * size).chunk()))
    values = {"ff": "\udcff", "cut": "a\udcc3", "overlong": "\udcc0\udc80", "surrogate": "\udced\udca0\udc80"}
    for label, value in {**values, **BAD_UTF8, "after-nul": "\0\udcff"}.items():
        about = f"A value, before the data, is the bytes {utf8(value).hex()}."
        yield Fault("TEXT-3", label, about, before(b"FILE", Note("k", value).chunk()))
    notes = (Note("k", value).chunk() for value in ("good", "\udcff", "good"))
    yield Fault("TEXT-3", "among-good", "One of three notes with one key has a bad value.", before(b"WEND", *notes))
    halves = before(b"WEND", Note("k", "\udcc3").chunk(), Note("k", "\udca9").chunk())
    yield Fault("TEXT-3", "two-halves", "Two values are the halves of one character.", halves)


def _placed(type_: bytes, times: int = 1) -> Forge:
    return lambda wheel: before(type_, *[origin_of(wheel).chunk()] * times)(wheel)


def _changed(edit: Callable[[Origin], Origin]) -> Forge:
    return on_origin(lambda origin: edit(origin).chunk())


def _last(column: str, value: Callable[[Origin], int]) -> Forge:
    """Change the last value of a column. The last member is `RECORD`, which ORIG-4 does not ask for."""

    def edit(origin: Origin) -> Origin:
        changes: dict[str, Any] = {column: [*getattr(origin, column)[:-1], value(origin)]}
        return replace(origin, **changes)

    return _changed(edit)


def _moved(column: str, change: int) -> Forge:
    return _last(column, lambda origin: int(getattr(origin, column)[-1]) + change)


def _subject_past_end(wheel: Wheel) -> bytes:
    return _last("subjects", lambda _: len(wheel.entries) + 2)(wheel)


def _with_kept(forge: Forge) -> Forge:
    return after(setting(origin=ZipHabits(packings=(KEPT,))), forge)


def _too_deep(entry: model.Entry) -> Forge:
    """The last member names the entry, which is subject 3, with all of its segments."""
    depth = entry.path.count("/") + 1
    forge = _changed(lambda o: replace(o, subjects=[*o.subjects[:-1], 3], depths=[*o.depths[:-1], depth]))
    return after(only(entry), forge)


def _kept_wrapping(origin: Origin) -> Origin:
    first, second, *others = origin.kept_sizes
    return replace(origin, kept_sizes=[first + 2**63, second + 2**63, *others])


def _layout() -> Iterator[Fault]:
    yield Fault("ORIG-1", "twice", "There are two oRIG chunks.", _placed(b"WEND", 2))
    for name in ("META", "FILE", "DATA"):
        yield Fault("ORIG-1", f"before-{name.lower()}", f"oRIG comes before {name}.", _placed(name.encode()))
    for name in ("size", "sha256", "plan"):
        yield Fault("ORIG-2", f"cut-{name}", f"oRIG ends inside its {name}.", on_origin_fields(ending_at(name)))
    for name in ("prefix", "trailer", "styles", "subjects", "packings", "row-templates", "template-of-each"):
        yield Fault("ORIG-2", f"plan-cut-{name}", f"The plan ends inside its {name}.", on_plan(ending_at(name)))
    for label, about, forge in [
        ("empty", "oRIG is empty.", on_origin_fields(lambda _: [])),
        ("plan-extra-byte", "A byte follows the plan.", on_plan(field("template-of-each", lambda data: data + b"\0"))),
        ("base", "The base is one past the prefix.", _changed(lambda origin: replace(origin, base=1))),
        ("subject-negative", "A subject is -1.", _last("subjects", lambda _: -1)),
        ("subject-past-end", "A subject is one past the last entry.", _subject_past_end),
        ("depth", "A depth is the number of segments of its subject.", _last("depths", lambda _: 2)),
        ("style", "A style is one past the last.", _last("style_of_each", lambda origin: len(origin.styles))),
        ("packing", "A packing is 11.", _last("packings", lambda _: KEPT + 1)),
        ("packing-256", "A packing is 256, which is 0 in a byte.", _last("packings", lambda _: 256)),
        ("depth-256", "A depth is 256, which is 0 in a byte.", _last("depths", lambda _: 256)),
        ("depth-directory", "A depth is the number of segments of an empty directory.", _too_deep(EMPTY_DIRECTORY)),
        ("depth-site", "A depth is 1 for a file at the top of site.", _too_deep(replace(A, path="odd"))),
        ("kept-sum-wraps", "The kept sizes add up only in 64 bits.", _with_kept(_changed(_kept_wrapping))),
        ("kept-unused", "A kept byte belongs to no member.", _changed(lambda origin: replace(origin, kept=b"x"))),
        ("kept-short", "The kept streams lack a byte.", _with_kept(_changed(lambda o: replace(o, kept=o.kept[:-1])))),
        ("kept-long", "The kept sizes are too small.", _with_kept(_last("kept_sizes", lambda o: o.kept_sizes[-1] - 1))),
        ("central-repeated", "A member has two central records.", _last("central_order", lambda _: 0)),
        ("central-negative", "A central record is of member -1.", _last("central_order", lambda _: -1)),
        ("central-past-end", "A central record is of no member.", _last("central_order", lambda o: len(o.subjects))),
        ("row-negative", "A row is of member -1.", _last("row_members", lambda _: -1)),
        ("row-past-end", "A row is of no member.", _last("row_members", lambda origin: len(origin.subjects))),
        ("row-template", "A row has no template.", _last("template_of_each", lambda o: len(o.row_templates))),
        ("count-at-limit", "The plan ends with an M of 1,000,000.", on_plan(ending_at("M", varint(model.MAX_ENTRIES)))),
    ]:
        yield Fault("ORIG-2", label, about, forge)
    for column in ("subjects", "central_order", "row_members"):
        for label, change in [("up", 2**32), ("down", -(2**32))]:
            about = f"The last step of the {column.replace('_', ' ')} goes {label} by 2^32 too much."
            yield Fault("ORIG-2", f"{column.replace('_', '-')}-{label}-2-32", about, _moved(column, change))
    for count in "SMTR":
        forge = on_plan(ending_at(count, varint(model.MAX_ENTRIES + 1)))
        about = f"The plan ends with a count {count} of 1,000,001."
        yield Fault("LIMIT-1", f"plan-{count.lower()}", about, forge, also=("ORIG-2",))
    vast = after(setting(origin=ZipHabits(false_size=model.MAX_UNPACKED + 1)))
    yield Fault("LIMIT-2", "origin-size", "oRIG records a zip of 64 GiB and a byte.", vast)


def _in_style(part: str, escape: bytes) -> Forge:
    def edit(origin: Origin) -> Origin:
        first, *others = origin.styles
        return replace(origin, styles=[first._replace(**{part: getattr(first, part) + escape}), *others])

    return _changed(edit)


def _in_rows(escape: bytes) -> Forge:
    return _changed(lambda origin: replace(origin, row_templates=[row + escape for row in origin.row_templates]))


def _templates() -> Iterator[Fault]:
    unused_style = Style(b"", b"\xff\x0c", b"")
    for label, about, forge in [
        ("head-ends", "A head ends with FF.", _in_style("head", b"\xff")),
        ("head-ff-ff", "A head has FF FF 00.", _in_style("head", b"\xff" + FF)),
        ("head-0c", "A head has FF 0C.", _in_style("head", b"\xff\x0c")),
        ("head-0d", "A head has FF 0D, which a pattern's dot may not match.", _in_style("head", b"\xff\r")),
        ("head-81", "A head has FF 81, which is below 0 as a signed byte.", _in_style("head", b"\xff\x81")),
        ("central-ends", "A central template ends with FF.", _in_style("central", b"\xff")),
        ("tail-0a", "A tail has FF 0A, which is for rows.", _in_style("tail", HASH)),
        ("central-0b", "A central template has FF 0B, which is for rows.", _in_style("central", DIGITS)),
        ("row-ends", "Row templates end with FF 00 FF.", _in_rows(FF + b"\xff")),
        ("row-01", "Row templates have FF 01, which is for styles.", _in_rows(CRC)),
        ("row-08", "Row templates have FF 08, which is for styles.", _in_rows(NAME_SIZE)),
        ("row-0c", "Row templates have FF 0C.", _in_rows(b"\xff\x0c")),
        (
            "unused-style",
            "An unused style has FF 0C.",
            _changed(lambda o: replace(o, styles=[*o.styles, unused_style])),
        ),
        (
            "unused-row",
            "An unused row has FF 01.",
            _changed(lambda o: replace(o, row_templates=[*o.row_templates, CRC])),
        ),
    ]:
        yield Fault("ORIG-3", label, about, forge)


def _members(edit: Callable[[list[Member]], list[Member]]) -> Forge:
    return after(plus(*EVERY_KIND), lambda wheel: encode(wheel, origin_of(wheel, edit).chunk()))


def _omitting(path: str) -> Forge:
    return _members(lambda members: [one for one in members if one.name.rstrip(b"/") != utf8(path)])


def _coverage() -> Iterator[Fault]:
    for entry, label in zip(EVERY_KIND, ("file", "executable", "copy", "directory", "link"), strict=False):
        yield Fault("ORIG-4", label, f"An entry of kind {entry.kind} has no member.", _omitting(entry.path))
    for label, about, forge in [
        ("metadata", "METADATA has no member.", _members(lambda all_: [m for m in all_ if m.subject != METADATA])),
        ("first-entry", "The first entry has no member.", _members(lambda members: members[1:])),
        ("last-entry", "The last entry has no member.", _members(lambda members: members[:-3] + members[-2:])),
        ("repeated", "One entry has two members, and the next none.", _members(lambda m: [m[0], m[0], *m[2:]])),
        (
            "metadata-depth",
            "METADATA's only member has depth 1.",
            _changed(lambda o: replace(o, depths=[*o.depths[:-2], 1, 0])),
        ),
        ("no-members", "There are no members.", _members(lambda _: [])),
        ("depth", "An entry's only member has depth 1.", _changed(lambda o: replace(o, depths=[1, *o.depths[1:]]))),
    ]:
        yield Fault("ORIG-4", label, about, forge)


def _in_optional() -> Iterator[Fault]:
    for fault in (*_text(), *_layout(), *_templates(), *_coverage()):
        yield replace(fault, level="optional")


_SHA256_SIZE = 32


def _proof_placed(type_: bytes, times: int = 1) -> Forge:
    return lambda wheel: before(type_, *[origin_of(wheel).proof(ProofHabits())] * times)(wheel)


def _edited(edit: Callable[[bytes], bytes]) -> Forge:
    return after(setting(origin=ZipHabits(), proof=ProofHabits()), on_data(b"pROF", edit))


def _counting(count: int) -> Forge:
    return _edited(lambda data: data[:_SHA256_SIZE] + varint(count))


def _naming(*members: int, origin: ZipHabits | None = None) -> Forge:
    """The proof is of another zip, which does not excuse it from PROOF-2."""
    proof = ProofHabits(bytes(_SHA256_SIZE), tuple((member, 0, 0) for member in members))
    return after(setting(origin=origin, proof=proof))


def _proof_faults() -> Iterator[Fault]:
    yield Fault("PROOF-1", "twice", "There are two pROF chunks.", _proof_placed(b"WEND", 2))
    around = after(setting(origin=ZipHabits(), proof=ProofHabits(before_origin=True)), _proof_placed(b"WEND"))
    yield Fault("PROOF-1", "around-origin", "A pROF stands on each side of oRIG.", around)
    for name in ("META", "FILE", "DATA"):
        yield Fault("PROOF-1", f"before-{name.lower()}", f"pROF comes before {name}.", _proof_placed(name.encode()))
    for label, about, forge in [
        ("repeated", "Two records are of one member.", _naming(0, 0)),
        ("falling", "The last record's member is below the one before.", _naming(0, 2, 1, origin=ZipHabits())),
        ("falling-2-32", "The members rise only in their low 32 bits.", _naming(2**32, 1)),
        ("falling-2-63", "The members rise only as signed numbers.", _naming(2**63, 1)),
        ("empty", "pROF is empty.", _edited(lambda _: b"")),
        ("cut-sha256", "pROF ends inside its SHA-256.", _edited(lambda data: data[: _SHA256_SIZE - 1])),
        ("no-count", "pROF ends after its SHA-256.", _edited(lambda data: data[:_SHA256_SIZE])),
        ("no-record", "pROF ends with a count of 1.", _counting(1)),
        ("cut-crc", "pROF ends inside its last CRC.", _edited(lambda data: data[:-1])),
        ("extra-byte", "A byte follows the records.", _edited(lambda data: data + b"\0")),
        ("extra-record", "A record follows the last.", _edited(lambda data: data + varint(2**20) + bytes(5))),
        ("count-at-limit", "pROF ends with a count of 1,000,000.", _counting(MAX_ENTRIES)),
    ]:
        yield Fault("PROOF-2", label, about, forge)
    yield Fault("LIMIT-1", "proof", "pROF ends with a count of 1,000,001.", _counting(MAX_ENTRIES + 1), ("PROOF-2",))


def _in_proof() -> Iterator[Fault]:
    return (replace(fault, level="optional") for fault in _proof_faults())


def faults() -> Iterator[Fault]:
    yield from _in_optional()
    yield from _in_proof()
