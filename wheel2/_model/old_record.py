"""Comparing a zip's `RECORD` with the files. It is never trusted, so all that is wrong with it is a warning."""

import base64
import csv
import hashlib
import io
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .._findings import Report
from .._support.content import Content
from ..codec import Limits
from ..codec._limits import MIB, enforce
from .record import SIGNATURES, digest_text
from .text import find_encoding

_STRONG = ("sha256", "sha384", "sha512", "sha3_256", "sha3_384", "sha3_512", "blake2b", "blake2s")
_WEAK = ("md5", "sha1", "sha224")

# A few kB can unpack to millions of rows, which say no more than these.
_MOST_EXTRA_ROWS = 10_000
_BLANKS_OR_LINE = re.compile(r"\s*\n|.+\n?")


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


def rows(data: bytes, limits: Limits, report: Report) -> Iterator[Row]:
    encoding, oddity = find_encoding(data)
    if oddity:
        report.warn("record-syntax", f"RECORD {oddity}")
    number, count = 1, 0
    # Line by line, so that a stray quote spoils one row only. No path of a wheel has a line end in it.
    for text in _lines(data, encoding):
        if text.isspace():
            report.warn("record-syntax", f"line {number} of RECORD is blank")
        else:
            count += 1
            enforce(limits, "entries", count - 2, "the number of rows of RECORD so far")  # Less METADATA and itself.
            row, well_formed = _parse_row(text.removesuffix("\n"))
            if not well_formed:
                report.warn("record-syntax", f"line {number} of RECORD does not have three fields")
            yield row
        number += text.count("\n")


def listed_paths(data: bytes, limits: Limits) -> set[str]:
    return {clean_path(row.path) for row in rows(data, limits, Report())}


def _lines(data: bytes, encoding: str) -> Iterator[str]:
    """Each line, but a run of blank ones in one piece. A line far longer than any row comes in parts."""
    with io.TextIOWrapper(io.BytesIO(data), encoding, "replace") as file:
        while text := file.read(MIB) + file.readline(MIB):
            yield from _BLANKS_OR_LINE.findall(text)


def _parse_row(line: str) -> tuple[Row, bool]:
    try:
        fields = next(csv.reader([line])) if '"' in line else line.rsplit(",", 3)
    except csv.Error:
        fields = [line]
    if len(fields) > 3:  # A comma in the path was not quoted.
        return Row(",".join(fields[:-2]), *fields[-2:]), False
    return Row(*[*fields, "", ""][:3]), len(fields) == 3


def check(
    record: bytes | None, record_name: str, files: Mapping[str, Hashed | None], limits: Limits, report: Report
) -> None:
    """`files` has every file of the zip by its name, with None for one that could not be read."""
    if not record or record.isspace():
        report.warn("record-absent", "there is no such file" if record is None else "it is empty", record_name)
        return
    seen = set()
    for count, row in enumerate(rows(record, limits, report)):
        if count > len(files) + _MOST_EXTRA_ROWS:
            report.warn(
                "record-syntax", "RECORD has far more rows than the wheel has files, and was not read to its end"
            )
            return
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
