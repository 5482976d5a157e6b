"""Writing a wheel's files into a fresh, private folder.

Nothing can land outside it. The table's paths have no `..`; files are created exclusively, so none is opened
through a link or written twice; and links are made last, when nothing is left to write through them.

Most of the time goes on system calls, which release the GIL. So small files are written in batches on all cores,
and a large one is hashed on one core while it is written on another. A block is written in full before the next is
asked for, so memory holds this block, those that the source decodes ahead, and one that may still be being hashed.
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

from .._errors import OperationError, from_os_error
from .._model.record import Digests
from .._model.source import Source
from .._support.content import Bytes, Progress
from .._support.pool import Pool
from ..codec._limits import KIB, MIB
from ..codec._paths import METADATA, NO_FILE, zip_prefixes
from ..codec._table import DIRECTORY, Table

_ON_WINDOWS = sys.platform == "win32"
_CREATE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)

# A batch is a few milliseconds of work: enough to be worth handing over, and little enough to share out evenly.
_BATCH_FILES, _BATCH_BYTES = 128, 2 * MIB

# From this size on, a file is worth two cores.
_LARGE = 8 * MIB

# A batch keeps its blocks in memory. Once they add up to this, we wait for all batches before we take another block.
_MOST_HELD = 8 * MIB


def on_disk(name: str) -> str:
    """A zip path as the system's calls want it. It is written as UTF-8, whatever the locale."""
    return name if name.isascii() else os.fsdecode(name.encode())


def write_file(path: str, data: Bytes, *, executable: bool = False) -> None:
    write_pieces(path, (data,), executable=executable)


def write_pieces(path: str, pieces: Iterable[Bytes], *, executable: bool = False) -> None:
    descriptor = _create(path, executable)
    try:
        for piece in pieces:
            _write(descriptor, piece)
    finally:
        os.close(descriptor)


def _create(path: str, executable: bool) -> int:
    return os.open(path, _CREATE, 0o777 if executable else 0o666)


def _write(descriptor: int, piece: Bytes) -> None:
    while piece:
        piece = piece[os.write(descriptor, piece) :]


def extract(source: Source, folder: str, jobs: int, progress: Progress | None = None) -> Digests:
    """Write every entry and `METADATA` under their zip paths. On return, the whole wheel has been verified.

    `progress` is called every few milliseconds, whether or not the amount has changed, and may raise to stop the work.
    """
    table = source.table
    if _ON_WINDOWS:
        from .._model.judgement.portability import illegal_on_windows

        for name in illegal_on_windows(table):
            raise OperationError("path-illegal", "Windows does not allow this name", path=name)
    base = os.path.join(folder, "")
    try:
        with closing(source.blocks()) as blocks, Pool(jobs) as pool:
            for root in set(table.columns.roots):
                os.makedirs(base + zip_prefixes(table.stem)[root], exist_ok=True)
            write_file(f"{base}{source.header.dist_info}/{METADATA}", source.metadata)
            return _TreeWriter(table, base, pool, jobs, progress).write(blocks)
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


def _directories(table: Table) -> Iterator[tuple[int, str]]:
    """The root and the path of each directory, empty or implied, once and after its parent."""
    last_root, inside = None, ""
    for root, path, kind in zip(table.columns.roots, table.columns.paths, table.columns.kinds, strict=True):
        if root != last_root:
            last_root, inside = root, ""
        while not path.startswith(inside):  # What lies in a directory sorts together, so we never come back.
            inside = inside[: inside.rfind("/", 0, -1) + 1]
        while end := path.find("/", len(inside)) + 1:
            inside = path[:end]
            yield root, inside[:-1]
        if kind == DIRECTORY:
            yield root, path


class _FileInPieces:
    """A file that is large, or lies in more than one block."""

    def __init__(self, path: str, size: int, executable: bool) -> None:
        self.descriptor = _create(path, executable)
        self.missing = size
        self._hasher = sha256()
        self._hashing: Future[None] | None = None

    def write(self, piece: memoryview, pool: Pool) -> None:
        """Returns once the piece is written. It may still be being hashed."""
        self._finish_hashing()
        self._hashing = pool.submit(partial(self._hasher.update, piece), light=len(piece) < 64 * KIB)
        _write(self.descriptor, piece)
        self.missing -= len(piece)

    def digest(self) -> bytes:
        self._finish_hashing()
        return self._hasher.digest()

    def _finish_hashing(self) -> None:
        if self._hashing:
            self._hashing.result()


class _TreeWriter:
    def __init__(self, table: Table, base: str, pool: Pool, jobs: int, progress: Progress | None) -> None:
        self._table, self._base, self._pool, self._progress = table, base, pool, progress
        self._names = table.names
        self._done = 0
        self._digests: dict[int, bytes] = {}
        self._unwritten = deque(table.stored)
        self._open_file: _FileInPieces | None = None
        # The calls that are being gathered into a batch, and the batches that the pool has.
        self._batch: list[Callable[[], None]] = []
        self._batch_bytes = 0
        self._tasks: deque[Future[None]] = deque()
        self._most_tasks = 3 * jobs

    def write(self, blocks: Iterable[Bytes]) -> Digests:
        self._report_progress()
        self._make_directories()
        try:
            self._write_contents(blocks)
        finally:
            self._close_file()
        self._make_copies()
        for index, target in self._table.columns.targets.items():
            self._make_link(index, target)
            self._report_progress()
        return self._digests

    def _make_directories(self) -> None:
        prefixes = zip_prefixes(self._table.stem)
        names = (prefixes[root] + path for root, path in _directories(self._table))
        while batch := list(islice(names, _BATCH_FILES)):
            self._submit(partial(self._make_with_parents, batch))
        self._finish_batches()

    def _make_with_parents(self, names: list[str]) -> None:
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

    def _write_contents(self, blocks: Iterable[Bytes]) -> None:
        held = 0
        self._write_block(memoryview(b""))  # If all files are empty, there may be no block.
        for block in blocks:
            self._write_block(memoryview(block))
            self._done += len(block)
            held += len(block)
            del block  # Or it would be held while the next is decoded.
            if held >= _MOST_HELD:
                self._finish_batches()
                held = 0
            self._report_progress()
        assert not self._unwritten, "a source yields the whole stream or raises"
        self._finish_batches()

    def _write_block(self, rest: memoryview) -> None:
        """Write each file that ends in this block, and the start of the one that goes on in the next."""
        while self._unwritten:
            index = self._unwritten[0]
            size = self._table.sizes[index]
            if not self._open_file and size <= len(rest) and size < _LARGE:
                self._add_to_batch(partial(self._write_whole, index, rest[:size]), size)
            elif not rest:
                return
            else:
                self._submit_batch()
                file = self._open_file or _FileInPieces(self._path(index), size, self._table.is_executable(index))
                self._open_file = file
                size = min(file.missing, len(rest))
                file.write(rest[:size], self._pool)
                if file.missing:
                    return
                self._digests[index] = file.digest()
                self._close_file()
            rest = rest[size:]
            self._unwritten.popleft()

    def _write_whole(self, index: int, content: memoryview) -> None:
        self._digests[index] = sha256(content).digest()
        write_file(self._path(index), content, executable=self._table.is_executable(index))

    def _close_file(self) -> None:
        file, self._open_file = self._open_file, None
        if file:
            os.close(file.descriptor)

    def _make_copies(self) -> None:
        table = self._table
        for index, owner in enumerate(table.owners):
            if owner in (index, NO_FILE) or index in table.columns.targets:
                continue
            if table.sizes[index] < _LARGE:
                self._add_to_batch(partial(self._copy, index), table.sizes[index])
            else:
                self._copy(index, self._report_progress)  # On this thread, where a signal can break it off.
        self._finish_batches()

    def _copy(self, index: int, after_piece: Callable[[], None] = lambda: None) -> None:
        def pieces() -> Iterator[bytes]:
            with open(self._path(self._table.owners[index]), "rb", buffering=0) as file:
                while piece := file.read(256 * KIB):
                    yield piece
                    after_piece()

        write_pieces(self._path(index), pieces(), executable=self._table.is_executable(index))

    def _make_link(self, index: int, target: str) -> None:
        try:
            os.symlink(on_disk(target).replace("/", os.sep), self._path(index))
        except FileExistsError:
            raise
        except OSError:  # Windows without the privilege, or a file system without links.
            self._copy(index, self._report_progress)

    def _path(self, index: int) -> str:
        return self._base + on_disk(self._names[index])

    def _report_progress(self) -> None:
        if self._progress:
            self._progress(self._done, self._table.stream_size)

    def _add_to_batch(self, call: Callable[[], None], size: int) -> None:
        self._batch.append(call)
        self._batch_bytes += size
        if len(self._batch) == _BATCH_FILES or self._batch_bytes >= _BATCH_BYTES:
            self._submit_batch()

    def _submit_batch(self) -> None:
        if self._batch:
            self._submit(partial(_call_all, self._batch))
            self._batch, self._batch_bytes = [], 0

    def _submit(self, call: Callable[[], None]) -> None:
        self._tasks.append(self._pool.submit(call))
        self._wait(until=self._most_tasks)

    def _finish_batches(self) -> None:
        self._submit_batch()
        self._wait(until=0)

    def _wait(self, until: int) -> None:
        while len(self._tasks) > until:
            self._tasks.popleft().result()
            self._report_progress()


def _call_all(calls: list[Callable[[], None]]) -> None:
    for call in calls:
        call()
