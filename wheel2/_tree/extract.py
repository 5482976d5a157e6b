"""Writing a wheel's files into a fresh, private folder.

Nothing can land outside it. The table's paths have no `..`; files are created exclusively, so none is opened
through a link or written twice; and links are made last, when nothing is left to write through them.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable
from contextlib import closing
from hashlib import sha256

from .._archive.paths import METADATA, zip_prefixes
from .._archive.record import Digests
from .._archive.source import Source, cut
from .._archive.table import Table
from .._errors import OperationError, from_os_error
from .._support.content import Bytes
from .._support.progress import Progress, metered

_ON_WINDOWS = sys.platform == "win32"
_CREATE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)


def on_disk(name: str) -> str:
    """A zip path as the system's calls want it. It is written as UTF-8, whatever the locale."""
    return name if name.isascii() else os.fsdecode(name.encode())


def write_file(path: str, data: Bytes, *, executable: bool = False) -> None:
    descriptor = os.open(path, _CREATE, 0o777 if executable else 0o666)
    try:
        _write_all(descriptor, data)
    finally:
        os.close(descriptor)


def _write_all(descriptor: int, data: Bytes) -> None:
    while data:
        data = data[os.write(descriptor, data) :]


def extract(source: Source, folder: str, jobs: int, progress: Progress | None = None) -> Digests:
    """Write every entry and `METADATA` under their zip paths. On return, the whole wheel has been verified."""
    table = source.table
    if _ON_WINDOWS:
        from .._meaning.portability import illegal_on_windows

        for name in illegal_on_windows(table):
            raise OperationError("path-illegal", "Windows does not allow this name", path=name)
    base = os.path.join(folder, "")
    try:
        _make_directories(table, base)
        write_file(f"{base}{source.header.dist_info}/{METADATA}", source.metadata)
        with closing(source.blocks()) as blocks:
            digests = _write_contents(table, base, metered(blocks, table.stream_size, progress), jobs)
        _write_repeats(table, base)
    except OSError as error:
        raise explain(error, base) from error
    return digests


def explain(error: OSError, base: str) -> OperationError:
    """An error about a file under `base`, told by the file's zip path."""
    path = error.filename2 or error.filename
    name = path.removeprefix(base) if isinstance(path, str) else None
    if isinstance(error, FileExistsError):
        return OperationError("path-collision", "another path is the same name on this file system", path=name)
    explained = from_os_error(OSError(error.errno, error.strerror))
    explained.path = name
    return explained


def _make_directories(table: Table, base: str) -> None:
    prefixes = zip_prefixes(table.stem)
    for root in sorted(set(table.columns.roots)):
        os.makedirs(base + prefixes[root], exist_ok=True)
    for root, path in table.directories():
        try:
            os.mkdir(base + prefixes[root] + on_disk(path))
        except FileExistsError:  # Where case is folded, `Lib` and `lib` become one directory, as with pip.
            continue


def _write_contents(table: Table, base: str, blocks: Iterable[Bytes], jobs: int) -> Digests:
    digests = {}
    names = table.names
    descriptor = None
    try:
        for index, piece, last in cut(table, blocks):
            if descriptor is None:
                descriptor = os.open(
                    base + on_disk(names[index]), _CREATE, 0o777 if table.is_executable(index) else 0o666
                )
                hasher = sha256()
            hasher.update(piece)
            _write_all(descriptor, piece)
            if last:
                digests[index] = hasher.digest()
                os.close(descriptor)
                descriptor = None
    finally:
        if descriptor is not None:
            os.close(descriptor)
    return digests


def _write_repeats(table: Table, base: str) -> None:
    """Copies of shared contents, and then links."""
    names, targets = table.names, table.columns.targets
    for index, owner in enumerate(table.owners):
        if 0 <= owner != index and index not in targets:
            _copy(base + on_disk(names[owner]), base + on_disk(names[index]), table.is_executable(index))
    for index, target in targets.items():
        path = base + on_disk(names[index])
        try:
            os.symlink(on_disk(target).replace("/", os.sep), path)
        except FileExistsError:
            raise
        except OSError:  # Windows without the privilege, or a file system without links.
            _copy(base + on_disk(names[table.owners[index]]), path, table.is_executable(index))


def _copy(source: str, path: str, executable: bool) -> None:
    with open(source, "rb", buffering=0) as file:
        descriptor = os.open(path, _CREATE, 0o777 if executable else 0o666)
        try:
            while piece := file.read(1 << 18):
                _write_all(descriptor, piece)
        finally:
            os.close(descriptor)
