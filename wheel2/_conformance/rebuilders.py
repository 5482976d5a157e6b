"""What a rebuilder is asked, and where a wrong zip departs from the right one."""

import io
import struct
import zipfile
import zlib
from base64 import b64encode
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from random import Random

from wheel2._conformance.cases import rebuilds
from wheel2._conformance.forge.encode import encode
from wheel2._conformance.forge.faults import FAULTS
from wheel2._conformance.forge.faults.kit import Fault, flipped
from wheel2._conformance.forge.model import Entry, Wheel, ZipHabits
from wheel2._conformance.forge.oddities import ODDITIES
from wheel2._conformance.forge.oddities.kit import Change, in_turn, plus, setting
from wheel2._conformance.forge.origin import KEPT, origin_of
from wheel2._conformance.protocol import Expectation, Problem, Product, Request, Trial
from wheel2._errors import quote

NOT_ORIGINAL = "not-original"

# The fields of fixed size in APPNOTE.TXT 4.3.7 and 4.3.12.
_SHARED = {
    "version needed": 2,
    "flags": 2,
    "method": 2,
    "time": 2,
    "date": 2,
    "CRC-32": 4,
    "compressed size": 4,
    "size": 4,
    "name length": 2,
    "extra length": 2,
}
_LOCAL = {"signature": 4, **_SHARED}
_CENTRAL = {"signature": 4, "version made by": 2, **_SHARED, "comment length": 2, "disk": 2}
_CENTRAL |= {"internal attributes": 2, "external attributes": 4, "offset": 4}
_SHOWN_BYTES = 8


def expecting(original: bytes | None, codes: tuple[str, ...] = (NOT_ORIGINAL,)) -> Expectation:
    """The `original` zip, or else a refusal."""
    if original is None:
        return Expectation(None, codes, product=Product("zip"))
    return Expectation({"zip": b64encode(original).decode()}, product=Product("zip", partial(_judge, original)))


def refusing(data: bytes, codes: tuple[str, ...]) -> Expectation:
    """A rebuilder that finds no `oRIG` need not look for a fault as well."""
    return expecting(None, codes if b"oRIG" in data else (*codes, NOT_ORIGINAL))


def level_of(rule: str | None, level: str) -> str:
    """A rebuilder may skip `pROF`, and then cannot see that it is false."""
    return "optional" if rule == "PROOF-3" else level


def _judge(wanted: bytes, found: bytes, _skip_optional: bool) -> Problem | None:
    if found == wanted:
        return None
    pairs = enumerate(zip(wanted, found, strict=False))
    at = next((at for at, (one, other) in pairs if one != other), min(len(wanted), len(found)))
    if at == len(wanted):
        return Problem("different-contents", f"the zip goes on after its end, at byte {at:,}")
    starts = {0: "the prefix"}
    with suppress(zipfile.BadZipFile, struct.error, ValueError):  # Python reads fewer zips than zip.md does.
        starts.update(_fields(wanted))
    start = max(start for start in starts if start <= at)
    end = min((start for start in starts if start > at), default=len(wanted))
    if at == len(found):
        return Problem("different-contents", f"{starts[start]} is cut short, at byte {at:,} of {len(wanted):,}")
    shown = slice(start, end) if end - start <= _SHOWN_BYTES else slice(at, min(at + _SHOWN_BYTES, end))
    change = f"{found[shown].hex(' ')}, not {wanted[shown].hex(' ')}"
    return Problem("different-contents", f"{starts[start]} differs: byte {shown.start:,} starts {change}")


def _fields(data: bytes) -> Iterator[tuple[int, str]]:
    """Where each field of a sound zip starts, in file order. An empty field is followed by another at its place."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members, directory = archive.infolist(), archive.start_dir
    for member in sorted(members, key=lambda member: member.header_offset):
        at = member.header_offset
        name, extra = struct.unpack_from("<2H", data, at + 26)
        sizes = {f"local {field}": size for field, size in {**_LOCAL, "name": name, "extra field": extra}.items()}
        for field, size in {**sizes, "stream": member.compress_size, "descriptor": 0}.items():
            yield at, f"member {quote(member.filename)}: the {field}"
            at += size
    at = directory
    for member in members:
        name, extra, comment = struct.unpack_from("<3H", data, at + 28)
        for field, size in {**_CENTRAL, "name": name, "extra field": extra, "comment": comment}.items():
            yield at, f"member {quote(member.filename)}: the central {field}"
            at += size
    yield at, "the end record"


def _sound(change: Change, wheel: Wheel) -> Request:
    wheel = change(wheel)
    if wheel.origin and (hasattr(zlib, "ZLIBNG_VERSION") or "ng" in zlib.ZLIB_RUNTIME_VERSION):
        # The forge deflates with this Python's zlib, and zlib-ng's streams are not those of the spec.
        packings = tuple(packing and KEPT for packing in wheel.origin.packings)
        wheel = replace(wheel, origin=replace(wheel.origin, packings=packings))
    return encode(wheel), expecting(origin_of(wheel).zip() if wheel.origin and not wheel.origin.misses else None)


def _packed(*packings: int) -> Change:
    return lambda wheel: replace(wheel, origin=replace(wheel.origin or ZipHabits(), packings=packings))


def _with_origin(wheel: Wheel) -> Wheel:
    return replace(wheel, origin=wheel.origin or ZipHabits(packings=(6, 0, KEPT)))


def _faulty(fault: Fault, wheel: Wheel) -> Request:
    data = fault.apply(rebuilds.subject(wheel) if fault.level == "rebuild" else wheel)
    return data, refusing(data, (fault.code, *fault.other_codes))


def _damaged(wheel: Wheel) -> Request:
    return flipped(encode(_with_origin(wheel))), expecting(None, ("checksum",))


def trials() -> Iterator[Trial]:
    """The fuzzer's catalogue. Its faults are those of the optional chunks, since the others leave no `oRIG`."""
    yield Trial("plain", "A valid wheel, with or without oRIG.", partial(_sound, in_turn()))
    yield Trial("damaged", "The last checksum is wrong, after a sound oRIG.", _damaged, "FRAME-7")
    for oddity in ODDITIES:
        yield Trial(oddity.name, oddity.about, partial(_sound, in_turn(_with_origin, oddity.apply)))
    for name, habits in [("size", ZipHabits(false_size=1)), ("sha256", ZipHabits(false_sha256=bytes(32)))]:
        yield Trial(f"miss-{name}", f"The rebuild is a miss by its {name}.", partial(_sound, setting(origin=habits)))
    text = plus(Entry("odd/text", bytes(Random(0).choices(b"aaaabbc ", k=20_000))))
    for level in range(1, KEPT):
        change = in_turn(text, _packed(level))
        yield Trial(f"level-{level}", f"A long text is deflated at level {level}.", partial(_sound, change))
    for fault in (*FAULTS, *rebuilds.faults()):
        if fault.rule.startswith(("ORIG", "PROOF")):
            yield Trial(fault.name, fault.about, partial(_faulty, fault), fault.rule, level_of(fault.rule, fault.level))
