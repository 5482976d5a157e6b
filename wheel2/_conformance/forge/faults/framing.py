"""Faults in the preamble and the chain, and in the types and the order of chunks (sections 2 and 3)."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count

from blake3 import blake3

from wheel2._conformance.forge.encode import chunks_of, encode
from wheel2._conformance.forge.faults.kit import (
    Fault,
    Forge,
    after,
    before,
    flipped,
    index_of,
    on_bytes,
    on_chunk,
    on_chunks,
)
from wheel2._conformance.forge.model import Note, Wheel
from wheel2._conformance.forge.oddities.kit import setting
from wheel2._conformance.forge.origin import origin_of
from wheel2._conformance.forge.wire import (
    CHECKSUM_SIZE,
    MAGIC,
    MAX_VARINT,
    PREAMBLE,
    ZIP_PREAMBLE,
    Chunk,
    first_key,
    framed,
    keyed,
    seal,
    varint,
)

_UNKNOWN = Chunk(b"saFE", b"one")
_END_SIZE = 1 + 4 + CHECKSUM_SIZE


def _preamble(at: int, byte: int) -> Forge:
    return lambda wheel: seal(chunks_of(wheel), PREAMBLE[:at] + bytes([byte]) + PREAMBLE[at + 1 :])


def _translated(old: bytes, new: bytes) -> Forge:
    return on_bytes(lambda data: data.replace(old, new))


def _zip(wheel: Wheel) -> bytes:
    return origin_of(wheel).zip()


def _preambles() -> Iterator[Fault]:
    yield Fault("FRAME-1", "empty", "The file is empty.", lambda _: b"")
    yield Fault("FRAME-1", "one-byte", "The file is one byte that is not the magic's.", lambda _: b"P")
    yield Fault("FRAME-1", "html", "An error page was saved as the wheel.", lambda _: b"<html>404 Not Found</html>\n")
    yield Fault("FRAME-1", "empty-zip", "A zip with no member.", lambda _: b"PK\x05\x06" + bytes(18))
    yield Fault("FRAME-1", "leading-byte", "A byte stands before the magic.", on_bytes(lambda data: b"\n" + data))
    yield Fault("FRAME-1", "bom", "A BOM stands before the magic.", on_bytes(lambda data: b"\xef\xbb\xbf" + data))
    for at, byte in [(0, 0x89), (1, ord("p")), (5, ord("M")), (6, ord(" ")), (2, 0xD9), (3, 0), (4, ord("h"))]:
        yield Fault("FRAME-1", f"byte-{at}", f"Byte {at} of the magic is {byte:02X}.", _preamble(at, byte))
    for label, about, forge in [
        ("crlf-to-lf", "Each CRLF became LF.", _translated(b"\r\n", b"\n")),
        ("lf-to-crlf", "Each LF became CRLF.", _translated(b"\n", b"\r\n")),
        ("lf-to-cr", "Each LF became CR.", _translated(b"\n", b"\r")),
        ("lone-lf-to-crlf", "The magic's lone LF became CRLF.", _translated(b"\x1a\n", b"\x1a\r\n")),
        ("byte-8", "The magic's 1A is 00.", _preamble(8, 0)),
        ("byte-7", "The magic's first LF is 00.", _preamble(7, 0)),
        ("byte-9", "The magic's last LF is 00.", _preamble(9, 0)),
        ("short", "The file ends after a seventh byte that is LF.", lambda _: MAGIC[:6] + b"\n"),
    ]:
        yield Fault("FRAME-2", label, about, forge)
    for label, about, forge in [
        ("seven-bit", "Every byte lost its high bit.", on_bytes(lambda data: bytes(byte & 0x7F for byte in data))),
        ("latin-1", "Read as Latin-1, saved as UTF-8.", on_bytes(lambda data: data.decode("latin-1").encode())),
        ("replaced", "Bad UTF-8 was replaced.", on_bytes(lambda data: data.decode(errors="replace").encode())),
    ]:
        yield Fault("FRAME-3", label, about, forge)
    yield Fault("FRAME-4", "zip", "A sound zip wheel.", _zip)
    yield Fault("FRAME-4", "prefixed-zip", "A sound zip wheel behind version 01.", lambda w: ZIP_PREAMBLE + _zip(w))
    for version in (0x00, 0x03, 0x32, 0x82, 0xFF):
        yield Fault("FRAME-5", f"version-{version:02x}", f"The version is {version:02X}.", _preamble(10, version))


def _cut(end: int) -> Forge:
    return on_bytes(lambda data: data[:end])


def _ends() -> Iterator[Fault]:
    for label, about, end in [
        ("one-byte", "after one byte", 1),
        ("at-1a", "before the magic's 1A, as after a read in text mode", 8),
        ("magic", "after the magic", len(MAGIC)),
        ("preamble", "after the preamble", len(PREAMBLE)),
        ("in-type", "inside the first TYPE", len(PREAMBLE) + 3),
        ("in-data", "inside the first chunk's data", len(PREAMBLE) + 9),
        ("in-checksum", "inside the CHECKSUM before WEND", -_END_SIZE - 1),
        ("no-wend", "just before WEND", -_END_SIZE),
        ("no-digest", "just before the digest", -CHECKSUM_SIZE),
        ("last-byte", "one byte early", -1),
    ]:
        yield Fault("FRAME-6", label, f"The file ends {about}.", _cut(end))
    yield Fault("FRAME-6", "in-length", "The file ends inside a LENGTH.", lambda _: PREAMBLE + b"\x80")
    for label, length in [("4-gib", 2**32), ("2-63", 2**63), ("largest", MAX_VARINT)]:
        about = f"An optional chunk is empty, but has a LENGTH of {length}."
        yield Fault("FRAME-6", f"length-{label}", about, before(b"WEND", _claiming(length)))
    yield Fault("FRAME-8", "one-byte", "WEND holds a byte.", on_chunk(b"WEND", lambda _: [Chunk(b"WEND", b"\0")]))
    for label, about, forge in [
        ("zero", "A zero byte follows WEND.", on_bytes(lambda data: data + b"\0")),
        ("newline", "A line end follows WEND.", on_bytes(lambda data: data + b"\n")),
        ("optional", "A well-chained optional chunk follows WEND.", on_chunks(lambda chunks: [*chunks, _UNKNOWN])),
        ("second-wend", "A well-chained WEND follows WEND.", on_chunks(lambda chunks: [*chunks, chunks[-1]])),
        ("twice", "The whole file is there twice.", on_bytes(lambda data: data * 2)),
        ("zip", "A zip wheel follows WEND.", lambda wheel: encode(wheel) + _zip(wheel)),
    ]:
        yield Fault("FRAME-9", label, about, forge)


def _claiming(length: int) -> Chunk:
    return Chunk(b"saFE", spell_length=lambda _: varint(length))


def _one_bit_off(key: bytes, message: bytes) -> bytes:
    return flipped(keyed(key, message))


def _summed(type_: bytes, checksum: Callable[[bytes, bytes], bytes]) -> Forge:
    return on_chunk(type_, lambda chunk: [replace(chunk, checksum=checksum)])


def _all_summed(checksum: Callable[[bytes, bytes], bytes]) -> Forge:
    return on_chunks(lambda chunks: [replace(chunk, checksum=checksum) for chunk in chunks])


def _tampered(edit: Callable[[bytes, bytes], bytes]) -> Forge:
    """Put two optional chunks before `WEND`, and then replace their finished bytes."""

    def forge(wheel: Wheel) -> bytes:
        *chunks, end = chunks_of(wheel)
        *start, one, two, last = framed([*chunks, _UNKNOWN, Chunk(b"saFE", b"two"), end], first_key())
        return b"".join([PREAMBLE, *start, edit(one, two), last])

    return forge


def _wrong_after_zero(wheel: Wheel) -> bytes:
    """A CHECKSUM starts with a zero byte, at which a comparison of C strings stops, and is wrong after it."""
    *chunks, end = chunks_of(wheel)
    key = seal(chunks)[-CHECKSUM_SIZE:]
    data = next(data for data in map(varint, count()) if keyed(key, b"saFE" + data)[0] == 0)
    return seal([*chunks, Chunk(b"saFE", data, checksum=_one_bit_off), end])


def _damaged(type_: bytes) -> Forge:
    def edit(chunk: Chunk) -> list[Chunk]:
        return [Chunk(type_, flipped(chunk.data), checksum=lambda key, _: keyed(key, type_ + chunk.data))]

    return on_chunk(type_, edit)


def _spoil_second_block(chunks: list[Chunk]) -> list[Chunk]:
    at = index_of(chunks, b"DATA") + 1
    return [*chunks[:at], replace(chunks[at], checksum=_one_bit_off), *chunks[at + 1 :]]


def _chain() -> Iterator[Fault]:
    for name in ("WHDR", "META", "FILE", "DATA", "WEND"):
        about = f"A bit of the CHECKSUM of {name} is wrong, and the chain goes on from it."
        yield Fault("FRAME-7", f"sum-{name.lower()}", about, _summed(name.encode(), _one_bit_off))
    for name in ("WHDR", "META", "FILE", "DATA"):
        yield Fault("FRAME-7", f"bit-{name.lower()}", f"A bit of the data of {name} flipped.", _damaged(name.encode()))
    for label, about, forge in [
        (
            "sum-optional",
            "A skipped chunk's CHECKSUM is wrong.",
            before(b"WEND", Chunk(b"saFE", checksum=_one_bit_off)),
        ),
        ("first-byte", "The digest's first byte is wrong.", _summed(b"WEND", lambda k, m: flipped(keyed(k, m), 0))),
        (
            "high-bit",
            "A high bit of the digest is wrong.",
            _summed(b"WEND", lambda k, m: flipped(keyed(k, m), 16, 0x80)),
        ),
        ("after-zero", "A CHECKSUM is wrong only after a zero byte.", _wrong_after_zero),
        (
            "later-data",
            "The CHECKSUM of the second DATA is wrong.",
            after(setting(cuts=(1, 2)), on_chunks(_spoil_second_block)),
        ),
        ("sum-text", "A note's CHECKSUM is wrong.", before(b"WEND", replace(Note("k").chunk(), checksum=_one_bit_off))),
        ("unkeyed", "Checksums are plain BLAKE3.", _all_summed(lambda _, message: blake3(message).digest())),
        ("unchained", "Each chunk has the first key.", _all_summed(lambda _, message: keyed(first_key(), message))),
        ("no-type", "Checksums leave out TYPE.", _all_summed(lambda key, message: keyed(key, message[4:]))),
        (
            "first-key",
            "The first key leaves out the version.",
            _summed(b"WHDR", lambda _, m: keyed(first_key(MAGIC), m)),
        ),
        ("zeroed", "The digest is zeros, as in a download that stalled.", _summed(b"WEND", lambda *_: bytes(32))),
        ("dropped", "An optional chunk was cut out.", _tampered(lambda _, two: two)),
        ("swapped", "Two optional chunks changed places.", _tampered(lambda one, two: two + one)),
        ("repeated", "An optional chunk was repeated.", _tampered(lambda one, two: one + one + two)),
        ("flag", "A chunk's safe-to-copy flag flipped.", _tampered(lambda one, two: flipped(one, 2, 0x20) + two)),
    ]:
        yield Fault("FRAME-7", label, about, forge)


def _in_framing() -> Iterator[Fault]:
    yield from (*_preambles(), *_ends(), *_chain())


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


def _in_order() -> Iterator[Fault]:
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


def faults() -> Iterator[Fault]:
    yield from _in_framing()
    yield from _in_order()
