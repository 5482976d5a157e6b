"""This writes a wheel's files into a fresh, private folder.

Nothing can land outside it. The table's paths have no `..`; files are created exclusively, so none is opened
through a link or written twice; and links are made last, when nothing is left to write through them.

Most of the time goes on system calls, which release the GIL. So small files are written in batches on all cores,
and a large one is hashed on one core while it is written on another.
"""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing, suppress
from functools import partial
from hashlib import sha256
from itertools import islice
from typing import TypeVar

from .._chunks.links import NO_FILE
from .._chunks.paths import METADATA, zip_prefixes
from .._chunks.table import Table
from .._errors import OperationError, from_os_error
from .._limits import KIB, MIB
from .._model.judgement.portability import illegal_on_windows
from .._model.record import Digests
from .._model.source import Source, cut
from .._support.content import Bytes
from .._support.pool import Pool
from .._support.progress import Progress, metered

_ON_WINDOWS = sys.platform == "win32"
_CREATE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)

# A batch is a few milliseconds of work: enough to be worth handing over, and little enough to share out evenly.
_BATCH_FILES, _BATCH_BYTES = 128, 2 * MIB

# From this size on, a file is worth two cores.
_LARGE = 8 * MIB

_Item = TypeVar("_Item")


def on_disk(name: str) -> str:
    """A zip path as the system's calls want it. It is written as UTF-8, whatever the locale."""
    return name if name.isascii() else os.fsdecode(name.encode())


def write_file(path: str, data: Bytes, *, executable: bool = False) -> None:
    _write_pieces(path, (data,), executable)


def _write_pieces(path: str, pieces: Iterable[Bytes], executable: bool) -> None:
    descriptor = os.open(path, _CREATE, 0o777 if executable else 0o666)
    try:
        for piece in pieces:
            while piece:
                piece = piece[os.write(descriptor, piece) :]
    finally:
        os.close(descriptor)


def extract(source: Source, folder: str, jobs: int, progress: Progress | None = None) -> Digests:
    """Write every entry and `METADATA` under their zip paths. On return, the whole wheel has been verified."""
    table = source.table
    if _ON_WINDOWS:
        for name in illegal_on_windows(table):
            raise OperationError("path-illegal", "Windows does not allow this name", path=name)
    base = os.path.join(folder, "")
    try:
        with closing(source.blocks()) as blocks, Pool(jobs) as pool:
            for root in set(table.columns.roots):
                os.makedirs(base + zip_prefixes(table.stem)[root], exist_ok=True)
            write_file(f"{base}{source.header.dist_info}/{METADATA}", source.metadata)
            return _Extraction(table, base, pool, jobs).run(metered(blocks, table.stream_size, progress))
    except OSError as error:
        raise explain(error, base) from error


def explain(error: OSError, base: str) -> OperationError:
    """An error about a file under `base`, told by the file's zip path."""
    path = error.filename2 or error.filename
    name = path.removeprefix(base) if isinstance(path, str) else None
    if isinstance(error, FileExistsError):
        return OperationError("path-collision", "another path is the same name on this file system", path=name)
    explained = from_os_error(OSError(error.errno, error.strerror))
    explained.path = name
    return explained


def _batches(items: Iterable[_Item]) -> Iterator[list[_Item]]:
    rest = iter(items)
    while batch := list(islice(rest, _BATCH_FILES)):
        yield batch


class _Extraction:
    def __init__(self, table: Table, base: str, pool: Pool, jobs: int) -> None:
        self._table, self._base, self._pool = table, base, pool
        self._tasks: deque[Future[None]] = deque()
        # A waiting batch keeps its block in memory.
        self._most_tasks = 3 * jobs
        self._digests: dict[int, bytes] = {}

    def run(self, blocks: Iterable[Bytes]) -> Digests:
        table = self._table
        prefixes = zip_prefixes(table.stem)
        self._all(self._make_directories, (prefixes[root] + path for root, path in table.directories()))
        self._write_contents(cut(table, blocks))
        links = table.columns.targets
        copies = (i for i, owner in enumerate(table.owners) if owner not in (i, NO_FILE) and i not in links)
        self._all(self._copy, copies)
        for index, target in links.items():
            self._link(index, target)
        return self._digests

    def _submit(self, work: Callable[[list[_Item]], None], batch: list[_Item]) -> None:
        self._tasks.append(self._pool.submit(partial(work, batch)))
        self._wait(self._most_tasks)

    def _wait(self, until: int = 0) -> None:
        while len(self._tasks) > until:
            self._tasks.popleft().result()

    def _all(self, work: Callable[[list[_Item]], None], items: Iterable[_Item]) -> None:
        for batch in _batches(items):
            self._submit(work, batch)
        self._wait()

    def _path(self, index: int) -> str:
        return self._base + on_disk(self._table.names[index])

    def _make_directories(self, names: list[str]) -> None:
        """The parents of the first may be in a batch that is still running. Those of the others come before them."""
        parents = []
        parent = names[0].rpartition("/")[0]
        while parent and not os.path.isdir(self._base + on_disk(parent)):
            parents.append(parent)
            parent = parent.rpartition("/")[0]
        for name in [*reversed(parents), *names]:
            # It may be there already if case is folded, too: `Lib` and `lib` become one directory, as with pip.
            with suppress(FileExistsError):
                os.mkdir(self._base + on_disk(name))

    def _write_contents(self, pieces: Iterator[tuple[int, memoryview, bool]]) -> None:
        batch: list[tuple[int, memoryview]] = []
        size = 0
        for index, piece, last in pieces:
            is_small = last and len(piece) < _LARGE
            if is_small:
                batch.append((index, piece))
                size += len(piece)
            if batch and (not is_small or size >= _BATCH_BYTES or len(batch) == _BATCH_FILES):
                self._submit(self._write_small, batch)
                batch, size = [], 0
            if not is_small:
                self._write_large(index, piece, last, pieces)
        self._submit(self._write_small, batch)
        self._wait()

    def _write_small(self, batch: list[tuple[int, memoryview]]) -> None:
        for index, content in batch:
            self._digests[index] = sha256(content).digest()
            _write_pieces(self._path(index), (content,), self._table.is_executable(index))

    def _write_large(
        self, index: int, piece: memoryview, last: bool, pieces: Iterator[tuple[int, memoryview, bool]]
    ) -> None:
        hasher = sha256()

        def hashed(piece: memoryview, last: bool) -> Iterator[memoryview]:
            while True:
                hashing = self._pool.submit(partial(hasher.update, piece), light=len(piece) < 64 * KIB)
                yield piece
                hashing.result()
                if last:
                    return
                _, piece, last = next(pieces)

        _write_pieces(self._path(index), hashed(piece, last), self._table.is_executable(index))
        self._digests[index] = hasher.digest()

    def _copy(self, indexes: list[int]) -> None:
        for index in indexes:
            with open(self._path(self._table.owners[index]), "rb", buffering=0) as file:
                pieces = iter(partial(file.read, 256 * KIB), b"")
                _write_pieces(self._path(index), pieces, self._table.is_executable(index))

    def _link(self, index: int, target: str) -> None:
        try:
            os.symlink(on_disk(target).replace("/", os.sep), self._path(index))
        except FileExistsError:
            raise
        except OSError:  # Windows without the privilege, or a file system without links.
            self._copy([index])
