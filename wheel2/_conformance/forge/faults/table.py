"""Faults in the table, its paths and its links (section 7)."""

from collections.abc import Iterator
from dataclasses import replace

from wheel2._conformance.forge import model
from wheel2._conformance.forge.faults.kit import Fault, Forge, after, ending_at, field, on_table
from wheel2._conformance.forge.model import DIST_INFO, SITE, Entry, Wheel, copy, link
from wheel2._conformance.forge.oddities import EMPTY_DIRECTORY, A, B, both, long_path, long_target, plus
from wheel2._conformance.forge.wire import MAX_VARINT, utf8, varint

_BAD_PATHS = {
    "PATH-1": {
        "latin-1": "odd\udce9",
        "lone-continuation": "odd\udc80",
        "cut-character": "odd\udce2\udc82",
        "overlong-slash": "odd\udcc0\udcafa",
        "overlong-nul": "odd\udcc0\udc80",
        "surrogate": "odd\udced\udca0\udc80",
        "above-10ffff": "odd\udcf4\udc90\udc80\udc80",
    },
    "PATH-2": {
        "inner-dot-dot": "odd/../a",
        "empty": "",
        "absolute": "/odd",
        "trailing-slash": "odd/",
        "two-slashes": "odd//a",
        "dot": ".",
        "leading-dot": "./odd",
        "inner-dot": "odd/./a",
        "dot-dot": "..",
        "leading-dot-dot": "../odd",
        "trailing-dot-dot": "odd/..",
    },
    "PATH-3": {
        "backslash": "odd\\a",
        "backslash-dot-dot": "..\\odd",
        "01": "odd\x01",
        "newline": "odd\n",
        "1f": "odd\x1f",
        "7f": "odd\x7f",
        "80": "odd\x80",
        "9f": "odd\x9f",
    },
    "PATH-4": {"absolute": "C:/odd", "relative": "z:odd", "alone": "A:"},
}
_RESERVED = [
    ("PATH-6", "site", "{stem}.dist-info/a", SITE),
    ("PATH-6", "site-upper-case", "{STEM}.DIST-INFO/a", SITE),
    ("PATH-6", "purelib", "{stem}.dist-info/METADATA", model.PURELIB),
    ("PATH-6", "platlib-mixed-case", "{STEM}.Dist-info/a", model.PLATLIB),
    ("PATH-6", "file", "{stem}.dist-info", model.PURELIB),
    ("PATH-7", "other-project", "odd-2.dist-info/METADATA", SITE),
    ("PATH-7", "file", "odd.dist-info", SITE),
    ("PATH-7", "no-stem", ".dist-info/a", SITE),
    *(("PATH-8", scheme, f"{{stem}}.data/{scheme}/a", SITE) for scheme in model.ROOT_NAMES[model.PURELIB :]),
    ("PATH-8", "other-project", "odd.data/scripts/a", SITE),
    ("PATH-8", "scheme-is-file", "{stem}.data/scripts", SITE),
    ("PATH-8", "whole-path", "{stem}.data", SITE),
    ("PATH-9", "metadata", "METADATA", DIST_INFO),
    ("PATH-9", "record", "RECORD", DIST_INFO),
    ("PATH-9", "beneath-metadata", "METADATA/a", DIST_INFO),
    ("PATH-9", "beneath-record", "RECORD/a", DIST_INFO),
]


def _adding(*entries: Entry) -> Forge:
    return after(plus(*entries))


def _swapped(first: Entry, second: Entry) -> Forge:
    def change(wheel: Wheel) -> Wheel:
        other = {first: second, second: first}
        return replace(wheel, entries=tuple(other.get(entry, entry) for entry in wheel.plus(first, second).entries))

    return after(change)


def _layout() -> Iterator[Fault]:
    for column in ("count", "roots", "kinds", "numbers", "paths", "targets"):
        forge = after(plus(A, link("odd/l", "a")), on_table(ending_at(column)))
        yield Fault("TABLE-1", f"cut-{column}", f"The table ends a byte before its {column} column does.", forge)
    for label, about, edit in [
        ("extra-zero", "A zero byte follows the table.", field("targets", lambda data: data + b"\0")),
        ("extra-byte", "Another byte follows the table.", field("targets", lambda data: data + b"x")),
        ("extra-target", "A target belongs to no link.", field("targets", lambda data: data + b"WHEEL\0")),
        ("count-at-limit", "A count of 1,000,000 stands alone.", ending_at("count", varint(model.MAX_ENTRIES))),
    ]:
        yield Fault("TABLE-1", label, about, on_table(edit))
    for label, count in [("one-over", model.MAX_ENTRIES + 1), ("largest", MAX_VARINT)]:
        forge = on_table(ending_at("count", varint(count)))
        yield Fault("LIMIT-1", f"count-{label}", f"A count of {count:,} stands alone.", forge, also=("TABLE-1",))
    for value in (7, 255):
        yield Fault("TABLE-2", f"root-{value}", f"A root is {value}.", _adding(Entry("odd", root=value)))
    for value in (6, 255):
        yield Fault("TABLE-3", f"kind-{value}", f"A kind is {value}.", _adding(Entry("odd", kind=value)))


def _order() -> Iterator[Fault]:
    for label, about, first, second in [
        ("paths", "Two paths are in falling order.", "odd/a", "odd/b"),
        ("prefix", "A path comes before its own prefix.", "odd/a", "odd/ab"),
        ("case-folded", "Paths are sorted without regard to case.", "odd/B", "odd/a"),
        ("by-segment", "Paths are sorted segment by segment.", "odd/a.b", "odd/a/b"),
        ("signed-bytes", "Paths are sorted as signed bytes.", "odd/z", "odd/\xe9"),
        ("utf-16", "Paths are sorted as UTF-16.", "odd/\uff5e", "odd/\U0001f40d"),
    ]:
        yield Fault("TABLE-4", label, about, _swapped(Entry(first), Entry(second)))
    yield Fault("TABLE-4", "roots", "Two roots are in falling order.", _swapped(A, replace(B, root=model.PURELIB)))
    yield Fault("TABLE-4", "repeated", "An entry is there twice.", _adding(A, A))
    yield Fault("TABLE-4", "two-kinds", "A path is a file and a directory.", _adding(Entry("odd/d"), EMPTY_DIRECTORY))


def _references() -> Iterator[Fault]:
    for label, about, entries in [
        ("itself", "itself", [copy(A.path, A)]),
        ("later", "a later entry", [copy(A.path, B), B]),
        ("copy", "a copy", [A, copy(B.path, A), copy("odd/c", B, model.EXECUTABLE_COPY)]),
        ("directory", "a directory", [EMPTY_DIRECTORY, copy("odd/e", EMPTY_DIRECTORY)]),
        ("link", "a link", [A, link(B.path, "a"), copy("odd/c", B)]),
        ("2-32", "entry 2^32", [Entry("odd", kind=model.COPY, false_number=2**32)]),
        ("largest", "entry 2^64 - 1", [Entry("odd", kind=model.COPY, false_number=MAX_VARINT)]),
    ]:
        yield Fault("TABLE-5", label, f"A copy names {about}.", _adding(*entries))
    other = Entry("odd", b"x", root=DIST_INFO)
    for label, about, entries in [
        ("absent", "There is no WHEEL.", [other]),
        ("no-entries", "The table has no entries.", []),
        ("lower-case", "WHEEL is in lower case.", [replace(other, path="wheel")]),
        ("in-site", "WHEEL is in the site root.", [Entry("WHEEL", b"x")]),
        ("directory", "WHEEL is a directory.", [other, Entry("WHEEL", kind=model.DIRECTORY, root=DIST_INFO)]),
        ("link", "WHEEL is a link.", [other, link("WHEEL", "odd", DIST_INFO)]),
    ]:
        yield Fault("TABLE-6", label, about, after(both(Wheel.only, plus(*entries))), meaningful=False)


def _paths() -> Iterator[Fault]:
    for rule, paths in _BAD_PATHS.items():
        for label, path in paths.items():
            yield Fault(rule, label, f"A path is {repr(utf8(path))[1:]}.", _adding(Entry(path, b"x")))
    escaping = Entry("../odd", kind=model.DIRECTORY, root=model.SCRIPTS)
    yield Fault("PATH-2", "directory", "A directory in the scripts root is '../odd'.", _adding(escaping))
    yield Fault("PATH-4", "data-root", "A path in the data root is 'c:odd'.", _adding(Entry("c:odd", root=model.DATA)))
    for label, about, entries in [
        ("file", "a file", [A, Entry("odd/a/b")]),
        ("directory", "an empty directory", [EMPTY_DIRECTORY, Entry("odd/d/a")]),
        ("link", "a link", [A, link("odd/l", "a"), Entry("odd/l/b")]),
        ("deep", "a file, three levels down", [A, Entry("odd/a/b/c/d")]),
        ("not-adjacent", "a file that is not its neighbour in the table", [A, Entry("odd/a.b"), Entry("odd/a/b")]),
    ]:
        yield Fault("PATH-5", label, f"A path lies beneath {about}.", _adding(*entries))
    for rule, label, path, root in _RESERVED:
        about = f"The {model.ROOT_NAMES[root]} root has {path.format(stem='STEM', STEM='STEM')}."
        yield Fault(rule, label, about, _adding(Entry(path, b"x", root=root)))
    yield Fault("LIMIT-4", "path", "A path has 4097 bytes.", after(long_path(model.MAX_PATH + 1)))
    wide = Entry("odd/\xe9".ljust(model.MAX_PATH, "a"))
    yield Fault("LIMIT-4", "characters", "A path has 4096 characters in 4097 bytes.", _adding(wide))
    yield Fault("LIMIT-4", "target", "A target has 4097 bytes.", after(long_target(model.MAX_PATH + 1)))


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
        yield Fault("LINK-1", label, about, _adding(A, link("odd/l", target)), also=("LINK-3",))
    drive = _adding(Entry("odd/c:a"), link("odd/l", "c:a"))
    yield Fault("LINK-1", "drive", "A target is 'c:a', and a file has that name.", drive)
    ring = [link(f"odd/{number}", str((number + 1) % 50)) for number in range(50)]
    for rule, label, about, entries in [
        ("LINK-2", "top", "A link at the top climbs.", [A, link("odd.l", "../odd/a")]),
        ("LINK-2", "one-too-many", "A link climbs one level too many.", [A, link("odd/l", "../../odd/a")]),
        ("LINK-2", "to-site", "A link climbs from dist-info to site.", [A, link("odd", "../odd/a", DIST_INFO)]),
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
        yield Fault(rule, label, about, _adding(*entries))


def faults() -> Iterator[Fault]:
    yield from (*_layout(), *_order(), *_references(), *_paths(), *_links())
