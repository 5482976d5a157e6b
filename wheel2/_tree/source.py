"""A folder as a source, without the files that a system or a tool has left in it."""

import os
import stat
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import PurePosixPath

from .._errors import OperationError, os_errors, quote
from .._findings import Report
from .._model import old_record
from .._model.assembly import Assembly, file_kind
from .._model.builder import is_executable
from .._model.gather import LooseFile, LooseWheel
from .._model.identity import find_stem
from .._support.content import PIECE_SIZE, Content
from .._support.input import changed, stamp
from .._support.output import is_temporary
from ..codec import Limits
from ..codec._fields import to_text
from ..codec._header import split_filename, stem_belongs_to
from ..codec._limits import enforce
from ..codec._paths import RECORD
from ..codec._table import DIRECTORY, SYMLINK

_LITTER = frozenset([".DS_Store", "__MACOSX", "__pycache__"])
# macOS keeps the attributes of NAME in a file `._NAME` that starts like this, on a disk that cannot hold them.
_APPLE_DOUBLE = b"\0\5\x16\7"


class TreeSource:
    """What a folder holds at one moment. Reading a file that has changed since is an error.

    The header comes from `filename` if that is a wheel's file name for this project, and else from the files.
    """

    def __init__(self, path: str, filename: str, limits: Limits, report: Report) -> None:
        self._stamps: dict[str, tuple[int, ...]] = {}
        self._listings: dict[str, set[str]] = {}
        files = []
        with os_errors():
            for file in self._scan(path):
                files.append(file)
                enforce(limits, "entries", len(files) - 2, "the number of entries so far")  # Less METADATA and RECORD.
        files = _without_litter(files, limits, report)
        named = split_filename(filename)
        fits = named is not None and stem_belongs_to(find_stem(file.name for file in files), named.name)
        self.assembly: Assembly = LooseWheel(files, filename if fits else None, limits, report).assemble()

    @property
    def files(self) -> list[str]:
        return list(self._stamps)

    def check_unchanged(self, output: str | None) -> None:
        """Catches a file that came, went or changed after it had been read.

        `output` may be in this very folder, so the folders made for it and its temporary file are no change.
        """
        ours = set(os.path.abspath(output).split(os.sep)) if output else set()
        try:
            for path, names in self._listings.items():
                if any(not is_temporary(name) for name in (set(os.listdir(path)) ^ names) - ours):
                    raise changed(path)
            for path, expected in self._stamps.items():
                if stamp(os.lstat(path)) != expected:
                    raise changed(path)
        except OSError as error:
            raise changed(error.filename) from error

    def _scan(self, top: str) -> Iterator[LooseFile]:
        pending = [(top, "")]
        while pending:
            folder, prefix = pending.pop()
            with os.scandir(folder) as listing:
                found = [entry for entry in listing if not is_temporary(entry.name)]
            self._listings[folder] = {entry.name for entry in found}
            if prefix and not found:
                yield LooseFile(prefix[:-1], DIRECTORY)
            for entry in found:
                name, status = prefix + _text(entry.name), os.lstat(entry.path)
                if stat.S_ISDIR(status.st_mode):
                    pending.append((entry.path, name + "/"))
                    continue
                self._stamps[entry.path] = stamp(status)
                if stat.S_ISLNK(status.st_mode):
                    yield LooseFile(name, SYMLINK, target=_tidy_target(os.readlink(entry.path)))
                elif stat.S_ISREG(status.st_mode):
                    content = Content(status.st_size, partial(self._read, entry.path, status.st_size))
                    yield LooseFile(name, file_kind(is_executable(status.st_mode)), content)
                else:
                    raise OperationError("special-file", f"{quote(entry.path)} is a device, a socket or a pipe")

    def _read(self, path: str, size: int) -> Iterator[bytes]:
        try:
            with os_errors(path), open(path, "rb", buffering=0, opener=_open_regular) as file:
                while size and (piece := file.read(min(size, PIECE_SIZE))):
                    size -= len(piece)
                    yield piece
                if size or stamp(os.fstat(file.fileno())) != self._stamps[path]:
                    raise changed(path)
        except OperationError as error:
            raise (changed(path) if error.code == "not-found" else error) from None


def _open_regular(path: str, flags: int) -> int:
    """If the file has been swapped for a link or a named pipe, neither follow it nor wait for a writer."""
    return os.open(path, flags | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0))


def _text(name: str) -> str:
    """A name on disk is read as UTF-8, whatever the locale."""
    return to_text(os.fsencode(name))


def _tidy_target(target: str) -> str:
    target = _text(target).replace(os.sep, "/")
    return str(PurePosixPath(target))


def _without_litter(files: Sequence[LooseFile], limits: Limits, report: Report) -> list[LooseFile]:
    """Leave out what macOS and Python make unasked. A file that `RECORD` lists came with the wheel, and stays."""
    litter = {file.name for file in files if _is_litter(file)}
    if litter:
        litter -= _recorded(files, limits)
    for name in sorted(litter):
        report.warn("stray-omitted", "this was made by macOS or by Python, and is left out", name)
    kept = [file for file in files if file.name not in litter]
    for name in sorted(file.name for file in kept if _is_suspect(file.name)):
        report.warn("stray-file", "this looks like no part of the wheel, and is packed all the same", name)
    return kept


def _is_litter(file: LooseFile) -> bool:
    segments = file.name.split("/")
    if segments[-1].startswith("._") and bytes(next(iter(file.content.pieces()), b"")[:4]) == _APPLE_DOUBLE:
        return True
    return not _LITTER.isdisjoint(segments)


def _is_suspect(name: str) -> bool:
    return name.startswith((".git/", ".hg/", ".svn/")) or (name.endswith(".whl2") and name.count("/") < 2)


def _recorded(files: Sequence[LooseFile], limits: Limits) -> set[str]:
    for file in files:
        top, _, rest = file.name.partition("/")
        if top.endswith(".dist-info") and rest == RECORD:
            enforce(limits, "listing_size", file.content.size, "its size", file.name)
            return old_record.listed_paths(file.content.read(), limits)
    return set()
