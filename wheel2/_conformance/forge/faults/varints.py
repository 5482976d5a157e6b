"""Faults in varints (section 1), in each place that has one: a parser may have several varint readers."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from wheel2._conformance.forge.faults import kit
from wheel2._conformance.forge.faults.kit import Fault, Forge
from wheel2._conformance.forge.model import MAX_UNPACKED, Note, Place, ProofHabits, Wheel, ZipHabits, copy
from wheel2._conformance.forge.oddities.kit import A, only, setting
from wheel2._conformance.forge.origin import KEPT
from wheel2._conformance.forge.wire import Chunk, varint

Spelling = Callable[[int], bytes]
# A label, words for a sentence, the forged file, and the rule that a vast number breaks there, if any does.
_Place = tuple[str, str, Forge, str | None]

_PLAN_FIELDS = (
    *("base", "subjects", "prefix", "trailer", "S", "styles", "M", "depths", "style-of-each", "packings"),
    *("kept-sizes", "central-order", "T", "row-templates", "R", "row-members", "template-of-each"),
)
# The other rules that a vast number breaks in a place. READ-2 lets a reader refuse a chunk by its LENGTH alone.
_ALSO = {
    "length-whdr": ("HEAD-1",),
    "length-data": ("BLOCK-3",),
    "length-wend": ("FRAME-8",),
    "count": ("TABLE-1",),
    "proof-count": ("PROOF-2",),
    **{f"plan-{count}": ("ORIG-2",) for count in "smtr"},
}


def _padded(value: int, size: int = 0) -> bytes:
    groups = bytes(byte | 0x80 for byte in varint(value))
    return groups.ljust(size - 1, b"\x80") + b"\0"


def _wrapped(value: int) -> bytes:
    # A parser that lets 64 bits wrap round finds the right value, and goes on as if nothing were wrong.
    return varint(value + 2**64)


def _respelled(spell: Spelling, start: int = 0) -> Callable[[bytes], bytes]:
    """Spell the varint at `start` in another way."""

    def edit(data: bytes) -> bytes:
        end = next(at for at in range(start, len(data)) if data[at] < 0x80) + 1
        value = sum((byte & 0x7F) << 7 * n for n, byte in enumerate(data[start:end]))
        return data[:start] + spell(value) + data[end:]

    return edit


def _length(type_: bytes, spell: Spelling) -> Forge:
    return kit.on_chunk(type_, lambda chunk: [replace(chunk, spell_length=spell)])


def _noted(wheel: Wheel) -> Wheel:
    return wheel.with_extras((Place.AFTER_DATA, Note("k", "v")))


def _stem_length(spell: Spelling) -> Forge:
    return lambda wheel: kit.on_data(b"WHDR", _respelled(spell, _stem_start(wheel)))(wheel)


def _stem_start(wheel: Wheel) -> int:
    return len(replace(wheel.header, stem="").encode()) - 1


def _copy_index(spell: Spelling) -> Forge:
    # The table has three entries, so the index is the last byte of its column.
    column = kit.field("numbers", lambda data: _respelled(spell, len(data) - 1)(data))
    return kit.after(only(A, copy("odd/c", A)), kit.on_table(column))


def _core_places(spell: Spelling) -> Iterator[_Place]:
    edit = _respelled(spell)
    for type_ in ("WHDR", "DATA", "WEND"):
        yield f"length-{type_.lower()}", f"The LENGTH of {type_}", _length(type_.encode(), spell), "FRAME-6"
    yield "length-optional", "An optional chunk's LENGTH", kit.before(b"WEND", Chunk(b"saFE", b"x", spell)), "FRAME-6"
    yield "header", "The length of the name", kit.on_data(b"WHDR", edit), "HEAD-1"
    yield "stem", "The length of the stem", _stem_length(spell), "HEAD-1"
    yield "count", "The count of entries", kit.on_table(kit.field("count", edit)), "LIMIT-1"
    yield "number", "The size of a file", kit.on_table(kit.field("numbers", edit)), "DATA-4"
    yield "index", "The index of a copy", _copy_index(spell), "TABLE-5"
    yield "position", "The position of a block", kit.on_data(b"DATA", edit), "DATA-2"


def _optional_places(spell: Spelling) -> Iterator[_Place]:
    edit = _respelled(spell)
    yield "text", "The length of a note's key", kit.after(_noted, kit.on_data(b"teXT", edit)), "TEXT-1"
    for name, rule in [("size", None), ("plan", "ORIG-2")]:
        yield f"origin-{name}", f"The varint of oRIG's {name}", kit.on_origin_fields(kit.field(name, edit)), rule
    kept = setting(origin=ZipHabits(packings=(KEPT,)))
    for name in _PLAN_FIELDS:
        forge = kit.on_plan(kit.field(name, edit))
        if name == "kept-sizes":
            forge = kit.after(kept, forge)
        yield f"plan-{name.lower()}", f"A varint of the plan's {name}", forge, "LIMIT-1" if name.isupper() else "ORIG-2"
    proven = setting(proof=ProofHabits(records=((0, 0, 0),)))
    for start, (name, rule) in enumerate([("count", "LIMIT-1"), ("member", None), ("size", None)], 32):
        forge = kit.after(proven, kit.on_data(b"pROF", _respelled(spell, start)))
        yield f"proof-{name}", f"The varint of pROF's {name}", forge, rule


def _everywhere(spell: Spelling, how: str, broken: str | None = None) -> Iterator[Fault]:
    """A fault for each place. It breaks the rule `broken`, or else the one that a vast number breaks there."""
    for places in (_core_places, _optional_places):
        for label, what, forge, rule in places(spell):
            if rule := broken or rule:
                yield Fault(
                    rule, label, f"{what} {how}.", forge, level="core" if places is _core_places else "optional"
                )


def _too_large(bits: int) -> Iterator[Fault]:
    """A parser that keeps fewer bits finds the right value, and one with signed numbers may find a negative one."""
    for fault in _everywhere(lambda value: varint(value + 2**bits), f"is 2^{bits} too large"):
        also = _ALSO.get(fault.label, ())
        if fault.label == "number" and 2**bits > MAX_UNPACKED:
            fault, also = replace(fault, rule="LIMIT-2"), ("DATA-4",)
        yield replace(fault, label=f"{fault.label}-plus-2-{bits}", also=also)


def faults() -> Iterator[Fault]:
    yield from _everywhere(_padded, "has a needless last byte", "VARINT-1")
    yield Fault("VARINT-1", "ten-bytes", "A LENGTH is padded to ten bytes.", _length(b"META", lambda n: _padded(n, 10)))
    yield from _everywhere(_wrapped, "is 2^64 too large", "VARINT-2")
    yield Fault("VARINT-2", "tenth-7f", "A tenth byte is 7F.", _length(b"META", lambda n: varint(n + (0x7F << 63))))
    yield Fault("VARINT-2", "eleven-bytes", "A LENGTH has eleven bytes.", _length(b"META", lambda n: varint(n + 2**70)))
    yield from (*_too_large(32), *_too_large(63))
