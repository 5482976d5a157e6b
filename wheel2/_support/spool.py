"""A spool is temporary storage that starts in memory and moves to disk as it grows."""

import io
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import IO, Self

from .._errors import from_os_error
from ..codec._limits import MIB
from .content import PIECE_SIZE, Bytes, Content

_IN_MEMORY = 8 * MIB


class Spool:
    """Append, then read back in any order. Threads may share one. Nothing is left on disk, even after a kill."""

    def __init__(self) -> None:
        # Not a `SpooledTemporaryFile`, which warns if it is not closed even while it is only memory.
        self._file: IO[bytes] = io.BytesIO()
        self._lock = threading.Lock()
        self.size = 0

    def append(self, data: Bytes) -> int:
        """Store `data` and return its position."""
        with self._lock:
            position = self.size
            try:
                if position <= _IN_MEMORY < position + len(data):
                    self._move_to_disk()
                self._file.seek(position)
                self._file.write(data)
                self._file.flush()
            except OSError as error:
                raise from_os_error(error, "a temporary file") from error
            self.size += len(data)
        return position

    def store(self, pieces: Iterable[Bytes]) -> Content:
        """Store a run of pieces. Those of other threads may come between them."""
        return Content.joined([self.span(self.append(piece), len(piece)) for piece in pieces if piece])

    def span(self, position: int, size: int) -> Content:
        return Content(size, lambda: self.pieces(position, size))

    def pieces(self, position: int, size: int) -> Iterator[bytes]:
        for start in range(position, position + size, PIECE_SIZE):
            yield self.read(start, min(PIECE_SIZE, position + size - start))

    def read(self, position: int, size: int) -> bytes:
        with self._lock:
            try:
                self._file.seek(position)
                return self._file.read(size)
            except OSError as error:
                raise from_os_error(error, "a temporary file") from error

    def _move_to_disk(self) -> None:
        """If this fails, all that was stored is still in memory, where others may be reading it."""
        import tempfile  # Most runs never get here.

        file = tempfile.TemporaryFile(prefix="wheel2-")  # noqa: SIM115 - closed by `close`
        try:
            self._file.seek(0)
            file.write(self._file.read())
            file.flush()
        except BaseException:
            with suppress(OSError):
                file.close()
            raise
        self._file = file

    def close(self) -> None:
        with suppress(OSError):  # After a full disk, closing tries the failed write again.
            self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
