"""These faults are in the table and its links (section 7 of the format)."""

from collections.abc import Iterator
from dataclasses import replace

from wheel2._conformance.forge import model
from wheel2._conformance.forge.faults.kit import Fault, Forge, adding, after, ending_at, field, on_table
from wheel2._conformance.forge.model import DIST_INFO, Entry, Wheel, copy, link
from wheel2._conformance.forge.oddities.kit import (
    EMPTY_DIRECTORY,
    A,
    B,
    in_turn,
    only,
    plus,
)
from wheel2._conformance.forge.texts import BAD_UTF8
from wheel2._conformance.forge.wire import MAX_VARINT, utf8, varint

# A target, and the path that a decoder may take it for.
_NEAR_TARGETS = {
    "bom": ("\ufeffa", "a"),
    "bom-in-path": ("a", "\ufeffa"),
    "space": ("a ", "a"),
    "line-separator": ("a\u2028b", "a"),
    "kelvin": ("\u212a", "K"),
    "composed": ("e\u0301", "\xe9"),
    "percent": ("%61", "a"),
    "prefix": ("a", "ab"),
    "number": ("01", "1"),
    "same-hash": ("Aa", "BB"),
    "constructor": ("constructor", "a"),
    "proto": ("__proto__", "a"),
}


def _swapped(first: Entry, second: Entry) -> Forge:
    def change(wheel: Wheel) -> Wheel:
        other = {first: second, second: first}
        return replace(wheel, entries=tuple(other.get(entry, entry) for entry in wheel.plus(first, second).entries))

    return after(change)


def _layout() -> Iterator[Fault]:
    for column in ("count", "roots", "kinds", "numbers", "paths", "targets"):
        forge = after(plus(A, link("odd/l", "a")), on_table(ending_at(column)))
        yield Fault("TABLE-1", f"cut-{column}", f"The table ends a byte before its {column} column does.", forge)
    unended = on_table(ending_at("paths"))
    yield Fault("TABLE-1", "last-path-unended", "The last path lacks its 00.", after(Wheel.bare, unended))
    for label, about, edit in [
        ("extra-zero", "A zero byte follows the table.", field("targets", lambda data: data + b"\0")),
        ("extra-byte", "Another byte follows the table.", field("targets", lambda data: data + b"x")),
        ("extra-target", "A target belongs to no link.", field("targets", lambda data: data + b"WHEEL\0")),
        ("empty", "The table is empty, without even a count.", lambda _: []),
        ("count-at-limit", "A count of 1,000,000 stands alone.", ending_at("count", varint(model.MAX_ENTRIES))),
    ]:
        yield Fault("TABLE-1", label, about, on_table(edit))
    for label, count in [("one-over", model.MAX_ENTRIES + 1), ("largest", MAX_VARINT)]:
        forge = on_table(ending_at("count", varint(count)))
        yield Fault("LIMIT-1", f"count-{label}", f"A count of {count:,} stands alone.", forge, also=("TABLE-1",))
    for value in (7, 255, 0x81):
        yield Fault("TABLE-2", f"root-{value}", f"A root is {value}.", adding(Entry("odd", root=value)))
    for value in (6, 255):
        yield Fault("TABLE-3", f"kind-{value}", f"A kind is {value}.", adding(Entry("odd", kind=value)))
    yield Fault("TABLE-3", "kind-130", "A kind is 130, which is 2 in seven bits.", adding(Entry("odd", kind=0x82)))


def _order() -> Iterator[Fault]:
    for label, about, first, second in [
        ("paths", "Two paths are in falling order.", "odd/a", "odd/b"),
        ("prefix", "A path comes before its own prefix.", "odd/a", "odd/ab"),
        ("case-folded", "Paths are sorted without regard to case.", "odd/B", "odd/a"),
        ("by-segment", "Paths are sorted segment by segment.", "odd/a.b", "odd/a/b"),
        ("signed-bytes", "Paths are sorted as signed bytes.", "odd/z", "odd/\xe9"),
        ("utf-16", "Paths are sorted as UTF-16.", "odd/\uff5e", "odd/\U0001f40d"),
        ("numeric", "Paths are sorted as numbers.", "odd/10", "odd/9"),
        ("bom", "Paths are sorted without a leading U+FEFF.", "oddb", "\ufeffodda"),
        ("far-in", "Paths are in falling order after 300 bytes.", *("odd/".ljust(300, "a") + end for end in "ab")),
    ]:
        yield Fault("TABLE-4", label, about, _swapped(Entry(first), Entry(second)))
    yield Fault("TABLE-4", "roots", "Two roots are in falling order.", _swapped(A, replace(B, root=model.PURELIB)))
    rising = _swapped(replace(B, root=model.HEADERS), replace(A, root=model.DATA))
    yield Fault("TABLE-4", "root-names", "Two roots are in the order of their names, and the paths rise.", rising)
    at_start = after(Wheel.bare, _swapped(Entry("ODD/a", root=DIST_INFO), Entry("ODD/b", root=DIST_INFO)))
    yield Fault("TABLE-4", "first-pair", "The first two entries are in falling order.", at_start)
    yield Fault("TABLE-4", "object-key", "__proto__ is there twice.", adding(Entry("__proto__"), Entry("__proto__")))
    yield Fault("TABLE-4", "repeated", "An entry is there twice.", adding(A, A))
    yield Fault("TABLE-4", "two-kinds", "A path is a file and a directory.", adding(Entry("odd/d"), EMPTY_DIRECTORY))


def _references() -> Iterator[Fault]:
    for label, about, entries in [
        ("itself", "itself", [copy(A.path, A)]),
        ("later", "a later entry", [copy(A.path, B), B]),
        ("copy", "a copy", [A, copy(B.path, A), copy("odd/c", B, model.EXECUTABLE_COPY)]),
        ("executable-copy", "an executable copy", [A, copy(B.path, A, model.EXECUTABLE_COPY), copy("odd/c", B)]),
        ("later-executable", "a later entry, and is executable", [copy(A.path, B, model.EXECUTABLE_COPY), B]),
        ("directory", "a directory", [EMPTY_DIRECTORY, copy("odd/e", EMPTY_DIRECTORY)]),
        ("link", "a link", [A, link(B.path, "a"), copy("odd/c", B)]),
        ("2-32", "entry 2^32", [Entry("odd", kind=model.COPY, false_number=2**32)]),
        ("largest", "entry 2^64 - 1", [Entry("odd", kind=model.COPY, false_number=MAX_VARINT)]),
    ]:
        yield Fault("TABLE-5", label, f"A copy names {about}.", adding(*entries))
    other = Entry("odd", b"x", root=DIST_INFO)
    for label, about, entries in [
        ("absent", "There is no WHEEL.", [other]),
        ("no-entries", "The table has no entries.", []),
        ("lower-case", "WHEEL is in lower case.", [replace(other, path="wheel")]),
        ("nested", "WHEEL is in a directory.", [replace(other, path="odd/WHEEL")]),
        ("longer", "WHEEL is only the start of a path.", [replace(other, path="WHEEL/a")]),
        ("bom", "WHEEL has U+FEFF before it.", [replace(other, path="\ufeffWHEEL")]),
        ("in-site", "WHEEL is in the site root.", [Entry("WHEEL", b"x")]),
        ("directory", "WHEEL is a directory.", [other, Entry("WHEEL", kind=model.DIRECTORY, root=DIST_INFO)]),
        ("link", "WHEEL is a link.", [other, link("WHEEL", "odd", DIST_INFO)]),
    ]:
        yield Fault("TABLE-6", label, about, after(in_turn(Wheel.only, plus(*entries))), meaningful=False)


def _links() -> Iterator[Fault]:
    # Where it can be, a file stands where a lax parser would take the link to lead.
    for label, target in {
        "inner-dot-dot": "x/../a",
        "dot": "./a",
        "empty": "",
        "absolute": "/odd/a",
        "trailing-slash": "a/",
        "only-dot-dot": "..",
        "no-rest": "../",
        "two-slashes": "..//odd/a",
        "backslash": "..\\odd\\a",
        "control": "a\n",
        "bad-utf-8": "a\udcff",
    }.items():
        about = f"A target is {repr(utf8(target))[1:]}."
        yield Fault("LINK-1", label, about, adding(A, link("odd/l", target)), also=("LINK-3",))
    drive = adding(Entry("odd/c:a"), link("odd/l", "c:a"))
    yield Fault("LINK-1", "drive", "A target is 'c:a', and a file has that name.", drive)
    late = adding(Entry("odd/c:a"), link("odd/x/l", "../c:a"))
    yield Fault("LINK-1", "drive-after-climb", "A target is '../c:a', and a file has that name.", late)
    for label, text in BAD_UTF8.items():
        # These are the names that the target gets if bad bytes are replaced or dropped.
        lax = {utf8(f"a{text}").decode(errors=errors) for errors in ("replace", "ignore")}
        forge = adding(*(Entry(f"odd/{name}") for name in lax), link("odd/l", f"a{text}"))
        about = f"A target ends with the bytes {utf8(text).hex()}, and a file has the name that a lax decoder gives."
        yield Fault("LINK-1", label, about, forge, also=("LINK-3",))
    for label, (target, path) in _NEAR_TARGETS.items():
        about = f"A target is {target!a}, and the only file is {path!a}."
        yield Fault("LINK-3", label, about, after(only(Entry(path), link("odd", target))))
    proto = after(only(link("__proto__", "constructor"), link("constructor", "__proto__")))
    yield Fault("LINK-4", "object-keys", "Links named __proto__ and constructor lead to each other.", proto)
    ring = [link(f"odd/{number}", str((number + 1) % 50)) for number in range(50)]
    for rule, label, about, entries in [
        ("LINK-2", "top", "A link at the top climbs.", [A, link("odd.l", "../odd/a")]),
        ("LINK-2", "one-too-many", "A link climbs one level too many.", [A, link("odd/l", "../../odd/a")]),
        ("LINK-2", "to-site", "A link climbs from dist-info to site.", [A, link("odd", "../odd/a", DIST_INFO)]),
        ("LINK-2", "and-back", "A link climbs out and in again.", [A, link("odd/l", "../../site/odd/a")]),
        ("LINK-3", "through-link", "A link leads through another.", [A, link("odd/k", "a"), link("odd/l", "k/a")]),
        ("LINK-3", "missing", "A link leads to nothing.", [link("odd/l", "a")]),
        ("LINK-3", "directory", "A link leads to an empty directory.", [EMPTY_DIRECTORY, link("odd/l", "d")]),
        ("LINK-3", "implied-directory", "A link leads to a directory of files.", [A, link("odd.l", "odd")]),
        ("LINK-3", "other-root", "The file is in another root.", [A, link("odd/l", "a", model.PURELIB)]),
        ("LINK-3", "from-root", "The target is right only from the root.", [A, link("odd/l", "odd/a")]),
        ("LINK-3", "case", "The target differs from the file in case.", [A, link("odd/l", "A")]),
        ("LINK-3", "metadata", "A link leads to METADATA, which is no entry.", [link("odd", "METADATA", DIST_INFO)]),
        ("LINK-3", "second-step", "A link leads to one that dangles.", [link("odd/k", "l"), link("odd/l", "a")]),
        ("LINK-4", "itself", "A link leads to itself.", [link("odd", "odd")]),
        ("LINK-4", "pair", "Two links lead to each other.", [link("odd/k", "l"), link("odd/l", "../odd/k")]),
        ("LINK-4", "lead-in", "A link leads into a cycle.", [link("odd/k", "l"), link("odd/l", "l")]),
        ("LINK-4", "ring", "Fifty links form a ring.", ring),
    ]:
        yield Fault(rule, label, about, adding(*entries))


def faults() -> Iterator[Fault]:
    yield from (*_layout(), *_order(), *_references(), *_links())
