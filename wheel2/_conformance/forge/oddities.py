"""The catalogue of legal things that a parser is likely to refuse or misread.

An oddity turns any valid wheel into another. It adds entries only under `odd` or under names that the format treats
specially, and the wheels that it is given have neither.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from wheel2._conformance.forge import model
from wheel2._conformance.forge.blocks import WINDOW_1_KIB, WINDOW_64_MIB, Codec, Handmade, stored
from wheel2._conformance.forge.model import Entry, Header, Note, Place, Wheel, ZipHabits, copy, link
from wheel2._conformance.forge.origin import KEPT
from wheel2._conformance.forge.wire import PREAMBLE, ZIP_PREAMBLE, Chunk, seal

Change = Callable[[Wheel], Wheel]

A = Entry("odd/a", b"first\n")
B = Entry("odd/b", b"second\n", model.EXECUTABLE)
EMPTY_DIRECTORY = Entry("odd/d", kind=model.DIRECTORY)
EVERY_KIND = (A, B, copy("odd/c", B), EMPTY_DIRECTORY, link("odd/e", "b"), copy("odd/f", A, model.EXECUTABLE_COPY))


@dataclass(frozen=True)
class Oddity:
    name: str
    about: str
    apply: Change


def plus(*entries: Entry) -> Change:
    """Add entries, in whose paths `{stem}` and `{STEM}` stand for the stem as it is and in upper case."""

    def change(wheel: Wheel) -> Wheel:
        stems = {"stem": wheel.header.stem, "STEM": wheel.header.stem.upper()}
        return wheel.plus(*(replace(entry, path=entry.path.format(**stems)) for entry in entries))

    return change


def setting(**fields: Any) -> Change:  # noqa: ANN401 (they are the fields of Wheel, which have many types)
    return lambda wheel: replace(wheel, **fields)


def both(first: Change, second: Change) -> Change:
    return lambda wheel: second(first(wheel))


def headed(**fields: str) -> Change:
    return lambda wheel: wheel.with_header(replace(wheel.header, **fields))


def emptied(wheel: Wheel) -> Wheel:
    """Make the content stream empty, which takes an empty `WHEEL`."""
    return wheel.only(Entry("WHEEL", root=model.DIST_INFO))


def long_path(size: int) -> Change:
    return both(plus(Entry("odd/".ljust(size, "a"), b"x")), setting(table_codec=Handmade()))


def long_target(size: int) -> Change:
    path = "odd/".ljust(size - len("../"), "a")
    return both(long_path(len(path)), plus(link("odd/l", f"../{path}")))


def _files(*paths: str, root: int = model.SITE) -> Change:
    return plus(*(Entry(path, b"%d\n" % number, root=root) for number, path in enumerate(paths)))


def _extras(*extras: Chunk | Note, place: Place = Place.AFTER_DATA) -> Change:
    return lambda wheel: wheel.with_extras(*((place, extra) for extra in extras))


def _everywhere(codec: Codec) -> Change:
    return setting(metadata_codec=codec, table_codec=codec, data_codecs=(codec,))


def _counting(size: int) -> bytes:
    # The period is prime, so that bytes taken from the wrong place show.
    return bytes(number % 251 for number in range(size))


def _headers() -> Iterator[Oddity]:
    full = Header("Big.Name_2", "1!2.0rc1+x.1", "1a_b.c+d", "py2.py3", "abi3.none", "linux_i686.win32", "x86_64.v3")
    yield Oddity("header-full", "All eight fields are used.", headed(**{**vars(full), "stem": "big_name_2-2.0"}))
    for name, about, project, stem in [
        ("stem-no-version", "The whole stem is the name.", "a", "a"),
        ("stem-dashes", "The name ends at the second dash of the stem.", "a_b", "a-b-1-x"),
        ("stem-normalised", "The name and the stem differ in case and in runs of punctuation.", "A._b", "a_.-B-1"),
        ("stem-other-version", "The stem has another version than the header.", "a", "a-9!9+9"),
        ("name-digit", "The name is a digit.", "0", "0-1"),
    ]:
        yield Oddity(name, about, headed(name=project, stem=stem))
    for size in (model.MAX_HEADER - 1, model.MAX_HEADER):
        yield Oddity(f"header-{size}", f"WHDR holds {size} bytes.", _padded_header(size))


def _padded_header(size: int) -> Change:
    return lambda wheel: wheel.with_header(wheel.header.padded(size))


def _blocks() -> Iterator[Oddity]:
    for name, about, codec in [
        ("raw", "Every block is a single-segment frame.", Handmade()),
        ("checksum", "Frames have a content checksum.", Handmade(checksum=True)),
        ("size-4", "Frames declare a small size in four bytes.", Handmade(size_width=4)),
        ("size-8", "Frames declare a small size in eight bytes.", Handmade(size_width=8)),
        ("window-least", "Frames have the least window that spans them.", Handmade(window=WINDOW_1_KIB)),
        ("window-under", "Frames have a window of 60 MiB.", Handmade(window=WINDOW_64_MIB - 1)),
        ("window-most", "Frames have a window of 64 MiB.", Handmade(window=WINDOW_64_MIB)),
        ("tiny-pieces", "Each zstd block of a frame holds one byte.", Handmade(piece_size=1)),
        ("empty-pieces", "Frames start and end with an empty zstd block.", Handmade(empty_pieces=True)),
        ("unused-bit", "Frames set the bit that RFC 8878 tells decoders to ignore.", Handmade(unused_bit=True)),
    ]:
        yield Oddity(f"zstd-{name}", about, _everywhere(codec))
    for size in (255, 256, 65791, 65792):
        about = f"A frame holds {size} bytes, where its size field changes width."
        yield Oddity(f"zstd-content-{size}", about, _one_frame(size))
    yield Oddity("blocks-stored", "Every block is stored.", _everywhere(stored))
    yield Oddity("blocks-one-byte", "Each DATA chunk holds one byte.", _one_byte_blocks)
    mixed = setting(cuts=(1, 30, 60, 62), data_codecs=(Handmade(), stored))
    yield Oddity("blocks-mixed", "Zstd and stored blocks take turns, cut inside files.", both(plus(A, B), mixed))
    frame_like = Entry("odd", Handmade()(b"inner")[1:] + seal([Chunk(b"WEND")]))
    yield Oddity("content-like-framing", "A file holds a zstd frame, the preamble and a WEND.", plus(frame_like))
    yield Oddity("stream-empty", "The content stream is empty, so the one block is too.", emptied)
    yield Oddity("metadata-empty", "METADATA is empty.", setting(metadata=b""))
    yield Oddity("metadata-binary", "METADATA is not text.", setting(metadata=b"\xff\xfe\0\r\n\x1a"))


def _one_frame(size: int) -> Change:
    def change(wheel: Wheel) -> Wheel:
        wheel = replace(wheel.bare(), data_codecs=(stored, Handmade()))
        return replace(wheel, cuts=(len(wheel.stream()),)).plus(Entry("odd", b"<" + b"=" * (size - 2) + b">"))

    return change


def _one_byte_blocks(wheel: Wheel) -> Wheel:
    wheel = wheel.bare().plus(A)
    return replace(wheel, cuts=tuple(range(len(wheel.stream()))), data_codecs=(stored,))


def _entries() -> Iterator[Oddity]:
    roots = range(len(model.ROOT_NAMES))
    yield Oddity("every-kind", "There is an entry of each kind.", plus(*EVERY_KIND))
    in_each = (Entry("odd", b"root %d" % root, root=root) for root in roots)
    yield Oddity("every-root", "Each root has the same path, with its own content.", plus(*in_each))
    directories = (Entry("odd", kind=model.DIRECTORY, root=root) for root in roots)
    yield Oddity("directories", "Each root has an empty directory.", plus(*directories))
    empty = plus(Entry("odd/0"), A, Entry("odd/z", root=model.DATA), copy("odd/1", Entry("odd/0")))
    yield Oddity("files-empty", "Empty files, one the last in the stream, and a copy of one.", empty)
    yield Oddity("files-alike", "The same content is stored twice.", plus(A, replace(A, path="odd/b")))
    for size in (1, 127, 128, 16383, 16384):
        yield Oddity(f"file-{size}", f"A file has a size of {size}.", plus(Entry("odd", _counting(size))))
    many = [Entry(f"odd/{number:03}", bytes([number])) for number in range(130)]
    yield Oddity("entries-many", "The count and an index take two bytes.", plus(*many, copy("odd/z", many[-1])))
    across = (copy("odd/c", A, root=root) for root in roots[model.PURELIB :])
    yield Oddity("copy-across-roots", "Five roots copy a file of another root.", plus(A, *across))
    late = plus(replace(EMPTY_DIRECTORY, path="odd/0"), link("odd/1", "a"), A, B, copy("odd/c", A))
    yield Oddity("copy-index", "A copy's index counts the directory and the link before its source.", late)
    yield Oddity("wheel-file-copy", "WHEEL is an executable copy of another entry.", _wheel_file_copied)
    for name, about, entries in [
        ("forward", "A link comes before its file.", (link("odd/0", "a"), A)),
        ("up", "A link climbs to the root and down again.", (A, link("odd/x/y/l", "../../../odd/a"))),
        ("down", "A link leads into a directory.", (Entry("odd/x/y", b"y"), link("odd/l", "x/y"))),
        ("to-copy", "A link leads to a copy.", (B, copy("odd/c", B), link("odd/l", "c"))),
        ("shared", "Two links lead through a third.", (A, link("odd/k", "m"), link("odd/l", "m"), link("odd/m", "a"))),
        ("dots", "A target starts with two dots that do not climb.", (Entry("odd/..a"), link("odd/l", "..a"))),
        ("dist-info", "A link leads to WHEEL.", (link("odd", "WHEEL", model.DIST_INFO),)),
    ]:
        yield Oddity(f"link-{name}", about, plus(*entries))
    for length in (2, 50):
        chain = [link(f"odd/{number}", str(number + 1)) for number in range(length)]
        yield Oddity(f"link-chain-{length}", f"A chain of {length} links.", plus(*chain, Entry(f"odd/{length}", b"x")))


def _wheel_file_copied(wheel: Wheel) -> Wheel:
    source = Entry("ODD", wheel.header.wheel_file(), root=model.DIST_INFO)
    return wheel.only(source, copy("WHEEL", source, model.EXECUTABLE_COPY, model.DIST_INFO))


def _paths() -> Iterator[Oddity]:
    for name, about, paths in [
        ("order", "Byte order, not that of segments or letters.", ["odd/B", "odd/a-b", "odd/a.b", "odd/a/b", "odd/a0"]),
        ("unicode", "Byte order, not that of UTF-16.", ["odd/z", "odd/\xe9", "odd/\uff5e", "odd/\U0001f40d"]),
        ("unicode-edges", "Characters next to banned ones.", ["odd/ ~\xa0", "odd/\ud7ff\ue000", "odd/\U0010ffff"]),
        ("unicode-invisible", "A BOM, a line separator and an override.", ["\ufeffodd", "odd/\u2028", "odd/\u202e"]),
        ("case", "Two paths differ only in case.", ["odd/A", "odd/a"]),
        ("normal-forms", "Two paths differ only in Unicode form.", ["odd/\xe9", "odd/e\u0301"]),
        ("dots", "Segments have dots but are not . or ..", ["odd/...", "odd/..a", "odd/.a", "odd/a..b"]),
        ("colons", "Colons that make no drive.", ["odd/c:", "odd:", "1:odd", "\xe9:odd"]),
        ("windows", "Names that Windows cannot hold.", ["odd/aux.py", "odd/a?*", "odd/b.", "odd/c "]),
        ("csv", "Names that RECORD has to quote.", ["odd/a,b", 'odd/"c"']),
        ("prefix", "One path starts with another, but not beneath it.", ["odd/a", "odd/a.b/c", "odd/ab"]),
        ("deep", "A path has 100 segments.", ["odd" + "/d" * 99]),
        ("nested-dist-info", "Special names below the top.", ["odd/{stem}.dist-info/RECORD", "odd/x.data/scripts/a"]),
        ("data-not-scheme", "A .data directory holds what is no scheme.", ["{stem}.data/odd/a", "odd.data/site"]),
        ("data-file", "A file is named like another project's .data directory.", ["odd.data"]),
        ("dist-info-upper", "PATH-7 does not fold case.", ["odd.DIST-INFO/a"]),
        ("metadata-in-site", "METADATA and RECORD are ordinary names outside dist-info.", ["METADATA", "RECORD"]),
    ]:
        yield Oddity(f"path-{name}", about, _files(*paths))
    near = _files("METADATA.json", "RECORD.jws", "odd/METADATA", "odd/RECORD", "record", root=model.DIST_INFO)
    yield Oddity("path-near-reserved", "Names in dist-info are close to the reserved ones.", near)
    foreign = _files("odd.dist-info/a", "odd.data/scripts/a", root=model.PURELIB)
    yield Oddity("path-reserved-only-in-site", "PATH-7 and PATH-8 do not hold in purelib.", foreign)
    own = _files("{stem}.dist-info/a", root=model.DATA)
    yield Oddity("path-dist-info-in-data", "PATH-6 does not hold in the data root.", own)
    beneath = plus(Entry("odd", b"x"), Entry("odd/a", b"y", root=model.PURELIB))
    yield Oddity("path-beneath-other-root", "A path lies beneath a file of another root.", beneath)
    for size in (model.MAX_PATH - 1, model.MAX_PATH):
        yield Oddity(f"path-{size}", f"A path has {size} bytes.", long_path(size))
        yield Oddity(f"target-{size}", f"A target has {size} bytes.", long_target(size))


def _optional() -> Iterator[Oddity]:
    for place in list(Place)[: Place.AFTER_ORIGIN]:
        where = place.name.lower().replace("_", "-")
        unknown = _extras(Chunk(b"saFE", b"safe"), Chunk(b"uNSA", b"unsafe"), place=place)
        yield Oddity(f"optional-{where}", "Two unknown optional chunks stand in this place.", unknown)
        yield Oddity(f"text-{where}", "A note stands in this place.", _extras(Note("key", where), place=place))
    for name, about, types in [
        ("non-ascii", "Optional types are not ASCII.", [b"\xff\xff\xff\xff", b"\xe9\x80\xc3\0"]),
        ("not-letters", "Optional types are not letters.", [b" \0\0\0", b"1234", b"?\r\n\x1a"]),
        ("reserved-flags", "Optional types have reserved flags set.", [b"abcD", b"abCd", b"abcd"]),
        ("like-critical", "Optional types differ from critical ones in case.", [b"wHDR", b"dATA", b"wEND", b"meta"]),
        ("like-optional", "Optional types differ from known ones in case.", [b"text", b"tEXT", b"orIG", b"oRIg"]),
    ]:
        yield Oddity(f"optional-{name}", about, _extras(*(Chunk(type_, b"\xff") for type_ in types)))
    for size in (0, 127, 128, 16383, 16384):
        about = f"An optional chunk has a LENGTH of {size}."
        yield Oddity(f"optional-length-{size}", about, _extras(Chunk(b"paDD", _counting(size))))
    yield Oddity("optional-holds-preamble", "An optional chunk holds the preamble.", _extras(Chunk(b"paDD", PREAMBLE)))
    for name, about, notes in [
        ("empty-value", "A note has an empty value.", [Note("k")]),
        ("key-255", "A key has 255 bytes.", [Note("k" * 255, "v")]),
        ("key-edges", "A key has the characters next to the banned ones.", [Note("!<>~", "=")]),
        ("repeated", "A key is repeated, and so is a whole note.", [Note("k", "2"), Note("k", "1"), Note("k", "1")]),
        ("any-value", "A value has a BOM, controls and an emoji.", [Note("k", "\ufeff\0\x1b[0m\r\n\U0001f40d ")]),
    ]:
        yield Oddity(f"text-{name}", about, _extras(*notes))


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
        ("miss-sha256", "is a miss by its SHA-256", ZipHabits(false_sha256=bytes(32))),
        ("miss-size-0", "is a miss by its size, recorded as 0", ZipHabits(false_size=0)),
        ("miss-size-most", "is a miss by its size, recorded as 64 GiB", ZipHabits(false_size=model.MAX_UNPACKED)),
    ]:
        yield Oddity(f"origin-{name}", f"The original zip {about}.", both(plus(*EVERY_KIND), setting(origin=habits)))
    names = plus(Entry("odd/\xe9", bytes(255)), Entry('odd/a,"b"', b"x", root=model.SCRIPTS))
    about = "The original zip has a name that is not ASCII, and one that is quoted in RECORD."
    yield Oddity("origin-names", about, both(names, setting(origin=ZipHabits(directories=True))))
    around = both(_extras(Note("k", "before")), _extras(Note("k", "after"), Chunk(b"uNSA"), place=Place.AFTER_ORIGIN))
    yield Oddity("origin-between", "Optional chunks surround oRIG.", both(around, setting(origin=ZipHabits())))


ODDITIES = (*_headers(), *_blocks(), *_entries(), *_paths(), *_optional(), *_origins())
