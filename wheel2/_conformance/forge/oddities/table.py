"""These oddities are in the table's entries and links (section 7 of the format)."""

from collections.abc import Iterator
from dataclasses import replace

from wheel2._conformance.forge import model
from wheel2._conformance.forge.model import Entry, Wheel, copy, link
from wheel2._conformance.forge.oddities.kit import (
    EMPTY_DIRECTORY,
    EVERY_KIND,
    A,
    B,
    Oddity,
    counting,
    files,
    in_turn,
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


def oddities() -> Iterator[Oddity]:
    yield from (*_entries(), *_links())
