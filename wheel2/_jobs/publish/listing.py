"""This holds what a page says about one wheel or sdist."""

import os
from hashlib import sha256
from typing import NamedTuple

from ..._chunks.header import normalize
from ..._model.text import HeaderFields
from ..._support.input import stamp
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
        return sdists.split_name(self.filename) or tuple(self.filename.split("-"))


def stamp_of(status: os.stat_result) -> str:
    # Reproducible builds and `cp -p` keep the time of modification, but nothing can keep the time of change.
    return "-".join(map(str, (*stamp(status), status.st_ctime_ns)))


def requires_python(metadata: bytes) -> str:
    return " ".join(HeaderFields(metadata).get("Requires-Python").split())


def sha256_of(data: bytes) -> str:
    return sha256(data).hexdigest()
