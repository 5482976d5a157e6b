"""What a fault is, and the ways to get at the part of a file that it breaks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Literal

from wheel2._conformance.forge.encode import chunks_of, encode, table_columns
from wheel2._conformance.forge.model import Entry, Wheel
from wheel2._conformance.forge.oddities.kit import Change, plus
from wheel2._conformance.forge.origin import Origin, origin_of
from wheel2._conformance.forge.wire import Chunk, seal

Level = Literal["core", "optional", "rebuild"]
Forge = Callable[[Wheel], bytes]
Fields = dict[str, bytes]
FieldEdit = Callable[[Fields], Iterable[bytes]]

# The codes of the rules of each family, from rule 1 on. A test compares them with the spec.
_FAMILIES = {
    "VARINT": "varint-padded varint-overflow",
    "FRAME": "not-a-wheel line-ends high-bit zip-wheel unknown-version truncated checksum end-not-empty trailing-bytes",
    "ORDER": "unknown-critical chunk-order chunk-order chunk-order",
    "BLOCK": "block-empty unknown-codec block-size zstd-magic zstd-no-size zstd-dictionary zstd-window zstd-corrupt "
    "zstd-trailing",
    "HEAD": "header-layout header-field header-stem",
    "TABLE": "table-layout table-root table-kind table-order table-copy wheel-missing",
    "PATH": "path-encoding path-segment path-character path-drive path-beneath" + " path-reserved" * 4,
    "LINK": "link-target link-escape link-dangling link-cycle",
    "DATA": "data-layout data-position data-empty data-size",
    "TEXT": "text-layout text-key text-value",
    "ORIG": "origin-place origin-layout origin-template origin-coverage origin-mismatch",
    "PROOF": "proof-place proof-layout proof-mismatch",
    "LIMIT": "limit-entries limit-unpacked limit-metadata limit-path limit-listing",
}
CODES = {f"{family}-{n}": code for family, codes in _FAMILIES.items() for n, code in enumerate(codes.split(), 1)}
_UNSUPPORTED = ("FRAME-4", "FRAME-5", "ORDER-1", "BLOCK-2")


@dataclass(frozen=True)
class Fault:
    """One way to break a rule.

    `also` has the rules that the same fault cannot help breaking, under which a parser may refuse the file as well.
    `meaningful` is false if the fault leaves no honest `METADATA` and `WHEEL`.
    """

    rule: str
    label: str
    about: str
    forge: Forge
    also: tuple[str, ...] = ()
    level: Level = "core"
    meaningful: bool = True

    @property
    def name(self) -> str:
        return f"{self.rule.lower()}-{self.label}"

    @property
    def code(self) -> str:
        return CODES[self.rule]

    @property
    def other_codes(self) -> tuple[str, ...]:
        return tuple(CODES[rule] for rule in self.also)

    @property
    def error_class(self) -> str:
        return "limit" if self.rule.startswith("LIMIT") else "unsupported" if self.rule in _UNSUPPORTED else "malformed"

    def apply(self, wheel: Wheel) -> bytes:
        # An honest oRIG cannot be made for a broken wheel. The faults that need one make their own.
        return self.forge(replace(wheel, origin=None, proof=None))


def after(change: Change, forge: Forge = encode) -> Forge:
    """Change the model, then forge it."""
    return lambda wheel: forge(change(wheel))


def adding(*entries: Entry) -> Forge:
    return after(plus(*entries))


def on_bytes(edit: Callable[[bytes], bytes]) -> Forge:
    """Edit the finished file. This alone leaves the checksums as they were."""
    return lambda wheel: edit(encode(wheel))


def on_chunks(edit: Callable[[list[Chunk]], list[Chunk]]) -> Forge:
    return lambda wheel: seal(edit(chunks_of(wheel)))


def index_of(chunks: list[Chunk], type_: bytes) -> int:
    return [chunk.type for chunk in chunks].index(type_)


def on_chunk(type_: bytes, edit: Callable[[Chunk], list[Chunk]]) -> Forge:
    """Put any number of chunks in the place of the first one of a type."""

    def splice(chunks: list[Chunk]) -> list[Chunk]:
        at = index_of(chunks, type_)
        return [*chunks[:at], *edit(chunks[at]), *chunks[at + 1 :]]

    return on_chunks(splice)


def on_data(type_: bytes, edit: Callable[[bytes], bytes]) -> Forge:
    return on_chunk(type_, lambda chunk: [replace(chunk, data=edit(chunk.data))])


def before(type_: bytes, *chunks: Chunk) -> Forge:
    return on_chunk(type_, lambda chunk: [*chunks, chunk])


def on_table(edit: FieldEdit) -> Forge:
    def forge(wheel: Wheel) -> bytes:
        block = wheel.table_codec(b"".join(edit(table_columns(wheel))))
        return on_data(b"FILE", lambda _: block)(wheel)

    return forge


def on_origin(edit: Callable[[Origin], Chunk]) -> Forge:
    return lambda wheel: encode(wheel, edit(origin_of(wheel)))


def on_origin_fields(edit: FieldEdit) -> Forge:
    return on_origin(lambda origin: Chunk(b"oRIG", b"".join(edit(origin.fields()))))


def on_plan(edit: FieldEdit) -> Forge:
    return on_origin(lambda origin: origin.chunk(edit(origin.plan())))


def field(name: str, edit: Callable[[bytes], bytes]) -> FieldEdit:
    return lambda fields: {**fields, name: edit(fields[name])}.values()


def ending_at(name: str, last: bytes | None = None) -> FieldEdit:
    """Drop the fields after this one, and its own last byte, or else put `last` in its place."""

    def edit(fields: Fields) -> list[bytes]:
        earlier = [fields[key] for key in takewhile(name.__ne__, fields)]
        return [*earlier, fields[name][:-1] if last is None else last]

    return edit


def flipped(data: bytes, at: int = -1, mask: int = 1) -> bytes:
    changed = bytearray(data)
    changed[at] ^= mask
    return bytes(changed)
