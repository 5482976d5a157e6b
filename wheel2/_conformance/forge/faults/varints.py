"""Faults in varints (section 1), in each place that has one: parsers often have more than one varint reader."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from wheel2._conformance.forge.faults import kit
from wheel2._conformance.forge.faults.kit import Fault, Forge, Level
from wheel2._conformance.forge.model import Note, Place, Wheel
from wheel2._conformance.forge.wire import Chunk, varint

Spelling = Callable[[int], bytes]


def _padded(value: int, size: int = 0) -> bytes:
    groups = bytes(byte | 0x80 for byte in varint(value))
    return groups.ljust(size - 1, b"\x80") + b"\0"


def _wrapped(value: int) -> bytes:
    # A parser that lets 64 bits wrap round finds the right value, and goes on as if nothing were wrong.
    return varint(value + 2**64)


def _respelled(spell: Spelling) -> Callable[[bytes], bytes]:
    """Spell the first varint of some bytes in another way."""

    def edit(data: bytes) -> bytes:
        size = next(n for n, byte in enumerate(data, 1) if byte < 0x80)
        return spell(sum((byte & 0x7F) << 7 * n for n, byte in enumerate(data[:size]))) + data[size:]

    return edit


def _length(type_: bytes, spell: Spelling) -> Forge:
    return kit.on_chunk(type_, lambda chunk: [replace(chunk, spell_length=spell)])


def _noted(wheel: Wheel) -> Wheel:
    return wheel.with_extras((Place.AFTER_DATA, Note("k", "v")))


def _places(spell: Spelling) -> Iterator[tuple[str, str, Forge, Level]]:
    edit = _respelled(spell)
    for type_ in ("WHDR", "DATA", "WEND"):
        yield f"length-{type_.lower()}", f"The LENGTH of {type_}", _length(type_.encode(), spell), "core"
    yield "length-optional", "An optional chunk's LENGTH", kit.before(b"WEND", Chunk(b"saFE", b"x", spell)), "core"
    yield "header", "The length of the name", kit.on_data(b"WHDR", edit), "core"
    yield "count", "The count of entries", kit.on_table(kit.field("count", edit)), "core"
    yield "number", "The size of a file", kit.on_table(kit.field("numbers", edit)), "core"
    yield "position", "The position of a block", kit.on_data(b"DATA", edit), "core"
    yield "text", "The length of a note's key", kit.after(_noted, kit.on_data(b"teXT", edit)), "optional"
    for name in ("size", "plan"):
        yield f"origin-{name}", f"The varint of oRIG's {name}", kit.on_origin_fields(kit.field(name, edit)), "optional"
    for name in ("base", "subjects"):
        yield f"plan-{name}", f"A varint of the plan's {name}", kit.on_plan(kit.field(name, edit)), "optional"


def faults() -> Iterator[Fault]:
    for label, what, forge, level in _places(_padded):
        yield Fault("VARINT-1", label, f"{what} has a needless last byte.", forge, level=level)
    yield Fault("VARINT-1", "ten-bytes", "A LENGTH is padded to ten bytes.", _length(b"META", lambda n: _padded(n, 10)))
    for label, what, forge, level in _places(_wrapped):
        yield Fault("VARINT-2", label, f"{what} is 2^64 too large.", forge, level=level)
    yield Fault("VARINT-2", "tenth-7f", "A tenth byte is 7F.", _length(b"META", lambda n: varint(n + (0x7F << 63))))
    yield Fault("VARINT-2", "eleven-bytes", "A LENGTH has eleven bytes.", _length(b"META", lambda n: varint(n + 2**70)))
