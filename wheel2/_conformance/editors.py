"""What an editor is asked, and whether its file keeps EDIT-1 to EDIT-6."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from wheel2 import codec
from wheel2._conformance.forge.blocks import Handmade
from wheel2._conformance.forge.encode import chunks_of, encode
from wheel2._conformance.forge.faults.kit import CODES, flipped, index_of
from wheel2._conformance.forge.model import Entry, Note, Place, ProofHabits, Wheel, ZipHabits
from wheel2._conformance.forge.oddities.kit import EVERY_KIND, Change, extras, files, headed, in_turn, plus, setting
from wheel2._conformance.forge.wire import Chunk, keyed, seal
from wheel2._conformance.protocol import Expectation, Problem, Product, Request, Trial, difference
from wheel2._conformance.writers import Reading, as_request, base64, chunks_in, meaning, read
from wheel2._errors import quote, type_name

EDITS = ("note", "metadata", "file", "python")
_NOTE = Note("edited", "y\xe9s")
# It sorts before most files, so that their contents and their indexes have to move.
_FILE = Entry("0dd.new", b"new\n")
_PYTHON = "py38.py39"
_BEFORE_DATA = 3  # The number of critical chunks before the first `DATA`.


class _Optional(NamedTuple):
    """An optional chunk, and how many critical chunks come before it."""

    type: bytes
    data: bytes
    place: int

    def __str__(self) -> str:
        where = ("WHDR", "META", "FILE", "the data")[min(self.place - 1, _BEFORE_DATA)]
        return f"the chunk `{type_name(self.type)}` after {where}"


def pose(data: bytes, wheel: Wheel, edit: str, code: str | None = None) -> Request:
    """Ask for an edit of `data`, which holds `wheel`. With a `code`, the editor has to refuse."""
    value: object
    if edit == "note":
        value, wheel = [_NOTE.key, _NOTE.value], wheel.with_extras((Place.AFTER_ORIGIN, _NOTE))
    elif edit == "metadata":
        wheel = replace(wheel, metadata=wheel.metadata + b"\nEdited.\n")
        value = base64(wheel.metadata)
    elif edit == "file":
        value, wheel = {"root": "site", "path": _FILE.path, "content": base64(_FILE.content)}, wheel.plus(_FILE)
    else:
        value, wheel = _PYTHON, replace(wheel, header=replace(wheel.header, python=_PYTHON))
    request = as_request({"file": base64(data), "edit": {edit: value}})
    if code:
        return request, Expectation(None, (code,), product=Product("file"))
    wanted = meaning(wheel)
    for entry in wanted["entries"]:
        if edit == "python" and (entry["root"], entry["path"]) == ("dist-info", "WHEEL"):
            del entry["size"], entry["sha256"]  # The editor may spell the new tags in its own way.
    wheel_file = wheel.header.wheel_file() if edit == "python" else None
    return request, Expectation(wanted, product=Product("file", partial(_judge, data, wanted, wheel_file)))


def _judge(
    source: bytes, wanted: dict[str, Any], wheel_file: bytes | None, data: bytes, skip_optional: bool
) -> Problem | None:
    if isinstance(found := read(data), Problem):
        return found
    # Notes may move, so they are compared with the other optional chunks.
    if problem := difference(wanted, found.description, skip_optional=True):
        return problem
    notes = Counter(map(tuple, wanted["notes"]))
    notes.subtract(map(tuple, found.description["notes"]))
    for (key, value), lack in notes.items():
        if lack < 0 or (lack and Note(key, value) == _NOTE):
            return Problem(
                "different-contents", f"the note {quote(key)} is {'missing' if lack > 0 else 'one too many'}"
            )
    problems = [*_copying(source, data, skip_optional), *_retagging(wheel_file, found)]
    if not skip_optional:
        problems += [_should("EDIT-2", f"it dropped the note {quote(key)}") for key, _ in +notes]
    return min(problems, key=lambda problem: problem.kind == "broke-should", default=None)


def _must(rule: str, detail: str) -> Problem:
    return Problem("broke-must", f"{rule}: {detail}", rule=rule)


def _should(rule: str, detail: str) -> Problem:
    return Problem("broke-should", f"{rule}: {detail}", rule=rule)


def _split(data: bytes) -> tuple[list[tuple[bytes, bytes]], list[_Optional]]:
    """The critical chunks, and the optional ones but notes."""
    critical, optional = [], []
    for chunk_type, chunk_data in chunks_in(data):
        if not codec.is_optional(chunk_type):
            critical.append((chunk_type, chunk_data))
        elif chunk_type != codec.TEXT:
            optional.append(_Optional(chunk_type, chunk_data, len(critical)))
    return critical, optional


def _copying(source: bytes, data: bytes, skip_optional: bool) -> Iterator[Problem]:
    """EDIT-2 to EDIT-4. What counts is whether a critical chunk did change, and not whether it had to."""
    (old_critical, old), (new_critical, new) = _split(source), _split(data)
    changed = old_critical != new_critical

    def is_stale(chunk: _Optional) -> bool:
        return changed and not codec.is_safe_to_copy(chunk.type)

    def bound(chunk: _Optional) -> tuple[bytes, bytes, int]:
        return chunk.type, chunk.data, chunk.place > _BEFORE_DATA if codec.is_safe_to_copy(chunk.type) else chunk.place

    lost, strays = [chunk for chunk in old if not is_stale(chunk)], []
    for chunk in new:
        if is_stale(chunk):
            yield _must("EDIT-3", f"it changed a critical chunk and kept {chunk}, which is unsafe to copy")
        elif kept := next((one for one in lost if bound(one) == bound(chunk)), None):
            lost.remove(kept)
        else:
            strays.append(chunk)
    for chunk in strays:
        if not (moved := next((one for one in lost if one[:2] == chunk[:2]), None)):
            yield Problem("different-contents", f"{chunk} is not from the input")
        elif codec.is_safe_to_copy(chunk.type):
            yield _must("EDIT-2", f"it moved {moved} to the other side of the data")
        else:
            yield _must("EDIT-4", f"it moved {moved}, which is unsafe to copy, past a critical chunk")
    if skip_optional:
        return
    if any(chunk.type == codec.ORIG for chunk in lost) and any(chunk.type == codec.PROOF for chunk in new):
        yield _must("EDIT-3", "it dropped `oRIG` and kept `pROF`")
    for chunk in lost:
        if codec.is_safe_to_copy(chunk.type):
            yield _should("EDIT-2", f"it dropped {chunk}, which is safe to copy")
        else:
            yield _should("EDIT-4", f"it dropped {chunk}, though no critical chunk changed")


def _retagging(wheel_file: bytes | None, found: Reading) -> Iterator[Problem]:
    """EDIT-6. The order of the lines is free."""
    if wheel_file is None:
        return
    wanted, lines = (set(text.decode(errors="replace").splitlines()) - {""} for text in (wheel_file, found.wheel_file))
    for line in sorted(wanted - lines):
        yield _should("EDIT-6", f"WHEEL lacks the line {quote(line)}")
    for line in sorted(lines - wanted):
        yield _should("EDIT-6", f"WHEEL has the line {quote(line)}")


def _types(*, optional: bool) -> list[bytes]:
    """A type for each mix of the other three flags, in letters and in bytes that are none."""
    mixes = list(product([0x20 * optional], *[(0, 0x20)] * 3))
    return [bytes(map(int.__or__, base, mix)) for base in (b"UNKN", b"\xc9\x11\x00\xdf") for mix in mixes]


def _sound(change: Change, edit: str, wheel: Wheel) -> Request:
    wheel = change(wheel)
    return pose(encode(wheel), wheel, edit)


def _faulty(spoil: Callable[[list[Chunk]], bytes], code: str, edit: str, wheel: Wheel) -> Request:
    unknown = extras(Chunk(b"saFE", b"safe"), Chunk(b"uNSA", b"unsafe"), Note("k"))
    return pose(spoil(chunks_of(unknown(replace(wheel, origin=ZipHabits(), cuts=(1,))))), wheel, edit, code)


def _inserting(new: bytes, before: bytes, chunks: list[Chunk]) -> bytes:
    at = max(at for at, chunk in enumerate(chunks) if chunk.type == before)
    return seal([*chunks[:at], Chunk(new), *chunks[at:]])


def _damaging(chunk_type: bytes, chunks: list[Chunk]) -> bytes:
    at = index_of(chunks, chunk_type)
    damaged = replace(chunks[at], checksum=lambda key, message: flipped(keyed(key, message)))
    return seal([*chunks[:at], damaged, *chunks[at + 1 :]])


def _shortened(chunks: list[Chunk]) -> bytes:
    at = max(at for at, chunk in enumerate(chunks) if chunk.type == b"DATA")
    return seal([*chunks[:at], Chunk(b"DATA", chunks[at].data[:-1]), *chunks[at + 1 :]])


def _file_in_the_way(wheel: Wheel) -> Request:
    wheel = wheel.plus(Entry(f"{_FILE.path}/a"))
    return pose(encode(wheel), wheel, "file", CODES["PATH-5"])


def _sound_inputs() -> Iterator[tuple[str, str, Change]]:
    mixes = [(place, Chunk(type_, bytes([place]))) for place in Place for type_ in _types(optional=True)]
    yield "plain", "A valid wheel.", in_turn()
    yield "all-flags", "Every mix of flags stands in every place.", lambda wheel: wheel.with_extras(*mixes)
    yield (
        "all-kinds",
        "There is an entry of every kind, in three blocks.",
        in_turn(plus(*EVERY_KIND), setting(cuts=(9, 70))),
    )
    twins = (extras(Chunk(b"saFE"), Chunk(b"uNSA"), Note("k"), place=place) for place in [*Place] * 2)
    yield "twins", "Equal chunks stand twice in every place.", in_turn(*twins)
    yield "proof", "There are oRIG and pROF.", setting(origin=ZipHabits(), proof=ProofHabits())
    yield "long-chunk", "A chunk that is safe to copy has over 1 MiB.", extras(Chunk(b"saFE", bytes(1 << 20) + b"x"))
    yield "many-tags", "WHEEL has four tags and a build tag.", headed(python="py2.py3", platform="a.b", build="1")
    frame = Handmade(checksum=True)
    framed = setting(metadata_codec=frame, table_codec=frame, data_codecs=(frame,), origin=ZipHabits())
    yield "handmade", "There is oRIG, and each block is a frame that no compressor would make again.", framed
    yield "utf-16-order", "The paths sort differently in UTF-16.", files("odd/\U00010000", "odd/\uffff")
    yield "same-key", f"A note has the key `{_NOTE.key}` already.", extras(Note(_NOTE.key, "before"))


def _faulty_inputs() -> Iterator[tuple[str, str, str, str, Callable[[list[Chunk]], bytes]]]:
    places = [b"META", b"FILE", b"DATA", b"WEND"] * 4
    for new, before in zip(_types(optional=False), places, strict=True):
        about = f"The unknown critical type {type_name(new)} stands before the last {before.decode()}."
        yield f"critical-{new.hex()}", about, "EDIT-1", "unknown-critical", partial(_inserting, new, before)
    for name in ("WHDR", "META", "FILE", "DATA", "saFE", "uNSA", "teXT", "oRIG", "WEND"):
        about = f"The checksum of {name} is wrong."
        yield f"checksum-{name.lower()}", about, "EDIT-5", "checksum", partial(_damaging, name.encode())
    yield "no-end", "The file ends before WEND.", "EDIT-5", "truncated", lambda chunks: seal(chunks[:-1])
    yield "trailing", "A byte follows WEND.", "EDIT-5", "trailing-bytes", lambda chunks: seal(chunks) + b"\0"
    yield "short-data", "The checksums are right, but the data lacks a byte.", "WRITE-1", CODES["DATA-4"], _shortened


def cases() -> Iterator[Trial]:
    """The fixed cases beside the manifest's, each of which is posed with the smallest wheel."""
    for edit in EDITS:
        for name, about, change in _sound_inputs():
            yield Trial(f"{name}-{edit}", f"{about} The edit is `{edit}`.", partial(_sound, change, edit))
        for name, about, rule, code, spoil in _faulty_inputs():
            yield Trial(f"{name}-{edit}", f"{about} The edit is `{edit}`.", partial(_faulty, spoil, code, edit), rule)
    yield Trial("in-the-way-file", "The new file has the path of a directory.", _file_in_the_way, "WRITE-1")


def trials() -> Iterator[Trial]:
    """The fuzzer's catalogue, which also has each mix of flags by itself in each place."""
    yield from cases()
    for edit, place, type_ in product(EDITS, Place, _types(optional=True)):
        where = place.name.lower().replace("_", "-")
        about = f"The unknown type {type_name(type_)} stands {where}. The edit is `{edit}`."
        change = extras(Chunk(type_, b"unknown"), place=place)
        yield Trial(f"{type_.hex()}-{where}-{edit}", about, partial(_sound, change, edit))
