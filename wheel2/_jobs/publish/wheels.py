"""This works out what an index says about one wheel, and whether the wheel is fit to be listed."""

import os
import stat
from hashlib import sha256
from typing import NamedTuple

from ..._chunks.header import normalize
from ..._errors import MalformedError, OperationError, os_errors, quote
from ..._findings import Report
from ..._limits import Limits
from ..._model.judgement.claims import check_metadata
from ..._model.source import Source
from ..._model.text import HeaderFields
from ..._support.content import drain
from ..._support.input import FileInput, changed, stamp
from ..._whl2.source import Whl2Source
from ..sources import open_source


class Listing(NamedTuple):
    #: Relative to the indexed folder, with `/` between its parts.
    path: str
    #: While this stays the same, the wheel is not read again.
    stamp: str
    size: int
    sha256: str
    metadata_sha256: str
    requires_python: str

    @property
    def filename(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def project(self) -> str:
        return normalize(self.filename.split("-")[0])

    @property
    def version(self) -> str:
        return self.filename.split("-")[1]


def sha256_of(data: bytes) -> str:
    return sha256(data).hexdigest()


def file_sha256(file: str) -> str:
    hasher = sha256()
    with FileInput(file) as input:
        for piece in input.pieces():
            hasher.update(piece)
    return hasher.hexdigest()


@os_errors()
def examine(file: str, path: str, known: Listing | None, limits: Limits) -> Listing:
    """`known` if the file is unchanged. Otherwise it is verified in full, so that damage is never given a hash."""
    status = os.stat(file)
    if not stat.S_ISREG(status.st_mode):  # Opening a named pipe would wait for ever.
        raise OperationError("io", "it is not a regular file")
    if known and known.stamp == _stamp(status):
        return known
    with open_source(file, limits, 1, Report(), whole=True) as wheel:
        _check_name(os.path.basename(file), wheel)
        drain(wheel.blocks())
    digest = file_sha256(file)
    if _stamp(os.stat(file)) != _stamp(status):
        raise changed(path)
    requires_python = " ".join(HeaderFields(wheel.metadata).get("Requires-Python").split())
    return Listing(path, _stamp(status), status.st_size, digest, sha256_of(wheel.metadata), requires_python)


def _stamp(status: os.stat_result) -> str:
    # Reproducible builds and `cp -p` keep the time of modification, but nothing can keep the time of change.
    return "-".join(map(str, (*stamp(status), status.st_ctime_ns)))


def _check_name(filename: str, wheel: Source) -> None:
    """Installers choose by the file name, and fail later if the wheel turns out to be another."""
    header = wheel.header
    proper = header.filename if isinstance(wheel, Whl2Source) else header.zip_filename
    if filename != proper:
        raise MalformedError("index-file-name", f"by its contents it is {quote(proper)}", hint="give it that name")
    report = Report()
    check_metadata(header, wheel.metadata, report)
    for finding in report.findings:
        if finding.code != "text-encoding":
            raise MalformedError(finding.code, finding.message, path=finding.path)
