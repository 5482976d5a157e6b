"""These faults are in paths (section 7 of the format)."""

from collections.abc import Iterator
from dataclasses import replace

from wheel2._conformance.forge import model
from wheel2._conformance.forge.faults.kit import Fault, adding, after
from wheel2._conformance.forge.model import DIST_INFO, SITE, Entry, copy, link
from wheel2._conformance.forge.oddities.kit import (
    EMPTY_DIRECTORY,
    A,
    headed,
    long_path,
    long_target,
)
from wheel2._conformance.forge.texts import BAD_UTF8
from wheel2._conformance.forge.wire import utf8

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


def faults() -> Iterator[Fault]:
    yield from (*_spelling(), *_beneath(), *_reserved(), *_lengths())
