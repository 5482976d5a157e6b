"""Oddities in optional chunks: unknown ones, `teXT`, `oRIG` and `pROF`."""

from collections.abc import Iterator

from wheel2._conformance.forge import model
from wheel2._conformance.forge.blocks import Handmade
from wheel2._conformance.forge.model import AWKWARD, Entry, Note, Place, ProofHabits, ZipHabits
from wheel2._conformance.forge.oddities.kit import (
    EVERY_KIND,
    Oddity,
    counting,
    extras,
    files,
    in_turn,
    plus,
    setting,
)
from wheel2._conformance.forge.origin import KEPT
from wheel2._conformance.forge.wire import MAX_VARINT, PREAMBLE, ZIP_PREAMBLE, Chunk


def _unknown() -> Iterator[Oddity]:
    for place in list(Place)[: Place.AFTER_ORIGIN]:
        where = place.name.lower().replace("_", "-")
        unknown = extras(Chunk(b"saFE", b"safe"), Chunk(b"uNSA", b"unsafe"), place=place)
        yield Oddity(f"optional-{where}", "Two unknown optional chunks stand in this place.", unknown)
        yield Oddity(f"text-{where}", "A note stands in this place.", extras(Note("key", where), place=place))
    for name, about, types in [
        ("non-ascii", "Optional types are not ASCII.", [b"\xff\xff\xff\xff", b"\xe9\x80\xc3\0"]),
        ("not-letters", "Optional types are not letters.", [b" \0\0\0", b"1234", b"?\r\n\x1a"]),
        ("reserved-flags", "Optional types have reserved flags set.", [b"abcD", b"abCd", b"abcd"]),
        ("like-critical", "Optional types differ from critical ones in case.", [b"wHDR", b"dATA", b"wEND", b"meta"]),
        ("like-optional", "Optional types differ from known ones in case.", [b"text", b"tEXT", b"orIG", b"oRIg"]),
        ("like-proof", "Optional types differ from pROF in case.", [b"prof", b"prOF", b"pROf"]),
        ("high-bit", "Optional types are known ones with a high bit set.", [b"\xf4eXT", b"oRI\xc7", b"p\xd2OF"]),
        ("last-byte", "Optional types differ from known ones in their last byte.", [b"teX\0", b"oRIH", b"pRO "]),
    ]:
        yield Oddity(f"optional-{name}", about, extras(*(Chunk(type_, b"\xff") for type_ in types)))
    for size in (0, 127, 128, 16383, 16384):
        about = f"An optional chunk has a LENGTH of {size}."
        yield Oddity(f"optional-length-{size}", about, extras(Chunk(b"paDD", counting(size))))
    yield Oddity("optional-holds-preamble", "An optional chunk holds the preamble.", extras(Chunk(b"paDD", PREAMBLE)))
    # TYPE takes the first four bytes of what is hashed.
    edges = (Chunk(b"paDD", counting(size - 4)) for size in (63, 64, 65, 1023, 1024, 1025, 2048, 2049, 3073))
    yield Oddity("optional-hash-edges", "Chunks end at the edges of BLAKE3's blocks and tree.", extras(*edges))


def _notes() -> Iterator[Oddity]:
    for name, about, notes in [
        ("empty-value", "A note has an empty value.", [Note("k")]),
        ("key-255", "A key has 255 bytes.", [Note("k" * 255, "v")]),
        ("key-edges", "A key has the characters next to the banned ones.", [Note("!<>~", "=")]),
        ("repeated", "A key is repeated, and so is a whole note.", [Note("k", "2"), Note("k", "1"), Note("k", "1")]),
        ("any-value", "A value has a BOM, controls and an emoji.", [Note("k", "\ufeff\0\x1b[0m\r\n\U0001f40d ")]),
        (
            "escapes",
            "A value has all that JSON has to escape.",
            [Note('"\\', "".join(map(chr, range(0xA0))) + "\\u0041")],
        ),
        ("wide-value", "Characters span each power of two up to 8,192 bytes.", [Note("ke", "\U0001f40d" * 2100)]),
    ]:
        yield Oddity(f"text-{name}", about, extras(*notes))
    for name, (what, texts) in AWKWARD.items():
        notes = [Note(text if text.isascii() and " " not in text else "k", text) for text in texts]
        yield Oddity(f"text-{name}", f"Notes have {what}.", extras(*notes))
    spread = (extras(Note("k", place.name), place=place) for place in Place)
    yield Oddity("text-every-place", "There is a note in each place.", in_turn(*spread))


def _origins() -> Iterator[Oddity]:
    for name, about, habits in [
        ("stored", "has stored members", ZipHabits()),
        ("kept", "has kept streams between stored members", ZipHabits(packings=(KEPT, 0))),
        ("descriptors", "has data descriptors", ZipHabits(packings=(KEPT,), descriptors=True)),
        ("zip64", "has zip64 fields", ZipHabits(packings=(0, KEPT), zip64=True)),
        ("directories", "has a member for each directory", ZipHabits(directories=True)),
        ("backwards", "has its members in falling order", ZipHabits(backwards=True)),
        ("central-backwards", "lists its members backwards", ZipHabits(central_backwards=True)),
        ("no-record", "has no RECORD", ZipHabits(record=False)),
        ("record-crlf", "has a RECORD with CRLF", ZipHabits(line_end=b"\r\n")),
        ("prefix", "counts its prefix in its offsets", ZipHabits(prefix=ZIP_PREAMBLE)),
        ("base", "counts offsets from the end of its prefix", ZipHabits(prefix=ZIP_PREAMBLE, offsets_skip_prefix=True)),
        ("comment", "has a comment that is no template", ZipHabits(comment=b"\xff\x01\xff")),
        ("zstd-plan", "has its plan in a zstd frame", ZipHabits(plan_codec=Handmade(checksum=True))),
        ("blank-members", "has members of no bytes in its plan", ZipHabits(blank_members=2)),
        ("miss-sha256", "is a miss by its SHA-256", ZipHabits(false_sha256=bytes(32))),
        ("miss-size-0", "is a miss by its size, recorded as 0", ZipHabits(false_size=0)),
        ("miss-size-most", "is a miss by its size, recorded as 64 GiB", ZipHabits(false_size=model.MAX_UNPACKED)),
    ]:
        yield Oddity(f"origin-{name}", f"The original zip {about}.", in_turn(plus(*EVERY_KIND), setting(origin=habits)))
    names = plus(Entry("odd/\xe9", bytes(255)), Entry('odd/a,"b"', b"x", root=model.SCRIPTS))
    about = "The original zip has a name that is not ASCII, and one that is quoted in RECORD."
    yield Oddity("origin-names", about, in_turn(names, setting(origin=ZipHabits(directories=True))))
    around = in_turn(extras(Note("k", "before")), extras(Note("k", "after"), Chunk(b"uNSA"), place=Place.AFTER_ORIGIN))
    yield Oddity("origin-between", "Optional chunks surround oRIG.", in_turn(around, setting(origin=ZipHabits())))
    names = files(*(f"odd/{text}" for _, texts in AWKWARD.values() for text in texts[:2]))
    yield Oddity("origin-awkward-names", "The zip's names are awkward.", in_turn(names, setting(origin=ZipHabits())))
    many = plus(*(Entry(f"odd/{number:03}", kind=model.DIRECTORY) for number in range(260)))
    falling = setting(origin=ZipHabits(backwards=True, central_backwards=True))
    yield Oddity("origin-many", "Indexes pass 255, and steps take two bytes.", in_turn(many, falling))


def _proofs() -> Iterator[Oddity]:
    kept, other = ZipHabits(packings=(KEPT, 0)), bytes(32)
    untrue = ((2, 0, 0), (10, 2**32, 2**31), (2**32 + 1, MAX_VARINT, 2**32 - 1))
    vast = ((2**53, 0, 0), (2**53 + 1, 0, 0), (2**63, 0, 0), (MAX_VARINT, 0, 0))
    for name, about, origin, proof in [
        ("every-member", "has a record for every member", kept, ProofHabits()),
        ("no-records", "has no records", kept, ProofHabits(records=())),
        ("first", "comes before oRIG", kept, ProofHabits(before_origin=True)),
        ("alone", "is in a file without oRIG", None, ProofHabits(records=untrue)),
        ("other-zip", "is of another zip, so its records are not checked", kept, ProofHabits(other, untrue)),
        ("miss", "is of a miss, so its records are not checked", ZipHabits(false_size=0), ProofHabits(records=untrue)),
        ("vast-members", "has members that only 64 unsigned bits keep in order", None, ProofHabits(other, vast)),
    ]:
        change = in_turn(plus(*EVERY_KIND), setting(origin=origin, proof=proof))
        yield Oddity(f"proof-{name}", f"The proof {about}.", change)


def oddities() -> Iterator[Oddity]:
    yield from (*_unknown(), *_notes(), *_origins(), *_proofs())
