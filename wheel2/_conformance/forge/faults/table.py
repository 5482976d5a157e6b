"""Faults in the table, its links and its paths (section 7 of the format)."""

from collections.abc import Iterator
from dataclasses import replace

from wheel2._conformance.forge import model
from wheel2._conformance.forge.faults.kit import Fault, Forge, adding, after, ending_at, field, on_table
from wheel2._conformance.forge.model import BAD_UTF8, DIST_INFO, SITE, Entry, Wheel, copy, link
from wheel2._conformance.forge.oddities.kit import (
    EMPTY_DIRECTORY,
    A,
    B,
    headed,
    in_turn,
    long_path,
    long_target,
    only,
    plus,
)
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


def _in_table() -> Iterator[Fault]:
    yield from (*_layout(), *_order(), *_references(), *_links())


_BAD_PATHS = {
    "PATH-1": {
        "latin-1": "odd\udce9",
        "lone-continuation": "odd\udc80",
        "cut-character": "odd\udce2\udc82",
        "overlong-slash": "odd\udcc0\udcafa",
        "overlong-nul": "odd\udcc0\udc80",
        "surrogate": "odd\udced\udca0\udc80",
        "above-10ffff": "odd\udcf4\udc90\udc80\udc80",
        **{label: f"odd{text}" for label, text in BAD_UTF8.items()},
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
        "trailing-dot": "odd/.",
        "only-slash": "/",
        "after-look-alike": "odd/..a/../b",
        "after-line-separator": "odd\u2028/../a",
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
        "tab": "odd\ta",
        "return": "odd\r",
        "next-line": "odd\x85",
        "first-character": "\x1bodd",
        "in-directory": "odd\x01/a",
        "after-line-separator": "odd\u2028\x01",
        "after-astral": "odd\U0001f40d\\",
        "far-in": "odd/".ljust(300, "a") + "\\",
    },
    "PATH-4": {
        "absolute": "C:/odd",
        "relative": "z:odd",
        "alone": "A:",
        "last-letter": "Z:odd",
        "first-letter": "a:odd\u2028",
    },
}
_RESERVED = [
    ("PATH-6", "site", "{stem}.dist-info/a", SITE),
    ("PATH-6", "site-upper-case", "{STEM}.DIST-INFO/a", SITE),
    ("PATH-6", "purelib", "{stem}.dist-info/METADATA", model.PURELIB),
    ("PATH-6", "platlib-mixed-case", "{STEM}.Dist-info/a", model.PLATLIB),
    ("PATH-6", "file", "{stem}.dist-info", model.PURELIB),
    ("PATH-6", "line-separator", "{stem}.dist-info/\u2028", model.PURELIB),
    ("PATH-7", "line-separator", "odd\u2028.dist-info/a", SITE),
    ("PATH-7", "twice", "odd.dist-info.dist-info/a", SITE),
    ("PATH-8", "line-separator", "odd\u2028.data/scripts/\u2028", SITE),
    ("PATH-8", "twice", "odd.data.data/scripts/a", SITE),
    ("PATH-8", "no-stem", ".data/scripts/a", SITE),
    ("PATH-9", "line-separator", "RECORD/\u2028", DIST_INFO),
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
# A check may be missing for one kind or root, so one bad path is tried in each.
_EVERY_OTHER_ENTRY = {
    "executable": Entry("odd\\", kind=model.EXECUTABLE),
    "directory": Entry("odd\\", kind=model.DIRECTORY),
    "link": link("odd\\", A.path),
    "copy": copy("odd\\", A),
    **{name: Entry("odd\\", root=root) for root, name in enumerate(model.ROOT_NAMES) if root != SITE},
}


def _spelling() -> Iterator[Fault]:
    for rule, paths in _BAD_PATHS.items():
        for label, path in paths.items():
            yield Fault(rule, label, f"A path is {repr(utf8(path))[1:]}.", adding(Entry(path, b"x")))
    escaping = Entry("../odd", kind=model.DIRECTORY, root=model.SCRIPTS)
    yield Fault("PATH-2", "directory", "A directory in the scripts root is '../odd'.", adding(escaping))
    yield Fault("PATH-4", "data-root", "A path in the data root is 'c:odd'.", adding(Entry("c:odd", root=model.DATA)))
    for label, entry in _EVERY_OTHER_ENTRY.items():
        yield Fault("PATH-3", label, f"A path has a backslash, in this kind or root: {label}.", adding(A, entry))


def _beneath() -> Iterator[Fault]:
    for label, about, entries in [
        ("file", "a file", [A, Entry("odd/a/b")]),
        ("directory", "an empty directory", [EMPTY_DIRECTORY, Entry("odd/d/a")]),
        ("link", "a link", [A, link("odd/l", "a"), Entry("odd/l/b")]),
        ("deep", "a file, three levels down", [A, Entry("odd/a/b/c/d")]),
        ("not-adjacent", "a file that is not its neighbour in the table", [A, Entry("odd/a.b"), Entry("odd/a/b")]),
        ("far-apart", "a file, after others that nest", map(Entry, ["odd", "odd-", "odd--/a", "odd.a", "odd/a"])),
        ("copy", "a copy", [A, copy("odd/c", A), Entry("odd/c/b")]),
        ("is-directory", "a file, and is a directory's", [A, Entry("odd/a/d", kind=model.DIRECTORY)]),
        ("is-link", "a file, and is a link's", [A, link("odd/a/l", "../a")]),
        ("last-root", "a file in the last root", [Entry(path, root=model.DATA) for path in ("odd", "odd/a")]),
        ("wheel", "WHEEL", [Entry("WHEEL/odd", root=DIST_INFO)]),
        ("object-key", "a file named __proto__", map(Entry, ["__proto__", "__proto__/odd"])),
        ("bom", "a file whose path starts with U+FEFF", map(Entry, ["\ufeffodd", "\ufeffodd/a"])),
        ("wide", "a file with an astral character", map(Entry, ["odd\uff5e", "odd\U0001f40d", "odd\U0001f40d/a"])),
    ]:
        yield Fault("PATH-5", label, f"A path lies beneath {about}.", adding(*entries))


def _reserved() -> Iterator[Fault]:
    for rule, label, path, root in _RESERVED:
        about = f"The {model.ROOT_NAMES[root]} root has {path.format(stem='STEM', STEM='STEM')}."
        yield Fault(rule, label, about, adding(Entry(path, b"x", root=root)))
    for rule, label, stem, entry in [
        ("PATH-6", "stem-upper-case", "AZ-1", Entry("az-1.dist-info/a", root=model.PLATLIB)),
        ("PATH-6", "stem-as-pattern", "az-1+x", Entry("az-1+x.dist-info/a", root=model.PURELIB)),
        ("PATH-8", "stem-as-pattern", "az-1+x", Entry("az-1+x.data")),
    ]:
        forge = after(headed(name="az", stem=stem), adding(entry))
        yield Fault(rule, label, f"The stem is {stem}, and a path is {entry.path}.", forge)
    for rule, label, entries in [
        ("PATH-6", "directory", [Entry("{stem}.dist-info", kind=model.DIRECTORY, root=model.PURELIB)]),
        ("PATH-7", "link", [A, link("odd.dist-info", A.path)]),
        ("PATH-8", "directory", [Entry("odd.data/data", kind=model.DIRECTORY)]),
        ("PATH-9", "link", [link("RECORD", "WHEEL", DIST_INFO)]),
    ]:
        yield Fault(rule, label, f"A {label} has a reserved name.", adding(*entries))


def _lengths() -> Iterator[Fault]:
    yield Fault("LIMIT-4", "path", "A path has 4097 bytes.", after(long_path(model.MAX_PATH + 1)))
    wide = Entry("odd/\xe9".ljust(model.MAX_PATH, "a"))
    yield Fault("LIMIT-4", "characters", "A path has 4096 characters in 4097 bytes.", adding(wide))
    directory = replace(EMPTY_DIRECTORY, path="odd/".ljust(model.MAX_PATH + 1, "a"))
    yield Fault("LIMIT-4", "directory", "A directory's path has 4097 bytes.", adding(directory))
    path = "odd/\xe9".ljust(model.MAX_PATH - len("../"), "a")
    wide_target = adding(Entry(path), link("odd/l", f"../{path}"))
    yield Fault("LIMIT-4", "target-characters", "A target has 4096 characters in 4097 bytes.", wide_target)
    yield Fault("LIMIT-4", "target", "A target has 4097 bytes.", after(long_target(model.MAX_PATH + 1)))


def _in_paths() -> Iterator[Fault]:
    yield from (*_spelling(), *_beneath(), *_reserved(), *_lengths())


def faults() -> Iterator[Fault]:
    yield from _in_table()
    yield from _in_paths()
