"""Which files of a folder are published, and what a page says about each. `index` and `serve` both go by this."""

import os
import re
import stat
from hashlib import sha256
from typing import NamedTuple, Self

from ..._errors import MalformedError, OperationError, UnsupportedError, os_errors, quote
from ..._findings import Finding, Report
from ..._model.judgement import MISIDENTIFIED
from ..._model.source import Source
from ..._model.text import HeaderFields
from ..._support.input import FileInput, changed, file_sha256, stamp
from ..._whl2.source import Whl2Source
from ...codec import Limits
from ...codec._header import normalize
from ..sources import open_source
from ..validate import validate
from . import sdists

WHEEL_SUFFIXES = (".whl", ".whl2")
SUFFIXES = (*WHEEL_SUFFIXES, *sdists.SUFFIXES)

# Windows takes a backslash for a separator, and a colon for a drive or a stream.
_FORBIDDEN = frozenset("\0\\:" if os.name == "nt" else "\0")
# Python, the Finder and a disk's repair tool make these.
_CLUTTER = ("__pycache__", "__MACOSX", "lost+found")
# Only a first look, and a quick one. A name is checked in full when its file is read.
_WHEEL_NAME = re.compile(r"([A-Za-z0-9][\w.]*)(?:-[\w.+!]+){4,6}\.whl2?", re.ASCII)

# This starts each stamp in the ledger. Raise it when `validate` gets stricter or a listing says more: no stamp then
# matches, so every file that an earlier release let in is read again. The first release wrote no such number.
_JUDGEMENT = 3


def is_visible(name: str) -> bool:
    """Whether this may be a part of a published path. That rules out `.` and `..` too."""
    return name != "" and not name.startswith(".") and _FORBIDDEN.isdisjoint(name)


def is_searched(name: str) -> bool:
    """Whether a file or a folder of this name is looked at in the search for wheels and sdists."""
    return is_visible(name) and name not in _CLUTTER


def is_candidate(filename: str) -> bool:
    """Whether the file is meant as a wheel, however badly it is named, or may be an sdist."""
    return filename.lower().endswith(WHEEL_SUFFIXES) or sdists.split_name(filename) is not None


def projects_of(filename: str) -> list[str]:
    """The projects that the file may belong to. If there are several, only its contents can tell."""
    if wheel := _WHEEL_NAME.fullmatch(filename):
        return [normalize(wheel[1])]
    return [normalize(project) for project, _ in sdists.splits(filename)]


class Listing(NamedTuple):
    #: Relative to the published folder, with `/` between its parts.
    path: str
    #: While this stays the same, the file is not read again.
    stamp: str
    size: int
    sha256: str
    #: Empty if no metadata file is to be announced.
    metadata_sha256: str
    requires_python: str
    #: The name in an sdist's `PKG-INFO`, which settles where its file name is split.
    declared_name: str = ""

    @classmethod
    def of(cls, path: str, stamp: str, size: int, sha256: str, metadata: bytes) -> Self:
        """`metadata` is the file's `METADATA` or `PKG-INFO`, and is empty if that is not known."""
        fields = HeaderFields(metadata)
        requires_python = " ".join(fields.get("Requires-Python").split())
        if path.endswith(sdists.SUFFIXES):  # It gets no metadata file: what it needs is sure only once it is built.
            return cls(path, stamp, size, sha256, "", requires_python, fields.get("Name"))
        return cls(path, stamp, size, sha256, sha256_of(metadata) if metadata else "", requires_python)

    @property
    def filename(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def is_sdist(self) -> bool:
        return self.path.endswith(sdists.SUFFIXES)

    @property
    def project(self) -> str:
        return normalize(self._name_parts[0])

    @property
    def version(self) -> str:
        return self._name_parts[1]

    @property
    def _name_parts(self) -> tuple[str, ...]:
        return sdists.split_name(self.filename, self.declared_name) or tuple(self.filename.split("-"))


def stamp_of(status: os.stat_result) -> str:
    # Reproducible builds and `cp -p` keep the time of modification, but nothing can keep the time of change.
    return "-".join(map(str, (*stamp(status), status.st_ctime_ns)))


def sha256_of(data: bytes) -> str:
    return sha256(data).hexdigest()


@os_errors()
def examine(file: str, path: str, known: Listing | None, limits: Limits) -> Listing | Finding | None:
    """What to list, or why not to. None for an archive that is only named like an sdist.

    It is `known` if the file is unchanged. Otherwise the file is read in full, so that damage is never given a hash.
    """
    status = os.stat(file)
    if not stat.S_ISREG(status.st_mode):  # Opening a named pipe would wait for ever.
        raise OperationError("io", "it is not a regular file")
    stamp = f"{_JUDGEMENT}:{stamp_of(status)}"
    if known and known.stamp == stamp:
        return known

    if path.endswith(sdists.SUFFIXES):
        with FileInput(file) as archive:
            metadata = sdists.read_pkg_info(archive, limits, whole=True)
        if metadata is None:
            return None
    else:
        with open_source(file, limits, 1, Report(), whole=False) as wheel:
            check_name(os.path.basename(file), wheel)
            metadata = wheel.metadata
            if isinstance(wheel, Whl2Source) and wheel.base:
                hint = "`wheel2 serve` offers its zip, and `wheel2 edit` writes a .whl2 that stands alone"
                raise UnsupportedError("index-delta", "it is a delta, which no installer could use", hint=hint)
        for finding in validate(file, jobs=1, limits=limits).findings:
            if finding.severity == "error" or finding.code in MISIDENTIFIED:
                return finding

    digest = file_sha256(file).hex()
    if stamp_of(os.stat(file)) != stamp_of(status):
        raise changed(path)
    return Listing.of(path, stamp, status.st_size, digest, metadata)


def check_name(filename: str, wheel: Source) -> None:
    """Installers choose by the file name, and fail later if the wheel turns out to be another."""
    header = wheel.header
    proper = header.filename if isinstance(wheel, Whl2Source) else header.zip_filename
    if filename != proper:
        raise MalformedError("index-file-name", f"by its contents it is {quote(proper)}", hint="give it that name")
