"""This compares a zip's `RECORD` with the files. It is never trusted, so all that is wrong with it is a warning."""

import base64
import csv
import hashlib
import io
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .._findings import Report
from .._support.content import Content
from .record import SIGNATURES, digest_text
from .text import decode

_STRONG = ("sha256", "sha384", "sha512", "sha3_256", "sha3_384", "sha3_512", "blake2b", "blake2s")
_WEAK = ("md5", "sha1", "sha224")


class Row(NamedTuple):
    path: str
    hash: str
    size: str


class Hashed(NamedTuple):
    content: Content
    sha256: bytes


def clean_path(path: str) -> str:
    """With `/` for backslashes, and without `.` and empty segments."""
    return "/".join(segment for segment in path.replace("\\", "/").split("/") if segment not in ("", "."))


def rows(data: bytes, report: Report) -> Iterator[Row]:
    text, oddity = decode(data)
    if oddity:
        report.warn("record-syntax", f"RECORD {oddity}")
    # Line by line, so that a stray quote spoils one row only. No path of a wheel has a line end in it.
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        line = line.removesuffix("\n")
        try:
            fields = next(csv.reader([line])) if '"' in line else line.split(",")
        except csv.Error:
            fields = [line]
        if len(fields) != 3:
            problem = "does not have three fields" if line.strip() else "is blank"
            report.warn("record-syntax", f"line {number} of RECORD {problem}")
            if not line.strip():
                continue
            fields = [",".join(fields[:-2]), *fields[-2:]] if len(fields) > 3 else [*fields, "", ""][:3]
        yield Row(*fields)


def check(record: bytes | None, record_name: str, files: Mapping[str, Hashed | None], report: Report) -> None:
    """`files` has every file of the zip by its name, with None for one that could not be read."""
    if record is None or not record.strip():
        report.warn("record-absent", "there is no such file" if record is None else "it is empty", record_name)
        return
    seen = set()
    for row in rows(record, report):
        name = row.path
        if name not in files and clean_path(name) in files:
            report.warn("record-syntax", "RECORD does not spell this as a zip path", name)
            name = clean_path(name)
        if name not in files:
            report.warn("record-extra-row", "RECORD has a row for this, and the wheel has no such file", name)
            continue
        if name in seen:  # Not checked, or a million rows could each have a large file hashed again.
            report.warn("record-extra-row", "RECORD has more than one row for this", name)
        elif (file := files[name]) and name != record_name:
            _check_row(row, name, file, report)
        seen.add(name)
    unlisted = {record_name.rpartition("/")[0] + "/" + signature for signature in SIGNATURES}
    for name in files:
        if name not in seen and name not in unlisted:
            report.warn("record-missing-row", "RECORD has no row for this", name)


def _check_row(row: Row, name: str, file: Hashed, report: Report) -> None:
    algorithm, _, written = row.hash.partition("=")
    algorithm = algorithm.strip().lower()
    if algorithm not in _STRONG:
        report.warn("record-weak-hash", "RECORD has no strong hash for this", name)
    stale = row.size.strip() not in ("", str(file.content.size))
    if algorithm in _STRONG + _WEAK:
        digest = file.sha256 if algorithm == "sha256" else _digest(algorithm, file.content)
        if written != digest_text(digest).decode():
            in_base64 = base64.b64encode(digest).decode().rstrip("="), digest_text(digest).decode()
            if written.strip().lower() == digest.hex() or written.strip().rstrip("=") in in_base64:
                report.warn("record-digest-form", "its digest in RECORD is not unpadded URL-safe base64", name)
            else:
                stale = True
    if stale:
        report.warn("record-stale", "its hash or size in RECORD does not match its bytes", name)


def _digest(algorithm: str, content: Content) -> bytes:
    hasher = hashlib.new(algorithm, usedforsecurity=False)
    for piece in content.pieces():
        hasher.update(piece)
    return hasher.digest()
