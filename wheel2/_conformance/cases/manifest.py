"""The vectors and their manifest.

Beside whole files, there are the steps of the varint and the chain, for a decoder that cannot read a file yet, and
vectors for editors, which say what optional chunks an edit must keep, and where.

No decoder is run here. What a case expects follows from how it was built.
"""

import json
from collections.abc import Iterator
from dataclasses import replace
from hashlib import sha256
from typing import Any

from wheel2._conformance.cases import deflated, fixed, rebuilds
from wheel2._conformance.forge import deltas, large
from wheel2._conformance.forge.encode import chunks_of, encode
from wheel2._conformance.forge.faults import FAULTS
from wheel2._conformance.forge.faults.kit import CODES, Fault
from wheel2._conformance.forge.model import DIST_INFO, Header, Place, Wheel, ZipHabits
from wheel2._conformance.forge.oddities import ODDITIES
from wheel2._conformance.forge.origin import Origin, origin_of
from wheel2._conformance.forge.wire import MAX_VARINT, PREAMBLE, Chunk, first_key, keyed, seal, varint

_BAD_VARINTS = {
    "VARINT-1": ["8000", "8100", "ff00", "808000", "ff8000", "80" * 9 + "00", "ff" * 9 + "00"],
    "VARINT-2": ["80" * 9 + "02", "ff" * 9 + "02", "ff" * 9 + "7f", "80" * 10 + "01", "ff" * 10 + "01"],
    "FRAME-6": ["", "80", "ff" * 9],
}


def varint_vectors() -> list[dict[str, Any]]:
    edges = {2**bits + step for bits in (*range(7, 64, 7), 32, 53) for step in (-1, 0, 1)}
    vectors: list[dict[str, Any]] = [
        {
            "hex": varint(value).hex(),
            "valid": True,
            "groups": [byte & 0x7F for byte in varint(value)],
            # As strings, because many JSON parsers round numbers above 2^53.
            "value": str(value),
            "step": str(-(value + 1) // 2 if value % 2 else value // 2),
        }
        for value in sorted({0, 1, 2, 3, 300, *edges, MAX_VARINT - 1, MAX_VARINT})
    ]
    for rule, spellings in _BAD_VARINTS.items():
        vectors += [{"hex": spelling, "valid": False, "rule": rule, "code": CODES[rule]} for spelling in spellings]
    return vectors


def _chain(name: str, about: str, chunks: list[Chunk]) -> dict[str, Any]:
    key, links = first_key(), []
    for chunk in chunks:
        checksum = keyed(key, chunk.type + chunk.data)
        fields = {"length": varint(len(chunk.data)), "type": chunk.type, "data": chunk.data, "key": key}
        links.append({name: value.hex() for name, value in {**fields, "checksum": checksum}.items()})
        key = checksum
    return {"name": name, "about": about, "preamble": PREAMBLE.hex(), "chunks": links, "hex": seal(chunks).hex()}


def chain_vectors(smallest: Wheel) -> list[dict[str, Any]]:
    end = Chunk(b"WEND")
    # BLAKE3 has blocks of 64 bytes and chunks of 1,024, and TYPE takes the first four bytes of the message.
    edges = [Chunk(b"paDD", bytes(n % 251 for n in range(size - 4))) for size in (63, 64, 65, 1023, 1024, 1025)]
    return [
        _chain("check-values", "The check values of format.md. Not a wheel.", [Chunk(b"teXT", b"hi"), end]),
        _chain("repeated", "Equal chunks have different checksums. Not a wheel.", [Chunk(b"paDD")] * 2 + [end]),
        _chain("hash-edges", "Messages at the edges of BLAKE3's blocks and chunks. Not a wheel.", [*edges, end]),
        _chain("smallest", "The chunks of valid/smallest.whl2.", chunks_of(smallest)),
    ]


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


ABOUT = (
    "Test vectors for the wheel2 format; spec/conformance.md explains each key. A case is a file that a decoder must "
    "describe as in `expect`, or refuse for breaking `rule`. `varints` and `chain` give intermediate values, with "
    "bytes in hex and large numbers as strings. Written by tools/make_vectors.py; do not edit."
)

#: An item of the manifest, and the files that it names, by their paths.
Case = tuple[dict[str, Any], dict[str, bytes]]


def _valid(name: str, about: str, wheel: Wheel, origin: Origin | None = None) -> Case:
    data = encode(wheel, origin.chunk() if origin else None)
    origin = origin or (origin_of(wheel) if wheel.origin else None)
    wheel_file = wheel.content(wheel.by_key[DIST_INFO, "WHEEL"])
    meaningful = wheel.metadata.startswith(wheel.header.metadata()) and wheel_file == wheel.header.wheel_file()
    case = {"name": name, "file": f"valid/{name}.whl2", "about": about, "valid": True, "level": "core"}
    case |= {"meaningful": meaningful, "expect": wheel.describe(data)}
    files = {f"valid/{name}.whl2": data}
    if origin:
        case |= {"rebuild": "miss" if origin.habits.misses else "original", "zip_sha256": origin.sha256().hex()}
        if not origin.habits.misses:
            case["zip"] = path = f"zips/{name}.zip"
            files[path] = origin.zip()
    return case, files


def _invalid(fault: Fault, wheel: Wheel) -> Case:
    data = fault.apply(wheel)
    case = {"name": fault.name, "file": f"invalid/{fault.name}.whl2", "about": fault.about, "valid": False}
    case |= {"level": fault.level, "meaningful": fault.meaningful}
    case |= {"rule": fault.rule, "code": fault.code, "class": fault.error_class}
    if fault.also:
        case["also"] = list(fault.other_codes)
    if fault.level == "rebuild":
        case["expect"] = wheel.describe(data)
    return case, {f"invalid/{fault.name}.whl2": data}


def _cases(smallest: Wheel, deflate: deflated.Deflate) -> Iterator[Case]:
    yield _valid("smallest", "The five critical chunks, stored blocks and no entry but WHEEL.", smallest)
    for oddity in (*ODDITIES, *fixed.oddities()):
        yield _valid(oddity.name, oddity.about, oddity.apply(smallest))
    subject = rebuilds.subject(smallest)
    for name, about, origin in rebuilds.origins(subject):
        yield _valid(f"origin-{name}", about, subject, origin)
    for name, about, wheel, origin in (*rebuilds.rows(smallest), *deflated.origins(smallest, deflate)):
        yield _valid(f"origin-{name}", about, wheel, origin)
    for fault in sorted([*FAULTS, *rebuilds.faults()], key=lambda fault: list(CODES).index(fault.rule)):
        yield _invalid(fault, subject if fault.level == "rebuild" else smallest)


def _large_cases(smallest: Wheel) -> Iterator[Case]:
    for recipe in large.compressible(fixed.frozen):
        if isinstance(recipe, Fault):
            yield _invalid(recipe, smallest)
            continue
        case, files = _valid(recipe.name, recipe.about, recipe.apply(smallest))
        # In full, these lists would make the manifest 30 times as long.
        if len(entries := case["expect"]["entries"]) > 1000:
            indexes = [0, 1, *range(4099, len(entries), 16384), *range(len(entries) - 3, len(entries))]
            case["expect"]["entries"] = {"length": len(entries), **{str(index): entries[index] for index in indexes}}
        yield case, files


def _delta_cases() -> Iterator[Case]:
    for pair in deltas.pairs():
        name = f"{pair.rule.lower()}-{pair.label}" if pair.rule else pair.label
        # Named by content, so that the cases share their bases.
        file, base = f"deltas/{name}.whl2", f"deltas/base-{sha256(pair.base).hexdigest()[:8]}.whl2"
        case: dict[str, Any] = {"name": name, "file": file, "base": base, "about": pair.about, "valid": not pair.rule}
        if pair.rule:
            code = (CODES | deltas.CODES)[pair.rule]
            error_class = {"limit-unpacked": "limit", "unknown-codec": "unsupported"}.get(code, "malformed")
            case |= {"rule": pair.rule, "code": code, "class": error_class}
        else:
            case["expect"] = pair.wheel.describe(pair.delta)
            if pair.wheel.origin:
                case["zip_sha256"] = origin_of(pair.wheel).sha256().hex()
        if pair.also:
            case["also"] = list(pair.also)
        if pair.limit:
            case["limit"] = pair.limit
        yield case, {file: pair.delta, base: pair.base}


def build(deflate: deflated.Deflate) -> dict[str, bytes]:
    """The manifest and every file that it names, by their paths in spec/vectors."""
    smallest = Wheel.smallest(Header())
    cases = list(_cases(smallest, deflate))
    large_cases = list(_large_cases(smallest))
    edit_cases = list(edit_vectors(smallest))
    delta_cases = list(_delta_cases())
    lists = {
        "varints": varint_vectors(),
        "chain": chain_vectors(smallest),
        "cases": [case for case, _ in cases],
        "large": [case for case, _ in large_cases],
        "edits": [case for case, _ in edit_cases],
        "deltas": [case for case, _ in delta_cases],
    }
    # One item a line: a diff then shows which cases changed, and grep gives a whole case.
    sections = [f'"{key}": [\n' + ",\n".join(map(json.dumps, items)) + "\n]" for key, items in lists.items()]
    manifest = "{\n" + ",\n".join([f'"about": {json.dumps(ABOUT)}', *sections]) + "\n}\n"
    return {
        "manifest.json": manifest.encode(),
        **{path: data for _, files in cases + large_cases + delta_cases for path, data in files.items()},
        **{case["file"]: data for case, data in edit_cases},
    }
