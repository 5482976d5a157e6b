"""Oddities in the table's entries, links, paths and targets (section 7 of the format)."""

from collections.abc import Iterator
from dataclasses import replace

from wheel2._conformance.forge import model
from wheel2._conformance.forge.model import AWKWARD, Entry, Wheel, copy, link
from wheel2._conformance.forge.oddities.kit import (
    EMPTY_DIRECTORY,
    EVERY_KIND,
    A,
    B,
    Oddity,
    counting,
    files,
    headed,
    in_turn,
    long_path,
    long_target,
    only,
    plus,
)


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
        yield Oddity(f"file-{size}", f"A file has a size of {size}.", plus(Entry("odd", counting(size))))
    many = [Entry(f"odd/{number:03}", bytes([number])) for number in range(130)]
    yield Oddity("entries-many", "The count and an index take two bytes.", plus(*many, copy("odd/z", many[-1])))
    across = (copy("odd/c", A, root=root) for root in roots[model.PURELIB :])
    yield Oddity("copy-across-roots", "Five roots copy a file of another root.", plus(A, *across))
    late = plus(replace(EMPTY_DIRECTORY, path="odd/0"), link("odd/1", "a"), A, B, copy("odd/c", A))
    yield Oddity("copy-index", "A copy's index counts the directory and the link before its source.", late)
    yield Oddity("wheel-file-copy", "WHEEL is an executable copy of another entry.", _wheel_file_copied)
    yield Oddity("wheel-file-executable", "WHEEL is an executable file.", _wheel_file_executable)
    directories = (Entry(f"odd/{number:03}", kind=model.DIRECTORY) for number in range(256))
    past_byte = plus(*directories, A, copy("odd/c", A), link("odd/l", "a"))
    yield Oddity("entries-past-255", "A copy and a link lead to an index that no byte can hold.", past_byte)


def _links() -> Iterator[Oddity]:
    for name, about, entries in [
        ("forward", "A link comes before its file.", (link("odd/0", "a"), A)),
        ("up", "A link climbs to the root and down again.", (A, link("odd/x/y/l", "../../../odd/a"))),
        ("down", "A link leads into a directory.", (Entry("odd/x/y", b"y"), link("odd/l", "x/y"))),
        ("to-copy", "A link leads to a copy.", (B, copy("odd/c", B), link("odd/l", "c"))),
        ("shared", "Two links lead through a third.", (A, link("odd/k", "m"), link("odd/l", "m"), link("odd/m", "a"))),
        ("dots", "A target starts with two dots that do not climb.", (Entry("odd/..a"), link("odd/l", "..a"))),
        ("dist-info", "A link leads to WHEEL.", (link("odd", "WHEEL", model.DIST_INFO),)),
        ("to-empty", "A link leads to an empty file.", (Entry("odd/a"), link("odd/l", "a"))),
    ]:
        yield Oddity(f"link-{name}", about, plus(*entries))
    for name, about, targets in [
        ("two-letters", "Targets start with two characters and a slash, as `../` does.", ["ab/c", "a./c", ".a/c"]),
        ("inner-dots", "Targets hold `../` or `./`, but not as a segment.", ["a../b", ".../b", "a./b"]),
        ("hidden", "Targets have a dot after their last `../`.", [".a", "..b"]),
        ("colon", "Targets have a colon that makes no drive.", ["x/c:a", "ab:c", "1:a"]),
        ("wide", "Targets have another order in UTF-16.", ["\ue000", "\uff5e", "\U00010000", "\U0001f40d", "z"]),
    ]:
        beside = (link(f"odd/l{number}", target) for number, target in enumerate(targets))
        below = (link(f"odd/m/{number}", f"../{target}") for number, target in enumerate(targets))
        yield Oddity(f"link-{name}", about, in_turn(files(*(f"odd/{path}" for path in targets)), plus(*beside, *below)))
    decoys = (Entry(A.path, kind=model.DIRECTORY, root=root) for root in (model.SITE, model.DATA))
    among = plus(*decoys, replace(A, root=model.SCRIPTS), link("odd/l", "a", model.SCRIPTS))
    yield Oddity("link-own-root", "A link's file has the path of a directory in other roots.", among)
    for length in (2, 50):
        chain = [link(f"odd/{number}", str(number + 1)) for number in range(length)]
        yield Oddity(f"link-chain-{length}", f"A chain of {length} links.", plus(*chain, Entry(f"odd/{length}", b"x")))


def _wheel_file_copied(wheel: Wheel) -> Wheel:
    source = Entry("ODD", wheel.header.wheel_file(), root=model.DIST_INFO)
    return wheel.only(source, copy("WHEEL", source, model.EXECUTABLE_COPY, model.DIST_INFO))


def _wheel_file_executable(wheel: Wheel) -> Wheel:
    return wheel.only(Entry("WHEEL", wheel.header.wheel_file(), model.EXECUTABLE, model.DIST_INFO))


def _in_table() -> Iterator[Oddity]:
    yield from (*_entries(), *_links())


_NEAR_SCHEMES = ("Scripts", "scripts2", "script", "x/scripts", "dist-info", "constructor", "__proto__", "\u017fcripts")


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
        ("near-drive", "The characters next to the letters make no drive.", ["@:odd", "[:odd", "`:odd", "{:odd"]),
        ("near-dist-info", "Names are close to PATH-7's.", ["odd-dist-info/a", "odd.dist-info.x", "odd.dist_info"]),
        ("near-data", "Names are close to PATH-8's.", ["odd-data/data/a", "odd.DATA/data/a", "odd.data.x/data/a"]),
        ("near-scheme", "Names are close to a scheme.", [f"odd.data/{name}/a" for name in _NEAR_SCHEMES]),
        ("long-prefix", "Paths differ only after 300 bytes.", ["odd/".ljust(300, "a") + last for last in "ab"]),
        ("same-hash", "Paths have the same hash code in Java.", ["odd/Aa", "odd/BB"]),
        ("deepest", "A path has 2,047 segments.", ["odd" + "/d" * 2046]),
        ("4096-wide", "A path has 4,096 bytes in fewer characters.", ["odd/" + "\xe9" * 2046]),
    ]:
        yield Oddity(f"path-{name}", about, files(*paths))
    near = files("METADATA.json", "RECORD.jws", "odd/METADATA", "odd/RECORD", "record", root=model.DIST_INFO)
    yield Oddity("path-near-reserved", "Names in dist-info are close to the reserved ones.", near)
    foreign = files("odd.dist-info/a", "odd.data/scripts/a", root=model.PURELIB)
    yield Oddity("path-reserved-only-in-site", "PATH-7 and PATH-8 do not hold in purelib.", foreign)
    own = files("{stem}.dist-info/a", root=model.DATA)
    yield Oddity("path-dist-info-in-data", "PATH-6 does not hold in the data root.", own)
    beneath = plus(Entry("odd", b"x"), Entry("odd/a", b"y", root=model.PURELIB))
    yield Oddity("path-beneath-other-root", "A path lies beneath a file of another root.", beneath)
    for size in (model.MAX_PATH - 1, model.MAX_PATH):
        yield Oddity(f"path-{size}", f"A path has {size} bytes.", long_path(size))
        yield Oddity(f"target-{size}", f"A target has {size} bytes.", long_target(size))


def _reserved() -> Iterator[Oddity]:
    """Each path here is close to one that PATH-6 to PATH-9 ban."""
    for name, about, root, paths in [
        ("kelvin", "has a Kelvin sign, whose lower case is k", model.PURELIB, ["\u212a-1.0.dist-info/a"]),
        ("long-s", "has a long s, whose upper case is S", model.PLATLIB, ["k-1.0.di\u017ft-info/a"]),
        ("turkish-i", "has a Turkish i", model.SITE, ["k-1.0.d\u0131st-info/a", "k-1.0.d\u0130st-info/a"]),
        ("any-character", "differs where the stem has a dot", model.PURELIB, ["k-1x0.dist-info/a"]),
        ("longer", "has more at one end", model.PURELIB, ["kk-1.0.dist-info/a", "k-1.0.dist-info2/a"]),
        ("normalised", "is another spelling of the stem", model.PURELIB, ["k_1.0.dist-info/a"]),
        ("line-end", "ends with a line separator", model.SITE, ["k-1.0.dist-info\u2028/a", "k-1.0.data\u2028"]),
        ("spaced", "has a space or a BOM", model.DIST_INFO, [" RECORD", "METADATA ", "\ufeffMETADATA"]),
        ("data-case", "is STEM.data in another case", model.SITE, ["K-1.0.data"]),
        ("data-in-purelib", "is STEM.data, but in purelib", model.PURELIB, ["k-1.0.data"]),
        ("in-scripts", "is the dist-info directory, but in scripts", model.SCRIPTS, ["k-1.0.dist-info/a"]),
        ("in-headers", "is the dist-info directory, but in headers", model.HEADERS, ["k-1.0.dist-info/a"]),
    ]:
        change = in_turn(Wheel.bare, headed(name="k", stem="k-1.0"), files(*paths, root=root))
        yield Oddity(f"reserved-{name}", f"A name is like a reserved one, but {about}.", change)


def _awkward() -> Iterator[Oddity]:
    for name, (what, texts) in AWKWARD.items():
        # The plain `a` is what many of the texts become if they are trimmed or folded.
        whole = [Entry(text, b"%d\n" % number) for number, text in enumerate(("a", *texts))]
        nested = [Entry(f"{text}/{text}/{text}", root=root) for text in texts for root in (model.DIST_INFO, model.DATA)]
        yield Oddity(f"path-{name}", f"Paths have {what}.", only(*whole, *nested))
        beside = [link(f"odd.{number}", text) for number, text in enumerate(texts)]
        below = [link(f"odd/{text}/{text}", f"../../{text}") for text in texts]
        yield Oddity(f"target-{name}", f"Targets have {what}.", only(*whole, *beside, *below))


def _in_paths() -> Iterator[Oddity]:
    yield from (*_paths(), *_reserved(), *_awkward())


def oddities() -> Iterator[Oddity]:
    yield from _in_table()
    yield from _in_paths()
