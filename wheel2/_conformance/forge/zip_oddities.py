"""Odd zip wheels that must be accepted, in silence or with a warning (spec/zip.md).

Oddities are grouped by what they change. Any mix is sound that takes at most one from each group, and applies them in
the order of this file.
"""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import cycle

from wheel2._conformance.forge.origin import EXECUTABLE_MODE
from wheel2._conformance.forge.zips import (
    BZIP2,
    DEFLATE,
    LZMA,
    STORED,
    ZSTD,
    Member,
    Row,
    Zip,
    digest,
    extra_field,
    parents,
    true_row,
    unicode_path,
)

Change = Callable[[Zip], object]

MAGIC_01 = b"\xadPYWHL\r\n\x1a\n\x01"


def _all(*changes: Change) -> Change:
    return lambda z: [change(z) for change in changes]


def _warn(code: str, info_file: str | None = None) -> Change:
    return lambda z: z.warn(code, info_file and z.info(info_file))


def named(filename: str | None) -> Change:
    return lambda z: z.set(filename=filename)


def edited(file: str, old: bytes, new: bytes) -> Change:
    """`file` is "metadata" or "wheel"."""

    def change(z: Zip) -> None:
        member: Member = getattr(z, file)
        member.content = member.content.replace(old, new)

    return change


def _renamed(filename: str) -> Change:
    return _all(named(filename), _warn("file-name-repaired"))


def _tagged(tags: bytes) -> Change:
    return edited("wheel", b"Tag: py3-none-any\n", tags)


def _dotted_project(z: Zip) -> None:
    _all(named("de_mo-1.0-py3-none-any.whl"), edited("metadata", b"demo", b"de-mo"))(z)
    z.respell("De.Mo-1.0")


_OTHER_TAGS = _warn("tags-mismatch", "WHEEL")
_IDENTITY: dict[str, Change] = {
    "stem-in-other-case": lambda z: z.respell("DEMO-1.0"),
    "stem-with-dots": _dotted_project,
    "stem-without-version": lambda z: z.respell("demo"),
    "build-tag": _all(named("demo-1.0-7b-py3-none-any.whl"), _tagged(b"Build: 7b\nTag: py3-none-any\n")),
    "build-tag-over-32-bits": _all(
        named("demo-1.0-20240203040506-py3-none-any.whl"), _tagged(b"Build: 20240203040506\nTag: py3-none-any\n")
    ),
    "dotted-tags": _all(named("demo-1.0-py2.py3-none-any.whl"), _tagged(b"Tag: py2-none-any\nTag: py3-none-any\n")),
    "variant-label": named("demo-1.0-py3-none-any-x86_64_v3.whl"),
    "wheel-version-1.1": _all(edited("wheel", b"Version: 1.0", b"Version: 1.1"), _warn("wheel-version-newer", "WHEEL")),
    "other-version": _all(named("demo-2.0-py3-none-any.whl"), _warn("version-mismatch", "METADATA")),
    "other-name": _all(edited("metadata", b"demo", b"other"), _warn("name-mismatch", "METADATA")),
    "tags-absent": _all(_tagged(b""), _OTHER_TAGS),
    "tags-empty": _all(_tagged(b"Tag: \n"), _OTHER_TAGS),
    "tags-unlike": _all(_tagged(b"Tag: cp311-cp311-linux_x86_64\n"), _OTHER_TAGS),
    "name-of-a-copy": _renamed("demo-1.0-py3-none-any (1).whl"),
    "name-with-percent": _all(_renamed("demo-1.0%2Bcpu-py3-none-any.whl"), edited("metadata", b"1.0", b"1.0+cpu")),
    "name-in-capitals": _renamed("demo-1.0-py3-none-any.WHL"),
    "name-of-a-zip": _renamed("demo-1.0-py3-none-any.zip"),
    "name-lost": _renamed("download"),
    "from-a-pipe": _all(named(None), _warn("file-name-repaired")),
}


def _encoded(start: bytes, end: bytes) -> Change:
    def change(z: Zip) -> None:
        z.metadata.content = start + z.metadata.content + end
        z.warn("text-encoding", z.metadata.path)

    return change


_TEXT = {"metadata-bom": _encoded(b"\xef\xbb\xbf", b""), "metadata-latin-1": _encoded(b"", b"Author: Ren\xe9\n")}


def _files(*paths: str, warn: str = "") -> Change:
    """`{stem}` in a path stands for the wheel's."""
    return lambda z: [z.add(path.format(stem=z.stem), warn=warn) for path in paths]


def _modes(*modes: int) -> Change:
    return lambda z: [z.add(f"modes/{mode:o}", mode=mode) for mode in modes]


def _spelled(path: str, spelling: str) -> Change:
    return _all(lambda z: z.add(path, spelling=spelling.encode()), lambda z: z.warn("zip-name-spelling", spelling))


def _unflagged(path: str, spelling: bytes, *, listed: bool = True, extra: bytes = b"") -> Change:
    def change(z: Zip) -> None:
        member = z.add(path, spelling=spelling, utf8_flag=False, extra=extra, warn="zip-name-encoding")
        if not listed:
            member.row = _no_row
            z.warn("record-missing-row", path)

    return change


def _no_row(path: str, content: bytes) -> str:
    return ""


def _row(path: str, row: Row, code: str, about: str | None = "") -> Change:
    """A file with an odd row. The warning is about the file, unless `about` says otherwise."""
    return _all(lambda z: z.add(path, row=row), lambda z: z.warn(code, path if about == "" else about))


def _more_row(path: str, other: str) -> Change:
    return _row(path, lambda *file: f"{true_row(*file)}\n{true_row(other, b'')}", "record-extra-row", other)


def _row_spelled(path: str, spelling: str) -> Change:
    return _row(path, lambda _, content: true_row(spelling, content), "record-syntax", spelling)


def hex_row(path: str, content: bytes) -> str:
    return true_row(path, content).replace(digest(content), hashlib.sha256(content).hexdigest())


def padded_row(path: str, content: bytes) -> str:
    return true_row(path, content).replace(digest(content), digest(content) + "=")


def _entry_point_and_script(z: Zip) -> None:
    z.add(z.info("entry_points.txt"), b"[console_scripts]\ntool = demo:main\n")
    z.add(f"{z.stem}.data/scripts/tool", warn="install-collision")


# Each of these has members of its own, so all of them go together.
_MEMBERS: dict[str, Change] = {
    "empty-directories": _files("empty/", "hollow/", "hollow/inside/", "{stem}.dist-info/licenses/"),
    "empty-scheme": _files("{stem}.data/headers/"),
    "quoted-rows": _files("quoted/a,b.txt", "quoted/a, b, c.txt"),
    "executable": _modes(EXECUTABLE_MODE, 0o100601),
    "mode-0": _modes(0),
    "mode-setuid": _modes(0o104755, 0o104644),
    "mode-nonsense": _modes(0o755, 0o177777, 0o040755, 0o010755),
    "expands-1000-times": lambda z: z.add("zeros.bin", bytes(1 << 20)),
    "nested-dist-info": _files("vendor/other-2.dist-info/METADATA", "vendor/other-2.dist-info/RECORD"),
    "nested-zip": lambda z: z.add("vendor/inner.whl", Zip().build(), method=STORED),
    "pycache": _files("__pycache__/a.cpython-311.pyc"),
    "record-signature": lambda z: z.add(z.info("RECORD.jws"), row=_no_row),
    "unicode-forms": _files("composed/caf\xe9.py", "decomposed/cafe\u0301.py", "\U0001f40d.py"),
    "unicode-path-field": lambda z: z.add("\xfc.py", extra=unicode_path("\xfc.py".encode(), "\xfc.py")),
    "schemes": _files("{stem}.data/scripts/run", "{stem}.data/data/share/a", "{stem}.data/platlib/b.so"),
    "row-hex": _row("rows/hex", hex_row, "record-digest-form"),
    "row-padded": _row("rows/padded", padded_row, "record-digest-form"),
    "row-stale-hash": _row("rows/hash", lambda path, content: true_row(path, content[::-1]), "record-stale"),
    "row-stale-size": _row("rows/size", lambda *file: true_row(*file) + "0", "record-stale"),
    "row-missing": _row("rows/missing", _no_row, "record-missing-row"),
    "row-repeated": _row("rows/twice", lambda *file: "\n".join([true_row(*file)] * 2), "record-extra-row"),
    "row-for-directory": _more_row("rows/a", "rows/"),
    "row-for-absent-file": _more_row("rows/b", "rows/absent"),
    "row-outside": _more_row("rows/c", "../outside"),
    "row-dot": _row_spelled("rows/dot", "./rows/dot"),
    "row-backslash": _row_spelled("rows/backslash", "rows\\backslash"),
    "row-absolute": _row_spelled("rows/absolute", "/rows/absolute"),
    "row-unquoted-comma": _row("rows/a,b", lambda *file: true_row(*file).replace('"', ""), "record-syntax", None),
    "row-blank": _row("rows/blank", lambda *file: true_row(*file) + "\n", "record-syntax", None),
    "row-md5": _row("rows/md5", partial(true_row, algorithm="md5"), "record-weak-hash"),
    "row-without-hash": _row("rows/bare", lambda path, _: f"{path},,", "record-weak-hash"),
    "stored-twice": _all(_files("twice.py"), _files("twice.py", warn="zip-repeated")),
    "directory-twice": _all(_files("again/", "again/"), lambda z: z.warn("zip-repeated", "again")),
    "name-backslash": _spelled("spelled/back/slash.py", "spelled\\back\\slash.py"),
    "name-dot": _spelled("spelled/dot.py", "./spelled/./dot.py"),
    "name-two-slashes": _spelled("spelled/two.py", "spelled//two.py"),
    "directory-backslash": _spelled("spelled/folder/", "spelled\\folder\\"),
    "unflagged-utf-8": _unflagged("u1/\xe9.py", "u1/\xe9.py".encode()),
    "unflagged-cp437": _unflagged("u2/\xe9.py", b"u2/\x82.py"),
    "unflagged-cp437-like-utf-8": _unflagged("u3/\u251c\u2310.py", b"u3/\xc3\xa9.py"),
    "unflagged-utf-8-unlisted": _unflagged("u4/\xe9.py", b"u4/\xc3\xa9.py", listed=False),
    "unflagged-cp437-unlisted": _unflagged("u5/\xe9.py", b"u5/\x82.py", listed=False),
    "unflagged-with-field": _unflagged("u6/\xe9.py", b"u6/\xe9.py", extra=unicode_path(b"u6/\xe9.py", "u6/\xe9.py")),
    "symlink-mode": lambda z: z.add("link", b"../../target", mode=0o120777, warn="zip-symlink"),
    "names-differ-in-case": _all(_files("case/A.py"), _files("case/a.py", warn="path-case")),
    "name-of-a-device": _files("windows/aux.py", warn="path-windows"),
    "name-with-colon": _files("windows/a:b", warn="path-windows"),
    "name-with-final-dot": _files("windows/a.", warn="path-windows"),
    "name-too-long": _files("long/" + "n" * 256, warn="path-long"),
    "data-other-stem": lambda z: z.add("other.data/data/x", moves_to=f"{z.stem}.data/data/x", warn="data-stem"),
    "data-unknown-key": _files("{stem}.data/unknown/x", warn="data-unknown-key"),
    "site-and-purelib": _all(_files("both.py"), _files("{stem}.data/purelib/both.py", warn="install-collision")),
    "entry-point-and-script": _entry_point_and_script,
}


def _directory_entries(z: Zip) -> None:
    paths = {member.path for member in z.members}
    for parent in sorted({parent for path in paths for parent in parents(path)} - paths):
        z.add(parent)


def _written(write: Callable[[list[str]], bytes], code: str = "") -> Change:
    def change(z: Zip) -> None:
        z.set(write_record=write)
        if code:
            z.warn(code)

    return change


def _without_rows(change: Change) -> Change:
    def forget(z: Zip) -> None:
        z.warnings = [warning for warning in z.warnings if not warning[0].startswith("record-")]

    return _all(change, forget, _warn("record-absent", "RECORD"))


def _not_utf_8(rows: list[str]) -> bytes:
    return "\n".join(rows).encode("utf-16")


_RECORD: dict[str, Change] = {
    "record-crlf": _written(lambda rows: "\r\n".join([*rows, ""]).encode()),
    "record-backwards": _written(lambda rows: "\n".join([*rows[::-1], ""]).encode()),
    "record-sha384": lambda z: z.set(row=partial(true_row, algorithm="sha384")),
    "record-sha512": lambda z: z.set(row=partial(true_row, algorithm="sha512")),
    "record-bom": _written(lambda rows: "\n".join([*rows, ""]).encode("utf-8-sig"), "record-syntax"),
    "record-not-utf-8": _written(_not_utf_8, "record-syntax"),
    "record-empty": _without_rows(_written(lambda _: b"")),
    "record-absent": _without_rows(lambda z: z.members.remove(z.record)),
}


def _scatter(z: Zip) -> None:
    z.members.remove(z.metadata)
    z.members.insert(0, z.metadata)


def _each(**choices: object) -> Change:
    return lambda z: z.set_each(**choices)


def _in_turn(choice: str, *values: int) -> Change:
    def change(z: Zip) -> None:
        for member, value in zip(z.members, cycle(values)):
            setattr(member, choice, value)

    return change


def _stray(**where: object) -> Change:
    return _all(lambda z: z.set(**where), _warn("zip-stray-bytes"))


def _more_extras(z: Zip) -> None:
    for member in z.members:
        member.extra += extra_field(0x5455, b"\x01\xff\xff\xff\x7f") + extra_field(0xCAFE, b"")


GROUPS: dict[str, dict[str, Change]] = {
    "identity": _IDENTITY,
    "text": _TEXT,
    **{name: {name: change} for name, change in {**_MEMBERS, "directory-entries": _directory_entries}.items()},
    "record": _RECORD,
    "order": {"dist-info-first": lambda z: z.members.reverse(), "dist-info-scattered": _scatter},
    "central-order": {"central-backwards": lambda z: z.set(directory_backwards=True)},
    "streams": {
        "stored": _each(method=STORED),
        **{f"level-{level}": _each(level=level) for level in range(10)},
        "mixed-levels": _in_turn("level", 1, 9, 4),
        "flushed": _each(flush=True),
        "bzip2": _each(method=BZIP2),
        "lzma": _each(method=LZMA),
        "zstd": _each(method=ZSTD),
        "mixed-methods": _in_turn("method", STORED, ZSTD, DEFLATE, LZMA, BZIP2),
    },
    "descriptors": {f"descriptor-{size}": _each(descriptor=size) for size in (16, 12, 24, 20)},
    "zip64": {"zip64": _each(zip64="used"), "zip64-leftover": _each(zip64="leftover")},
    "end": {"zip64-end": lambda z: z.set(zip64=True)},
    "extras": {"extra-fields": _more_extras},
    "dates": {"month-0": _each(date=0)},
    "comments": {"comments": _all(_each(comment=b"a member"), lambda z: z.set(comment=b"a zip \xff"))},
    "prefix": {
        "magic": lambda z: z.set(prefix=MAGIC_01, offsets_skip_prefix=True),
        "magic-counted": lambda z: z.set(prefix=MAGIC_01),
        "bytes-before": _stray(prefix=b"#!/bin/sh\n", offsets_skip_prefix=True),
        "bytes-before-counted": _stray(prefix=b"#!/bin/sh\n"),
    },
    "gap": {"bytes-between": _all(lambda z: setattr(z.wheel, "gap", b"\xff gap"), _warn("zip-stray-bytes"))},
    "suffix": {"nuls-after": _stray(suffix=bytes(100)), "bytes-after": _stray(suffix=b"\r\n<!-- served -->")},
}

ODDITIES = {name: change for group in GROUPS.values() for name, change in group.items()}

#: Only `RECORD` can tell how these names are meant, so they do not go with a zip that has no rows.
NEED_ROWS = frozenset({"unflagged-cp437-like-utf-8", "unflagged-with-field"})
NO_ROWS = frozenset({"record-empty", "record-absent"})


def odd_zip(names: Iterable[str], files: Mapping[str, bytes] = {}) -> Zip:
    z = Zip(files)
    for name in sorted(names, key=list(ODDITIES).index):
        ODDITIES[name](z)
    return z
