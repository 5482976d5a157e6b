"""Zip wheels that must be refused (spec/zip.md). A fault goes on top of any mix of oddities."""

import gzip
from collections.abc import Callable
from typing import Any, NamedTuple

from wheel2._conformance.forge.origin import EXECUTABLE_MODE
from wheel2._conformance.forge.zip_oddities import Change, edited
from wheel2._conformance.forge.zips import BZIP2, DEFLATE, LZMA, STORED, ZSTD, Member, Zip, unicode_path

BAD = "bad/file.py"
CONTENT = b"print('a fault')\n" * 8


class ZipFault(NamedTuple):
    code: str
    apply: Change
    #: What the refusal must mention: the member, or what the file looks like.
    names: str = ""
    #: Oddities, or groups of them, that would hide the fault or turn it into another.
    excludes: tuple[str, ...] = ()


def _member(code: str, **choices: Any) -> ZipFault:  # noqa: ANN401
    return ZipFault(code, lambda z: z.add(BAD, CONTENT, **choices), BAD)


def _paths(code: str, *paths: str, names: str = "") -> ZipFault:
    return ZipFault(code, lambda z: [z.add(path) for path in paths], names or paths[-1])


def _twice(content: bytes, **choices: Any) -> ZipFault:  # noqa: ANN401
    return ZipFault("zip-duplicate", lambda z: (z.add(BAD, CONTENT), z.add(BAD, content, **choices)), BAD)


def _bytes(code: str, edit: Callable[[bytes], bytes], names: str = "", *excludes: str) -> ZipFault:
    return ZipFault(code, lambda z: z.set(edit=edit), names, excludes)


def _end(**lies: int) -> ZipFault:
    return ZipFault("zip-damaged", lambda z: z.set(end_lies=lies))


def _instead(data: bytes, looks_like: str) -> ZipFault:
    return _bytes("not-a-wheel", lambda _: data, looks_like)


def _overlap(z: Zip) -> None:
    z.members.insert(0, Member(BAD, CONTENT, method=STORED, lies={"packed": len(CONTENT) + 10}))


def _same_header_twice(z: Zip) -> None:
    start = 0 if z.offsets_skip_prefix else len(z.prefix)
    z.members[:0] = Member(BAD, CONTENT), Member(BAD, CONTENT, lies={"offset": start})


def _only(*paths: str) -> Change:
    return lambda z: z.set(members=[Member(path) for path in paths])


def _nameless(z: Zip) -> None:
    z.filename = None
    edited("wheel", b"Tag:", b"Gat:")(z)


def _bad_streams(name: str, method: int) -> dict[str, ZipFault]:
    return {
        f"{name}-longer-than-declared": _member("zip-stream", method=method, lies={"size": 5}),
        f"{name}-shorter-than-declared": _member("zip-stream", method=method, lies={"size": 500}),
        f"{name}-cut": _member("zip-stream", method=method, edit_stream=lambda stream: stream[:-12]),
        f"{name}-and-more": _member("zip-stream", method=method, edit_stream=lambda stream: stream + b"more"),
        f"{name}-garbled": _member("zip-stream", method=method, edit_stream=lambda stream: b"\xff" * 20),
        f"{name}-wrong-crc": _member("zip-crc", method=method, lies={"crc": 1}),
    }


_METHODS = {"stored": STORED, "deflate": DEFLATE, "bzip2": BZIP2, "lzma": LZMA, "zstd": ZSTD}
_LOCAL_LIES = {"name": b"bad/evil.py", "method": STORED, "crc": 1, "size": 1, "packed": 1, "flags": 1}
_MISMATCH = "zip-header-mismatch"

ZIP_FAULTS: dict[str, ZipFault] = {
    **{name: fault for method in _METHODS.items() for name, fault in _bad_streams(*method).items()},
    "cut-in-the-end-record": _bytes(
        "zip-truncated", lambda d: d[: d.rindex(b"PK\5\6") + 9], "", "prefix", "nested-zip"
    ),
    "cut-in-a-member": _bytes("zip-truncated", lambda data: data[:60], "", "prefix"),
    "cut-in-the-comment": ZipFault("zip-truncated", lambda z: z.set(comment=b"cut", suffix=b"", edit=lambda d: d[:-1])),
    "cut-at-the-start": _bytes("zip-damaged", lambda data: data[20:], "", "prefix"),
    "wrong-count": _end(count=1),
    "wrong-directory-size": _end(size=50),
    "second-disk": ZipFault("zip-feature", lambda z: z.set(end_lies={"disk": 1})),
    "no-local-header": _member("zip-damaged", lies={"offset": 1 << 30}),
    "twice-with-other-bytes": _twice(CONTENT[::-1]),
    "twice-with-other-mode": _twice(CONTENT, mode=EXECUTABLE_MODE),
    "twice-once-normalised": _twice(b"other", spelling=b"bad\\file.py"),
    "metadata-twice": ZipFault("zip-duplicate", lambda z: z.members.append(Member(z.metadata.path)), "METADATA"),
    "file-above-a-file": _paths("path-beneath", "bad", BAD, names="bad"),
    "file-and-directory": _paths("path-beneath", BAD + "/", BAD),
    "directory-with-data": ZipFault("zip-directory-data", lambda z: z.add("bad/", CONTENT), "bad/"),
    **{f"local-{key}": _member(_MISMATCH, local_lies={key: lie}) for key, lie in _LOCAL_LIES.items()},
    **{f"descriptor-{k}": _member(_MISMATCH, descriptor=16, descriptor_lies={k: 1}) for k in ("crc", "size", "packed")},
    "descriptor-missing": _member(_MISMATCH, lies={"flags": 8}),
    "second-name": _member(_MISMATCH, extra=unicode_path(BAD.encode(), "bad/evil.py")),
    "overlap": ZipFault("zip-overlap", _overlap, BAD),
    "overlap-of-the-directory": _member("zip-overlap", lies={"packed": 1 << 30}),
    "one-header-for-two": ZipFault("zip-overlap", _same_header_twice, BAD),
    "hidden-first": ZipFault("zip-hidden-member", lambda z: z.members.insert(0, Member(BAD, in_directory=False)), BAD),
    "hidden-last": ZipFault("zip-hidden-member", lambda z: z.members.append(Member(BAD, in_directory=False)), BAD),
    "archive-before": _bytes("zip-second-archive", lambda data: Zip().build() + data),
    "archive-before-counted": ZipFault("zip-second-archive", lambda z: z.set(prefix=Zip().build())),
    "archive-after": _bytes("zip-second-archive", lambda data: data + Zip().build()),
    "archive-in-the-comment": ZipFault("zip-second-archive", lambda z: z.set(comment=Zip().build())),
    "member-after": ZipFault("zip-second-archive", lambda z: z.set(suffix=Member(BAD).records(0)[0])),
    "name-escapes": _paths("path-segment", "../x"),
    "name-escapes-later": _paths("path-segment", "bad/../../x"),
    "name-escapes-by-backslash": _paths("path-segment", "..\\x", names="../x"),
    "name-escapes-a-scheme": _paths("path-segment", "x.data/scripts/../x", names="../x"),
    "directory-escapes": _paths("path-segment", "../x/", names="../x"),
    "name-absolute": _paths("path-segment", "/x"),
    "name-absolute-by-backslash": _paths("path-segment", "\\\\host\\x", names="/host/x"),
    "directory-absolute": _paths("path-segment", "/x/", names="/x"),
    "name-with-drive": _paths("path-drive", "C:x"),
    "name-with-drive-after-dot": _paths("path-drive", "./C:/x", names="C:/x"),
    "name-with-nul": _paths("path-character", "bad.py\0.txt", names="bad.py\\x00.txt"),
    "name-with-control": _paths("path-character", "bad\x1b[2J", names="bad\\x1b[2J"),
    "name-with-line-end": _paths("path-character", "bad\nx", names="bad\\nx"),
    "name-flagged-not-utf-8": ZipFault("path-encoding", lambda z: z.add(BAD, spelling=b"bad/\xff"), "bad/"),
    "no-dist-info": ZipFault("dist-info-missing", _only(BAD)),
    "dist-info-below-the-top": ZipFault("dist-info-missing", _only("a/demo-1.0.dist-info/WHEEL"), "wrapper"),
    "several-dist-info": _paths("dist-info-several", "other-1.dist-info/METADATA", names="other-1.dist-info"),
    "another-project": ZipFault("header-stem", lambda z: z.respell("other-1.0"), "other-1.0.dist-info", ("identity",)),
    "no-metadata": ZipFault("metadata-missing", lambda z: z.members.remove(z.metadata), "METADATA"),
    "no-wheel": ZipFault("wheel-missing", lambda z: z.members.remove(z.wheel), "WHEEL"),
    "wheel-version-2": ZipFault("wheel-version", edited("wheel", b"Version: 1", b"Version: 2"), "WHEEL"),
    "no-wheel-version": ZipFault("wheel-version", edited("wheel", b"Wheel-Version", b"Version"), "WHEEL"),
    "no-name-and-no-tags": ZipFault("file-name-unknown", _nameless, "WHEEL"),
    "encrypted": _member("zip-encrypted", lies={"flags": 1}),
    "encrypted-strongly": _member("zip-encrypted", lies={"flags": 0x41, "method": 99}),
    "deflate64": _member("zip-method", lies={"method": 9}),
    "sdist-as-zip": ZipFault("dist-info-missing", _only("demo-1.0/PKG-INFO"), "sdist"),
    "sdist": _instead(gzip.compress(bytes(1024), mtime=0), "sdist"),
    "html": _instead(b"\n<!DOCTYPE html><title>404</title>", "HTML"),
    "git-lfs-pointer": _instead(b"version https://git-lfs.example/spec/v1\noid sha256:00\nsize 1\n", "Git LFS"),
    "empty-file": _instead(b"", "empty"),
}
# Stored bytes cannot be garbled without also changing their number or their CRC.
del ZIP_FAULTS["stored-garbled"]
