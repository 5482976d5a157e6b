"""What a writer is asked, and what its file means. The forge says what is due, and the codec reads the answer."""

import json
from base64 import b64encode
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from hashlib import sha256, shake_128
from typing import Any

from wheel2 import codec
from wheel2._conformance.forge import model
from wheel2._conformance.forge.blocks import MAX_BLOCK
from wheel2._conformance.forge.faults.kit import CODES
from wheel2._conformance.forge.model import DIST_INFO, Entry, Header, Note, Wheel, link
from wheel2._conformance.forge.oddities import ODDITIES
from wheel2._conformance.forge.oddities.kit import EVERY_KIND, A, B, Change, emptied, extras, files, in_turn, plus
from wheel2._conformance.protocol import Expectation, Problem, Product, Request, Trial, difference
from wheel2._errors import type_name

_MIB = 1 << 20
# Far above any request, so that a small answer cannot keep us hashing for minutes.
_LIMITS = codec.Limits(unpacked_size=1 << 30)


@dataclass(frozen=True)
class Reading:
    """A valid file's description, and the content of its `WHEEL`."""

    description: dict[str, Any]
    wheel_file: bytes


def read(data: bytes) -> Reading | Problem:
    """Read the file that a writer or an editor has made."""
    decoder, hashes, wheel_file = codec.Decoder(limits=_LIMITS), {}, bytearray()
    entries: tuple[codec.Entry, ...] = ()
    description: dict[str, Any] = {"notes": []}
    try:
        for event in decoder.feed(data):
            match event:
                case codec.Header():
                    description["header"] = asdict(event)
                case codec.Metadata():
                    description["metadata_sha256"] = sha256(event.data).hexdigest()
                case codec.Entries():
                    entries = event.entries
                    hashes = {entry: sha256() for entry in entries}
                case codec.Note():
                    description["notes"].append([event.key, event.value])
                case codec.FilePiece():
                    for entry in (event.entry, *event.copies):
                        hashes[entry].update(event.data)
                        if (entry.root, entry.path) == ("dist-info", "WHEEL"):
                            wheel_file += event.data
        decoder.close()
    except codec.Wheel2Error as error:
        return Problem("broke-must", f"WRITE-1: its file breaks {error.rule}: {error.message}", rule="WRITE-1")
    description["entries"] = [{**vars(entry), "sha256": hashes[entry].hexdigest()} for entry in entries]
    return Reading(description, bytes(wheel_file))


def chunks_in(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The type and the data of each chunk of a valid file."""
    frames = codec.FrameDecoder()
    for frame in frames.feed(data):
        if isinstance(frame, codec.ChunkHead):
            frames.hold()
        else:
            yield frame.type, frame.data


def meaning(wheel: Wheel) -> dict[str, Any]:
    """The description without the digest, which depends on choices that are the writer's own."""
    return {key: value for key, value in wheel.describe(b"").items() if key != "digest"}


def base64(data: bytes) -> str:
    return b64encode(data).decode()


def as_request(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, ensure_ascii=False).encode(errors="backslashreplace")  # For a lone surrogate.


def _request(wheel: Wheel) -> bytes:
    entries = []
    # In an order that is neither the table's nor its reverse, and is the same in every run.
    for entry in sorted(wheel.entries, key=lambda entry: sha256(repr(entry.key).encode()).digest()):
        facts = {"root": model.ROOT_NAMES[entry.root], "path": entry.path, "kind": model.KIND_NAMES[entry.kind]}
        if entry.kind == model.LINK:
            facts["target"] = entry.target
        elif entry.kind != model.DIRECTORY:
            facts["content"] = base64(wheel.content(entry))
        entries.append(facts)
    notes = meaning(wheel.only())["notes"]
    return as_request(
        {"header": asdict(wheel.header), "metadata": base64(wheel.metadata), "entries": entries, "notes": notes}
    )


def _judge(wanted: dict[str, Any], data: bytes, skip_optional: bool) -> Problem | None:
    if isinstance(found := read(data), Problem):
        return found
    for chunk_type, _ in chunks_in(data):
        if codec.has_reserved_flag(chunk_type):
            detail = f"WRITE-2: it made up the type `{type_name(chunk_type)}`, which has a reserved flag set"
            return Problem("broke-must", detail, rule="WRITE-2")
    return difference(wanted, found.description, skip_optional)


def _sound(change: Change, wheel: Wheel) -> Request:
    wheel = change(wheel)
    wanted, large = meaning(wheel), len(wheel.stream()) > MAX_BLOCK
    return _request(wheel), Expectation(wanted, (), large, Product("file", partial(_judge, wanted)))


def _faulty(change: Change, rules: list[str], wheel: Wheel) -> Request:
    return _request(change(wheel)), Expectation(None, tuple(CODES[rule] for rule in rules), product=Product("file"))


def _long_file(size: int, period: int) -> Change:
    """A file between two others, whose random bytes repeat after `period`."""

    def change(wheel: Wheel) -> Wheel:
        content = (shake_128().digest(period) * (size // period + 1))[:size]
        return wheel.plus(A, Entry("odd/ab", content), B)

    return change


def _whole_blocks(wheel: Wheel) -> Wheel:
    return wheel.plus(Entry("odd/a", bytes(4 * _MIB - len(wheel.stream()))))


def _header(**fields: str) -> Change:
    return lambda wheel: replace(wheel, header=replace(wheel.header, **fields))


def _wheel_file(*entries: Entry) -> Change:
    return lambda wheel: wheel.only(*entries)


def _awkward() -> Iterator[tuple[str, str, Change]]:
    yield "smallest", "There is no entry but WHEEL.", in_turn()
    yield "no-content", "Every file is empty.", in_turn(emptied, plus(Entry("odd/a"), Entry("odd/b")))
    yield "all-kinds", "There is an entry of every kind.", plus(*EVERY_KIND)
    twins = plus(A, replace(A, path="odd/b", kind=model.EXECUTABLE), replace(A, root=model.DATA), replace(B, root=2))
    yield "identical", "Identical files differ in root and in kind.", twins
    thrice = plus(*(replace(B, path=f"odd/{n}", kind=n % 2) for n in range(1, 5)))
    yield "identical-four", "Four files are identical, and the first is executable.", thrice
    alike = plus(*(Entry(f"odd/{n}", bytes(5000) + bytes([n]) + bytes(5000)) for n in range(2)))
    yield "nearly-identical", "Two files differ in one byte, in the middle.", alike
    links = plus(A, link("odd/0", "sub/l"), link("odd/sub/l", "../a"), link("odd/z", "0"))
    yield "links", "Links lead up, down, forwards and to each other.", links
    order = files("odd/\U00010000", "odd/\uffff", "odd/\ue000", "odd/\xe9", "odd/z")
    yield "utf-16-order", "The paths sort differently in UTF-16, and as signed bytes.", order
    order = files("odd/a/b", "odd/a-b", "odd/a.b", "odd/a0", "odd/B", "odd/_")
    yield "segment-order", "The paths sort differently by segment, and without case.", order
    yield "over-2-mib", "A file is longer than zstd's window at level 3.", _long_file(2 * _MIB + 1, 65_521)
    yield "incompressible", "A file has 300,000 random bytes.", _long_file(300_000, 300_000)
    long = "METADATA is longer than zstd's window at level 3."
    yield "metadata-over-2-mib", long, lambda wheel: replace(wheel, metadata=wheel.metadata + b"\nx" * _MIB)


def _impossible() -> Iterator[tuple[str, str, str, Change]]:
    """The rules, of which the first is meant and the others may be met first; a label; a sentence; and the change."""
    yield "HEAD-1", "long", "The header has 4,097 bytes.", lambda w: replace(w, header=w.header.padded(4097))
    for field, text in [("name", ""), ("version", "1-1"), ("build", "x"), ("python", "3"), ("abi", "a..b")]:
        yield "HEAD-2 HEAD-3", field, f"The {field} is `{text}`.", _header(**{field: text})
    yield "HEAD-2", "line-feed", "The platform ends with a line feed.", _header(platform="any\n")
    yield "HEAD-2", "not-ascii", "The variant is not ASCII.", _header(variant="\xe9")
    yield "HEAD-3", "other", "The stem is another project's.", _header(name="a", stem="ab-1")
    yield "TABLE-4", "twice", "Two files have one path.", plus(A, replace(B, path=A.path))
    yield "TABLE-6", "absent", "There is no WHEEL.", _wheel_file(A)
    directory = Entry("WHEEL", kind=model.DIRECTORY, root=DIST_INFO)
    yield "TABLE-6", "directory", "WHEEL is a directory.", _wheel_file(directory)
    for rules, label, path in [
        ("PATH-1", "surrogate", "odd\udc80"),
        ("PATH-2", "empty", ""),
        ("PATH-2", "absolute", "/odd"),
        ("PATH-2", "climbs", "odd/../a"),
        ("PATH-2", "dot", "odd/./a"),
        ("PATH-2", "two-slashes", "odd//a"),
        ("PATH-2", "last-slash", "odd/"),
        ("PATH-3", "backslash", "odd\\a"),
        ("PATH-3", "control", "odd\x9f"),
        ("PATH-3 TABLE-1", "nul", "odd\0a"),
        ("PATH-4", "drive", "c:odd"),
        ("PATH-7", "dist-info", "odd.dist-info/a"),
        ("PATH-8", "scheme", "odd.data/scripts/a"),
    ]:
        yield rules, label, f"A path is {json.dumps(path)}.", files(path)
    yield "PATH-5", "file", "A path lies beneath a file that is not next to it.", files("odd", "odd.a", "odd/a")
    yield "PATH-5", "directory", "A directory is not empty.", plus(Entry("odd", kind=model.DIRECTORY), A)
    yield "PATH-6", "case", "purelib has the dist-info in upper case.", files("{STEM}.DIST-INFO/a", root=model.PURELIB)
    for path in ("METADATA", "RECORD"):
        yield "PATH-9", path.lower(), f"{path} is an entry.", files(path, root=DIST_INFO)
    for rules, label, about, entries in [
        ("LINK-1 LINK-3", "absolute", "is absolute", [link("odd/l", "/odd/a")]),
        ("LINK-1 LINK-3", "dot", "starts with a dot", [link("odd/l", "./a")]),
        ("LINK-2", "climbs", "leaves the root", [link("odd/l", "../../odd/a")]),
        ("LINK-3", "absent", "is not there", [link("odd/l", "b")]),
        ("LINK-3", "directory", "is a directory", [link("odd/l", "d"), Entry("odd/d", kind=model.DIRECTORY)]),
        ("LINK-3", "other-root", "is in another root", [link("odd/l", "a", model.DATA)]),
        ("LINK-4", "circle", "leads back to it", [link("odd/l", "m"), link("odd/m", "l")]),
    ]:
        yield rules, label, f"A link's target {about}.", plus(A, *entries)
    for label, key in [("empty", ""), ("long", "k" * 256), ("equals", "a=b"), ("space", "a b"), ("not-ascii", "\xe9")]:
        yield "TEXT-2", label, f"A note's key is not allowed: {label}.", extras(Note(key))


def trials() -> Iterator[Trial]:
    """The fuzzer's catalogue. Oddities that lie in the encoding alone would repeat a request, and are left out."""
    smallest, seen = Wheel.smallest(Header()), set()
    for name, about, change in (*_awkward(), *((oddity.name, oddity.about, oddity.apply) for oddity in ODDITIES)):
        if (request := _request(change(smallest))) not in seen:
            seen.add(request)
            yield Trial(name, about, partial(_sound, change))
    for names, label, about, change in _impossible():
        rules = names.split()
        level = "optional" if rules[0].startswith("TEXT") else "core"
        yield Trial(f"{rules[0].lower()}-{label}", about, partial(_faulty, change, rules), rules[0], level)


def cases() -> Iterator[Trial]:
    """The fixed cases, each of which is posed with the smallest wheel."""
    yield from trials()
    about = "The contents come to just 4 MiB, which leaves nothing for a further block."
    yield Trial("whole-blocks", about, partial(_sound, _whole_blocks))
    change = _long_file(MAX_BLOCK + 1, 65_521)
    yield Trial("over-a-block", "A file has 64 MiB and a byte, which no block can hold.", partial(_sound, change))
