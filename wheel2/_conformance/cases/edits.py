"""These vectors are for editors, and say which optional chunks an edit must keep, and where."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from wheel2._conformance.forge.encode import chunks_of, encode
from wheel2._conformance.forge.model import Place, Wheel, ZipHabits
from wheel2._conformance.forge.wire import Chunk, seal

#: Each edit, and whether it changes a critical chunk.
_EDITS = {"note": False, "metadata": True, "file": True}

_PLACES = {
    Place.AFTER_HEADER: "WHDR",
    Place.AFTER_METADATA: "META",
    Place.AFTER_TABLE: "FILE",
    Place.AFTER_DATA: "DATA",
}

# A name, a type, and whether its flag says that it is safe to copy.
_TYPES = (
    ("safe", b"saFE", True),
    ("unsafe", b"uNSA", False),
    ("safe-reserved-flags", b"safe", True),
    ("unsafe-reserved-flags", b"uNsa", False),
    ("safe-not-ascii", b"\xff\xff\x00\x00", True),
    ("unsafe-not-ascii", b"\xff\xdf\x00\x00", False),
)


def _kept(chunk: Chunk, after: str) -> dict[str, str]:
    return {"type": chunk.type.hex(), "data": chunk.data.hex(), "after": after}


def _inputs(smallest: Wheel) -> Iterator[tuple[str, bytes, list[dict[str, str]], bool]]:
    for name, chunk_type, safe in _TYPES:
        extras = [(place, Chunk(chunk_type, bytes([place]))) for place in _PLACES]
        yield name, encode(smallest.with_extras(*extras)), [_kept(c, _PLACES[place]) for place, c in extras], safe
    with_origin = chunks_of(replace(smallest, origin=ZipHabits()))
    yield "origin", seal(with_origin), [_kept(with_origin[-2], "DATA")], False


def edit_vectors(smallest: Wheel) -> Iterator[tuple[dict[str, Any], bytes]]:
    for name, data, chunks, safe in _inputs(smallest):
        for edit, is_critical in _EDITS.items():
            rule = "EDIT-2" if safe else "EDIT-3" if is_critical else "EDIT-4"
            case = {"name": f"{name}-{edit}", "file": f"edits/{name}.whl2", "edit": edit, "rule": rule}
            yield case | {"keep": [] if rule == "EDIT-3" else chunks}, data

    # The damage is in a chunk that the edit drops, which an editor might think it need not check.
    damaged = encode(smallest.with_extras((Place.AFTER_DATA, Chunk(b"uNSA", b"sound")))).replace(b"sound", b"SOUND")
    for name, rule, code, data in (
        (
            "unknown-critical",
            "EDIT-1",
            "unknown-critical",
            encode(smallest.with_extras((Place.AFTER_DATA, Chunk(b"NEWX")))),
        ),
        ("damaged", "EDIT-5", "checksum", damaged),
    ):
        for edit in _EDITS:
            yield (
                {"name": f"{name}-{edit}", "file": f"edits/{name}.whl2", "edit": edit, "rule": rule, "code": code},
                data,
            )
