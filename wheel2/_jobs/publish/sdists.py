"""This recognizes source distributions, which an index lists beside the wheels of their project."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial
from io import BufferedIOBase
from typing import IO, BinaryIO, cast

from ..._errors import MalformedError, quote
from ..._limits import Limits, enforce
from ..._model.judgement.installers import is_version

# Only the first is still made (PEP 625), but mirrors hold the others, and pip installs them.
SUFFIXES = (".tar.gz", ".tgz", ".tar.bz2", ".zip")

_PROJECT = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]*")
_BUILD_FILES = ("pyproject.toml", "setup.py")

# All the ways in which the standard library says that an archive is bad.
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    ValueError,
    RuntimeError,
)

#: A member's name, its size, and a function that reads it.
_Member = tuple[str, int, Callable[[], bytes]]


def split_name(filename: str) -> tuple[str, str] | None:
    """The project and the version, if this is named like an sdist. In old names, either may hold a hyphen."""
    stem = next((filename.removesuffix(suffix) for suffix in SUFFIXES if filename.endswith(suffix)), "")
    for hyphen in re.finditer("-", stem):
        project, version = stem[: hyphen.start()], stem[hyphen.end() :]
        if _PROJECT.fullmatch(project) and is_version(version):
            return project, version
    return None


def read_pkg_info(file: str, limits: Limits, *, whole: bool) -> bytes | None:
    """An sdist's `PKG-INFO`, which is empty if it has only a build file. None if the archive is no sdist.

    With `whole`, the archive is read to its end, so that one that was cut short is noticed.
    """
    read_members = _zip_members if file.endswith(".zip") else _tar_members
    found = None
    with open(file, "rb") as stream, closing(read_members(stream, limits)) as members:
        try:
            for count, (name, size, read) in enumerate(members, 1):
                enforce(limits, "entries", count, "the number of members")
                below_top = name.removeprefix("./").partition("/")[2]
                if below_top == "PKG-INFO" and not found:
                    enforce(limits, "metadata_size", size, "its size", name)
                    found = read()
                    if not whole:
                        break
                elif below_top in _BUILD_FILES:
                    found = found or b""
        except _DAMAGE as error:
            raise MalformedError("index-sdist", f"the archive cannot be read: {quote(error)}") from error
    return found


def _zip_members(stream: BinaryIO, limits: Limits) -> Generator[_Member]:
    def read(member: zipfile.ZipInfo) -> bytes:
        with archive.open(member) as content:
            return content.read(member.file_size)  # With no size given, far more than it claims could be inflated.

    with zipfile.ZipFile(stream) as archive:
        for member in archive.infolist():
            yield member.filename, member.file_size, partial(read, member)


def _tar_members(stream: BinaryIO, limits: Limits) -> Generator[_Member]:
    def read(member: tarfile.TarInfo) -> bytes:
        content = archive.extractfile(member)
        return content.read() if content else b""

    with bz2.open(stream) if stream.name.endswith(".bz2") else gzip.open(stream) as unpacked:
        limited = _LimitedTar(unpacked, limits)
        with tarfile.open(fileobj=cast(IO[bytes], limited), mode="r:") as archive:
            while member := archive.next():
                yield member.name, member.size, partial(read, member) if member.isfile() else bytes
        while limited.read(1024):  # The checksum comes after the padding.
            pass


class _LimitedTar:
    """Holds `tarfile` to the limits. Left alone, it reads a header of any size into memory."""

    def __init__(self, stream: BufferedIOBase, limits: Limits) -> None:
        self._stream = stream
        self._limits = limits

    def read(self, size: int) -> bytes:
        if size < 0:
            raise ValueError("a size is negative")
        if size > tarfile.RECORDSIZE:
            enforce(self._limits, "metadata_size", size, "the size of a header")
        enforce(self._limits, "unpacked_size", self.tell(), "the unpacked size")
        return self._stream.read(size)

    def seek(self, position: int) -> int:
        enforce(self._limits, "unpacked_size", position, "the unpacked size")
        return self._stream.seek(position)

    def tell(self) -> int:
        return self._stream.tell()
