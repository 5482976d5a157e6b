"""What a page says about one wheel or sdist."""

import os
from hashlib import sha256
from typing import NamedTuple, Self

from ..._model.text import HeaderFields
from ..._support.input import stamp
from ...codec._header import normalize
from . import sdists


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
