"""This is the public way to read the files of a `.whl2` or a zip wheel."""

from __future__ import annotations

import io
from collections import Counter
from collections.abc import Generator, Iterable
from contextlib import closing
from typing import TYPE_CHECKING, Self

from .._errors import MisuseError
from .._support.content import Bytes, Content, PieceReader, drain
from .._support.input import StrPath
from .._support.lazy import lazy
from .._support.spool import Spool
from ..codec import Entry, Header
from ..codec._paths import METADATA, NO_FILE, RECORD
from .names import split_zip_path, zip_path
from .source import Source

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


class _PieceStream(io.RawIOBase):
    def __init__(self, pieces: Iterable[Bytes]) -> None:
        self._reader = PieceReader(pieces)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        view = memoryview(buffer).cast("B")
        piece = self._reader.some(len(view))
        view[: len(piece)] = piece
        return len(piece)

    def readall(self) -> bytes:
        return b"".join(self._reader.rest())


def _open(pieces: Iterable[Bytes]) -> io.BufferedIOBase:
    return io.BufferedReader(_PieceStream(pieces))


class Wheel:
    """An open `.whl2` or zip wheel, as `open_wheel` returns it. Files go by their names in a zip.

    Only what is asked for is read, and what is handed out has passed its checksum; only a zip member of over 1 MiB,
    whose one CRC comes at its end, is handed out before that. A pipe can be read once, in the
    order of `entries`; going back raises `MisuseError`. Threads may share a wheel that is not a pipe.
    """

    def __init__(self, source: Source) -> None:
        self._source = source

    @property
    def header(self) -> Header:
        return self._source.header

    @property
    def metadata(self) -> bytes:
        """The bytes of `METADATA`."""
        return self._source.metadata

    @property
    def entries(self) -> tuple[Entry, ...]:
        """The table. `METADATA` and `RECORD` are not in it."""
        return self._source.table.entries

    def namelist(self) -> list[str]:
        """What `zipfile` would list: every entry, with `/` after a directory, and `METADATA` and `RECORD`."""
        names = [entry.name + "/" if entry.kind == "directory" else entry.name for entry in self.entries]
        return [*names, f"{self.header.dist_info}/{METADATA}", f"{self.header.dist_info}/{RECORD}"]

    def open(self, name: StrPath | Entry) -> io.BufferedIOBase:
        """A stream of one file, or of the file that a link leads to. Making `RECORD` reads the whole wheel."""
        return _open(self._content(name.name if isinstance(name, Entry) else zip_path(name)).pieces())

    def read(self, name: StrPath | Entry) -> bytes:
        with self.open(name) as stream:
            return stream.read()

    def __contains__(self, name: object) -> bool:
        """Whether `namelist` has this name."""
        return isinstance(name, str) and name in self._names

    @lazy
    def _names(self) -> frozenset[str]:
        return frozenset(self.namelist())

    def __iter__(self) -> Generator[tuple[Entry, io.BufferedIOBase]]:
        """Each entry with a stream of its content, in one pass. A stream is good until the next entry is asked for.

        The streams of directories and links are empty. When the loop ends, the whole wheel has been verified.
        """
        table = self._source.table
        files = [
            index for index, owner in enumerate(table.owners) if owner != NO_FILE and index not in table.link_files
        ]
        uses = Counter(table.owners[index] for index in files)
        shared: dict[int, Content] = {}
        with Spool() as spool, closing(self._source.blocks()) as blocks:
            reader = PieceReader(blocks)
            for index, entry in enumerate(table.entries):
                owner = table.owners[index]
                fresh = reader.pieces(entry.size if owner == index else 0)
                if owner == index and uses[owner] > 1:
                    shared[owner] = spool.store(fresh)
                with _open(shared[owner].pieces() if owner in shared and entry.target is None else fresh) as stream:
                    yield entry, stream
                drain(fresh)
            reader.some(1)

    def _content(self, name: str) -> Content:
        source = self._source
        if name == f"{self.header.dist_info}/{METADATA}":
            return Content.of(source.metadata)
        if name == f"{self.header.dist_info}/{RECORD}":
            from .record import digests_of, true_record

            return Content.of(true_record(source, digests_of(source.table, source.blocks())))
        index = source.table.find(*split_zip_path(name, self.header.stem))
        if index is None or source.table.owners[index] == NO_FILE:
            raise MisuseError("no-such-entry", "the wheel has no such file", path=name, hint="see `wheel2 list`")
        return source.content(index)

    def close(self) -> None:
        """Close the file, if it was opened from a path."""
        self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
