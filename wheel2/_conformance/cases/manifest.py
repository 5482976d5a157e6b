"""This module builds the vectors and their manifest.

No decoder is run here. What a case expects follows from how it was built.
"""

import json
from collections.abc import Iterator
from typing import Any

from wheel2._conformance.cases import basics, edits, fixed, rebuilds
from wheel2._conformance.forge import large
from wheel2._conformance.forge.encode import encode
from wheel2._conformance.forge.faults import FAULTS
from wheel2._conformance.forge.faults.kit import CODES, Fault
from wheel2._conformance.forge.model import DIST_INFO, Header, Wheel
from wheel2._conformance.forge.oddities import ODDITIES
from wheel2._conformance.forge.origin import Origin, origin_of

ABOUT = (
    "Test vectors for the wheel2 format; spec/conformance.md explains each key. A case is a file that a decoder must "
    "describe as in `expect`, or refuse for breaking `rule`. `varints` and `chain` give intermediate values, with "
    "bytes in hex and large numbers as strings. Written by tools/make_vectors.py; do not edit."
)

Case = tuple[dict[str, Any], bytes]


def _valid(name: str, about: str, wheel: Wheel, origin: Origin | None = None) -> Case:
    data = encode(wheel, origin.chunk() if origin else None)
    origin = origin or (origin_of(wheel) if wheel.origin else None)
    wheel_file = wheel.content(wheel.by_key[DIST_INFO, "WHEEL"])
    meaningful = wheel.metadata.startswith(wheel.header.metadata()) and wheel_file == wheel.header.wheel_file()
    case = {"name": name, "file": f"valid/{name}.whl2", "about": about, "valid": True, "level": "core"}
    case |= {"meaningful": meaningful, "expect": wheel.describe(data)}
    if origin:
        case |= {"rebuild": "miss" if origin.habits.misses else "original", "zip_sha256": origin.sha256().hex()}
    return case, data


def _invalid(fault: Fault, wheel: Wheel) -> Case:
    data = fault.apply(wheel)
    case = {"name": fault.name, "file": f"invalid/{fault.name}.whl2", "about": fault.about, "valid": False}
    case |= {"level": fault.level, "meaningful": fault.meaningful}
    case |= {"rule": fault.rule, "code": fault.code, "class": fault.error_class}
    if fault.also:
        case["also"] = list(fault.other_codes)
    if fault.level == "rebuild":
        case["expect"] = wheel.describe(data)
    return case, data


def _cases(smallest: Wheel) -> Iterator[Case]:
    yield _valid("smallest", "The five critical chunks, stored blocks and no entry but WHEEL.", smallest)
    for oddity in (*ODDITIES, *fixed.oddities()):
        yield _valid(oddity.name, oddity.about, oddity.apply(smallest))
    subject = rebuilds.subject(smallest)
    for name, about, origin in rebuilds.origins(subject):
        yield _valid(f"origin-{name}", about, subject, origin)
    for fault in sorted([*FAULTS, *rebuilds.faults()], key=lambda fault: list(CODES).index(fault.rule)):
        yield _invalid(fault, subject if fault.level == "rebuild" else smallest)


def _large_cases(smallest: Wheel) -> Iterator[Case]:
    for recipe in large.compressible(fixed.frozen):
        if isinstance(recipe, Fault):
            yield _invalid(recipe, smallest)
            continue
        case, data = _valid(recipe.name, recipe.about, recipe.apply(smallest))
        # In full, these lists would make the manifest 30 times as long.
        if len(entries := case["expect"]["entries"]) > 1000:
            indexes = [0, 1, *range(4099, len(entries), 16384), *range(len(entries) - 3, len(entries))]
            case["expect"]["entries"] = {"length": len(entries), **{str(index): entries[index] for index in indexes}}
        yield case, data


def build() -> dict[str, bytes]:
    """Every file of spec/vectors, by its path there."""
    smallest = Wheel.smallest(Header())
    cases = list(_cases(smallest))
    large_cases = list(_large_cases(smallest))
    edit_cases = list(edits.edit_vectors(smallest))
    lists = {
        "varints": basics.varint_vectors(),
        "chain": basics.chain_vectors(smallest),
        "cases": [case for case, _ in cases],
        "large": [case for case, _ in large_cases],
        "edits": [case for case, _ in edit_cases],
    }
    # One item a line: a diff then shows which cases changed, and grep gives a whole case.
    sections = [f'"{key}": [\n' + ",\n".join(map(json.dumps, items)) + "\n]" for key, items in lists.items()]
    manifest = "{\n" + ",\n".join([f'"about": {json.dumps(ABOUT)}', *sections]) + "\n}\n"
    return {
        "manifest.json": manifest.encode(),
        **{case["file"]: data for case, data in cases + large_cases + edit_cases},
    }
