"""These faults are in the types and the order of chunks (section 3 of the format)."""

from collections.abc import Iterator
from dataclasses import replace

from wheel2._conformance.forge.faults.kit import (
    Fault,
    Forge,
    after,
    before,
    flipped,
    index_of,
    on_chunk,
    on_chunks,
)
from wheel2._conformance.forge.model import Note
from wheel2._conformance.forge.oddities.kit import setting
from wheel2._conformance.forge.wire import (
    Chunk,
    seal,
)


def _moved(type_: bytes, ahead_of: bytes) -> Forge:
    def edit(chunks: list[Chunk]) -> list[Chunk]:
        chunk = chunks.pop(index_of(chunks, type_))
        chunks.insert(index_of(chunks, ahead_of), chunk)
        return chunks

    return on_chunks(edit)


def _repeated_late(type_: bytes) -> Forge:
    return on_chunks(lambda chunks: [*chunks[:-1], chunks[index_of(chunks, type_)], chunks[-1]])


def _between_data(chunk: Chunk) -> Forge:
    return after(setting(cuts=(1,)), on_chunk(b"DATA", lambda first: [first, chunk]))


def _retyped(type_: bytes, other: bytes) -> Forge:
    return on_chunk(type_, lambda chunk: [replace(chunk, type=other)])


def faults() -> Iterator[Fault]:
    for name in ("WHDR", "META", "DATA", "WEND"):
        about = f"An unknown critical chunk stands before {name}."
        yield Fault("ORDER-1", f"before-{name.lower()}", about, before(name.encode(), Chunk(b"SIGN", b"x")))
    yield Fault("ORDER-1", "between-data", "An unknown critical chunk splits the data.", _between_data(Chunk(b"SIGN")))
    for label, type_ in [
        ("safe-to-copy", b"SiGN"),
        ("like-data", b"DATa"),
        ("like-wend", b"WeND"),
        ("like-text", b"TeXT"),
        ("zeros", bytes(4)),
        ("non-ascii", b"\xdf\xff\xff\xff"),
        ("not-a-letter", b"@BCD"),
        ("others-lower-case", b"Sign"),
    ]:
        yield Fault("ORDER-1", label, f"A critical chunk has the type {type_.hex()}.", before(b"WEND", Chunk(type_)))
    for name in ("WHDR", "META", "FILE", "DATA"):
        for label, at, mask in [("high-bit", 0, 0x80), ("last-high-bit", 3, 0x80), ("last-case", 3, 0x20)]:
            other = flipped(name.encode(), at, mask)
            about = f"The chunk that should be {name} has the type {other.hex()}."
            yield Fault("ORDER-1", f"{name.lower()}-{label}", about, _retyped(name.encode(), other))
    last = on_chunk(b"WEND", lambda _: [Chunk(b"\xd7END")])
    yield Fault("FRAME-6", "wend-high-bit", "The last chunk is WEND only in seven bits.", last, also=("ORDER-1",))
    for name in ("WHDR", "META", "FILE"):
        label, type_ = name.lower(), name.encode()
        yield Fault("ORDER-2", f"no-{label}", f"There is no {name}.", on_chunk(type_, lambda _: []))
        yield Fault("ORDER-2", f"two-{label}", f"{name} is repeated.", on_chunk(type_, lambda chunk: [chunk, chunk]))
        yield Fault("ORDER-2", f"late-{label}", f"{name} comes again after the data.", _repeated_late(type_))
    no_data = on_chunks(lambda chunks: [chunk for chunk in chunks if chunk.type != b"DATA"])
    yield Fault("ORDER-2", "no-data", "There is no DATA.", no_data, also=("DATA-4",))
    yield Fault("ORDER-2", "only-wend", "WEND is the only chunk.", lambda _: seal([Chunk(b"WEND")]))
    for early, late in [("META", "WHDR"), ("FILE", "META"), ("DATA", "FILE")]:
        forge = _moved(early.encode(), late.encode())
        yield Fault("ORDER-2", f"{early}-before-{late}".lower(), f"{early} comes before {late}.", forge)
    for label, chunk in [("unknown", Chunk(b"saFE", b"one")), ("text", Note("k", "v").chunk())]:
        yield Fault("ORDER-3", label, "An optional chunk comes first.", before(b"WHDR", chunk))
        yield Fault("ORDER-4", label, "An optional chunk splits the data.", _between_data(chunk))
