"""Files, pipes and servers behind one call, which reads so many bytes at a position.

With positions, any number of cursors can share a file, and a pipe notices by itself when one wants to go back.
"""

import io
import os
import stat
import threading
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Protocol, Self, cast

from .._errors import MisuseError, OperationError, from_os_error, os_errors, quote
from ..codec import Limits
from ..codec._limits import enforce
from .content import PIECE_SIZE, Bytes
from .disk import look
from .spool import Spool


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


StrPath = str | os.PathLike[str]
#: What can be read without a server: a path, a binary file object, or the bytes themselves.
Local = StrPath | Readable | Bytes

#: How much of its start a pipe remembers, so that one can look at it before choosing how to read.
HEAD_SIZE = 512

#: The base of the delta `x.whl2` lies beside it as `x.whl2.base`.
BASE_SUFFIX = ".base"


class Input:
    """The base of all inputs."""

    #: The file's name without its folder, if it has one.
    name: str | None = None
    #: The path of a local file.
    path: str | None = None
    #: Its path or its descriptor, to tell whether an output is the same file.
    file: str | int | None = None
    #: The size of an input that can be read in any order. None for one that can only be read from start to end.
    size: int | None = None
    #: Opens the base that a caller has named for it.
    named_base: "Callable[[], Input | None] | None" = None

    def read(self, position: int, size: int) -> bytes:
        """`size` bytes, or fewer only where the input ends."""
        raise NotImplementedError

    def pieces(self, position: int = 0, size: int | None = None) -> Iterator[bytes]:
        """`size` bytes, or all the rest, in pieces."""
        end = None if size is None else position + size
        while position != end:
            piece = self.read(position, PIECE_SIZE if end is None else min(PIECE_SIZE, end - position))
            if not piece:
                return
            position += len(piece)
            yield piece

    def sha256(self) -> bytes:
        import hashlib  # It loads OpenSSL, which reading the metadata does not need.

        hasher = hashlib.sha256()
        for piece in self.pieces():
            hasher.update(piece)
        return hasher.digest()

    def open_base(self) -> "Input | None":
        """If this is a delta, its base: the one that has been named, or else the file beside it."""
        if self.named_base:
            return self.named_base()
        for path in dict.fromkeys((self.path, os.path.realpath(self.path))) if self.path else ():
            with os_errors():
                status = look(path + BASE_SUFFIX)
            if status and stat.S_ISREG(status.st_mode):
                return FileInput(path + BASE_SUFFIX)
        return None

    def check_unchanged(self) -> None:
        """Raise if the input is known to have changed since it was opened."""

    def close(self) -> None:
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class StreamInput(Input):
    """A file object, from where it stands. Its reads may be of any size."""

    def __init__(self, stream: Readable) -> None:
        if not hasattr(stream, "read") or isinstance(stream, io.TextIOBase) or getattr(stream, "closed", False):
            raise MisuseError("bad-argument", "the source must be a path, bytes, or a binary file object that is open")
        self._stream = cast(IO[bytes], stream)
        self._lock = threading.Lock()
        self._position = 0
        self._head = b""
        name = getattr(stream, "name", None)
        if isinstance(name, str) and not name.startswith("<"):
            self.name = os.path.basename(name)
        with os_errors(self.name):
            if hasattr(stream, "seekable") and self._stream.seekable():
                self._start = self._stream.tell()
                self._stream.seek(0, os.SEEK_END)
                self.size = self._position = self._stream.tell() - self._start
                if self._start and self.size <= 0:
                    raise MisuseError(
                        "bad-argument", "the file object stands at its end", hint="call its seek(0) first"
                    )
                with suppress(OSError, AttributeError):
                    self.file = self._stream.fileno()
        self._closed = False

    def read(self, position: int, size: int) -> bytes:
        with self._lock:
            if self._closed:
                raise MisuseError("closed", "the wheel has been closed")
            try:
                return self._read_pipe(position, size) if self.size is None else self._read_file(position, size)
            except OSError as error:
                raise from_os_error(error, self.path or self.name) from error

    def close(self) -> None:
        """The file object stays open, and if it can seek it is put back where it stood."""
        if not self._closed and self.size is not None:
            with suppress(OSError, ValueError):
                self._stream.seek(self._start)
        self._closed = True

    def _read_file(self, position: int, size: int) -> bytes:
        assert self.size is not None
        if position >= self.size:
            return b""
        if position != self._position:
            self._stream.seek(self._start + position)
            self._position = position
        return self._read_on(min(size, self.size - position))

    def _read_pipe(self, position: int, size: int) -> bytes:
        known = self._head[position : position + size]
        if len(known) == size:
            return known
        if position + len(known) != self._position:
            raise MisuseError("not-seekable", "a pipe can only be read from start to end, and this part has gone by")
        data = self._read_on(size - len(known))
        if len(self._head) < HEAD_SIZE:
            self._head += data[: HEAD_SIZE - len(self._head)]
        return known + data

    def _read_on(self, size: int) -> bytes:
        gathered = bytearray()
        while len(gathered) < size:
            part = self._stream.read(size - len(gathered))
            if not isinstance(part, bytes | bytearray):
                raise MisuseError("bad-argument", "the file object must be binary and blocking")
            self._position += len(part)
            if len(part) == size:
                return bytes(part)
            if not part:
                break
            gathered += part
        return bytes(gathered)


class FileInput(StreamInput):
    """A file that we open, and so also close."""

    def __init__(self, path: StrPath) -> None:
        self.path = os.fspath(path)
        with os_errors(self.path):
            super().__init__(open(self.path, "rb"))  # noqa: SIM115 - closed by `close`
            self._stamp = stamp(os.fstat(self._stream.fileno()))
        if self.size is None:
            self.name = None  # Such as /dev/fd/63, which says nothing of what comes through it.

    def check_unchanged(self) -> None:
        if self.size is not None and stamp(os.fstat(self._stream.fileno())) != self._stamp:
            raise changed(self.path)

    def close(self) -> None:
        self._closed = True
        self._stream.close()


class SpoolInput(Input):
    """What a spool holds. It takes the spool over, and closes it."""

    def __init__(self, spool: Spool, name: str | None = None) -> None:
        self._spool = spool
        self.name = name
        self.size = spool.size

    def read(self, position: int, size: int) -> bytes:
        return self._spool.read(position, size) if position < self._spool.size else b""

    def close(self) -> None:
        self._spool.close()


def open_local(source: Local, base: Local | None = None) -> Input:
    if base is not None:
        input = open_local(source)
        input.named_base = lambda: open_local(base)
        return input
    if isinstance(source, str | os.PathLike):
        return FileInput(source)
    if not hasattr(source, "read"):
        with suppress(TypeError, ValueError):  # It is not bytes-like either, as `StreamInput` will say.
            source = io.BytesIO(source if isinstance(source, bytes) else memoryview(source).tobytes())
    return StreamInput(cast(Readable, source))


def file_sha256(path: StrPath) -> bytes:
    with FileInput(path) as input:
        return input.sha256()


def seekable(input: Input, limits: Limits) -> Input:
    """`input`, or a temporary copy of it if it is a pipe."""
    if input.size is not None:
        return input
    spool = Spool()
    try:
        with input:
            for piece in input.pieces():
                spool.append(piece)
                enforce(limits, "unpacked_size", spool.size, "the size of the file so far")
    except BaseException:
        spool.close()
        raise
    copy = SpoolInput(spool, input.name)
    copy.named_base = input.open_base
    return copy


def stamp(status: os.stat_result) -> tuple[int, ...]:
    """What changes when a file is written to or replaced."""
    return status.st_ino, status.st_size, status.st_mtime_ns


def changed(path: object) -> OperationError:
    return OperationError("input-changed", f"{quote(path)} changed while it was being read")


class ScatteredInput(Input):
    """A file made of parts of a spool, which it leaves open. Other threads may read it while it grows at its end."""

    size: int

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self.size = 0
        # For each part: where it ends in this file, and how much further on it lies in the spool.
        self._ends: list[int] = []
        self._shifts: list[int] = []

    def append(self, position: int, size: int) -> None:
        """Add so many bytes from this position of the spool."""
        self._shifts.append(position - self.size)
        self._ends.append(self.size + size)
        self.size += size

    def read(self, position: int, size: int) -> bytes:
        end = min(position + size, self.size)
        part = bisect_right(self._ends, position)
        pieces = []
        while position < end:
            part_end = min(end, self._ends[part])
            pieces.append(self._spool.read(position + self._shifts[part], part_end - position))
            position, part = part_end, part + 1
        return b"".join(pieces)
