"""Source distributions, which an index lists beside the wheels of their project."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial
from typing import IO, TYPE_CHECKING, BinaryIO, cast

from ..._errors import MalformedError, quote
from ..._model.judgement.installers import is_version
from ..._support.input import Input
from ...codec import Limits
from ...codec._header import normalize
from ...codec._limits import enforce

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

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


def splits(filename: str) -> list[tuple[str, str]]:
    """Each way to read this as an sdist's project and version. In old names, either may hold a hyphen."""
    stem = next((filename.removesuffix(suffix) for suffix in SUFFIXES if filename.endswith(suffix)), "")
    halves = ((stem[: hyphen.start()], stem[hyphen.end() :]) for hyphen in re.finditer("-", stem))
    return [(project, version) for project, version in halves if _PROJECT.fullmatch(project) and is_version(version)]


def split_name(filename: str, declared_name: str = "") -> tuple[str, str] | None:
    """The split that agrees with the name in `PKG-INFO`, or else the first. None if this is not named like an sdist."""
    return min(splits(filename), key=lambda split: normalize(split[0]) != normalize(declared_name), default=None)


def read_pkg_info(file: Input, limits: Limits, *, whole: bool) -> bytes | None:
    """An sdist's `PKG-INFO`, which is empty if it has only a build file. None if the archive is no sdist.

    With `whole`, the archive is read to its end, so that one that was cut short is noticed.
    """
    read_members = _zip_members if (file.name or "").endswith(".zip") else _tar_members
    found = None
    with closing(read_members(file, limits)) as members:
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


def as_stream(file: Input) -> BinaryIO:
    """For the standard library's readers, which take an `OSError` for a bad archive. An input raises none."""
    return io.BufferedReader(_Cursor(file))


class _Cursor(io.RawIOBase):
    def __init__(self, file: Input) -> None:
        self._file = file
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer)
        data = self._file.read(self._position, len(view))
        view[: len(data)] = data
        self._position += len(data)
        return len(data)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._file.size or 0}[whence]
        if position < 0:
            raise OSError("an offset lies before the start of the file")
        self._position = position
        return position


def _zip_members(file: Input, limits: Limits) -> Generator[_Member]:
    def read(member: zipfile.ZipInfo) -> bytes:
        with archive.open(member) as content:
            return content.read(member.file_size)  # With no size given, far more than it claims could be inflated.

    with zipfile.ZipFile(as_stream(file)) as archive:
        for member in archive.infolist():
            yield member.filename, member.file_size, partial(read, member)


def _tar_members(file: Input, limits: Limits) -> Generator[_Member]:
    def read(member: tarfile.TarInfo) -> bytes:
        content = archive.extractfile(member)
        return content.read() if content else b""

    stream = as_stream(file)
    with bz2.open(stream) if (file.name or "").endswith(".bz2") else gzip.open(stream) as unpacked:
        limited = _LimitedTar(unpacked, limits)
        with tarfile.open(fileobj=cast(IO[bytes], limited), mode="r:") as archive:
            while member := archive.next():
                yield member.name, member.size, partial(read, member) if member.isfile() else bytes
        try:
            while limited.read(1024):  # The checksum comes after the padding.
                pass
        except gzip.BadGzipFile as error:
            # This one is about bytes after a checksum that was right. Installers never read that far.
            if not str(error).startswith("Not a gzipped file"):
                raise


class _LimitedTar:
    """Holds `tarfile` to the limits. Left alone, it reads a header of any size into memory."""

    def __init__(self, stream: io.BufferedIOBase, limits: Limits) -> None:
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
