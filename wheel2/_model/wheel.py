"""The public way to read the files of a `.whl2` or a zip wheel."""

from __future__ import annotations

import errno
import io
from collections import Counter, defaultdict
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from .._support.content import EMPTY, Bytes, Content, PieceReader, drain
from .._support.input import StrPath
from .._support.lazy import lazy
from .._support.spool import Spool
from ..codec import Entry, Header
from ..codec._paths import METADATA, NO_FILE, RECORD
from .names import split_zip_path, zip_path
from .source import NoSuchEntryError, Source

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


class _ContentStream(io.RawIOBase):
    """A content as a file. Going back means reading it again from its start, as it does in `zipfile`.

    The first reading is of `first`, if that is given. Closing the stream closes `spool`.
    """

    def __init__(self, content: Content, first: Iterable[Bytes] | None, spool: Spool | None, *, can_seek: bool) -> None:
        self._content, self._spool, self._can_seek = content, spool, can_seek
        self._reader = PieceReader(content.pieces() if first is None else first)
        #: Where the caller is, and where `_reader` is. A seek costs nothing until the next read.
        self._position = self._reached = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._can_seek

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        position = offset + (0, self._position, self._content.size)[whence]
        if position < 0:
            raise OSError(errno.EINVAL, "negative seek position")
        self._position = position
        return position

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        view = memoryview(buffer).cast("B")
        piece = self._next(len(view))
        view[: len(piece)] = piece
        return len(piece)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self._next(self._content.size), b""))

    def close(self) -> None:
        if self._spool:
            self._spool.close()
        super().close()

    def _next(self, most: int) -> memoryview:
        if self._position < self._reached:
            self._reader, self._reached = PieceReader(self._content.pieces()), 0
        if self._position > self._reached:
            self._reader.skip(self._position - self._reached)
        piece = self._reader.some(most)
        self._position = self._reached = self._position + len(piece)
        if self._position == self._content.size:
            self._reader.some(1)  # A zip's member is checked at its end, and the caller need not read again.
        return piece


def _kept(size: int, once: Iterable[Bytes], spool: Spool) -> Content:
    """Pieces that can be had only once, as a content that can be read again."""
    rest = iter(once)

    def pieces() -> Iterator[Bytes]:
        yield from spool.pieces(0, spool.size)
        for piece in rest:
            spool.append(piece)
            yield piece

    return Content(size, pieces)


def _open(
    content: Content, first: Iterable[Bytes] | None = None, *, spool: Spool | None = None, can_seek: bool = True
) -> io.BufferedIOBase:
    return io.BufferedReader(_ContentStream(content, first, spool, can_seek=can_seek))


class Wheel:
    """An open `.whl2` or zip wheel, as `open_wheel` returns it. Files go by their names in a zip.

    Use `files` to read everything, and `read` or `open` for one file.

    Only what is asked for is read, and what is handed out has passed its checksum; only a zip member of over 1 MiB,
    whose one CRC comes at its end, is handed out before that. A pipe can be read once, in the order of `entries`;
    going back raises `MisuseError`. Threads may share a wheel that is not a pipe.
    """

    def __init__(self, source: Source) -> None:
        self._source = source

    @property
    def header(self) -> Header:
        """Who the wheel is: its name, version and tags."""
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
        """A stream of what `read` would give. It can seek, so from a pipe it keeps a temporary copy."""
        content = self._content(name)
        if self._source.is_pipe:
            spool = Spool()
            return _open(_kept(content.size, content.pieces(), spool), spool=spool)
        return _open(content)

    def read(self, name: StrPath | Entry) -> bytes:
        """The bytes of one file, or of the file that a link leads to. Making `RECORD` reads the whole wheel.

        A name that `namelist` does not have raises a `MisuseError` that is also a `KeyError`.
        """
        return self._content(name).read()

    def files(self) -> Generator[tuple[Entry, io.BufferedIOBase]]:
        """Every file that the zip would have, each with a stream of its content, in one pass. It works on a pipe.

        `METADATA` comes first and `RECORD` last, once the whole wheel has been verified. A link comes as a copy of its
        file, and directories are left out. A stream can seek, and is good until the next file is asked for.
        """
        from .record import hashing, true_record  # It loads OpenSSL, which reading the metadata does not need.

        source, table = self._source, self._source.table
        sharers = defaultdict(list)
        for index, (owner, entry) in enumerate(zip(table.owners, table.entries, strict=True)):
            if entry.kind == "symlink":
                entry = replace(entry, kind="executable" if table.is_executable(index) else "file", target=None)
            sharers[owner].append(entry)
        digests: dict[int, bytes] = {}
        with closing(source.blocks()) as blocks:
            yield self._made_file(METADATA, source.metadata)
            reader = PieceReader(blocks)
            for owner in table.stored:
                fresh = hashing(reader.pieces(table.sizes[owner]), digests, owner)
                must_keep = source.is_pipe or len(sharers[owner]) > 1
                with Spool() as spool:
                    content = _kept(table.sizes[owner], fresh, spool) if must_keep else source.content(owner)
                    for entry in sharers[owner]:
                        with _open(content, None if must_keep else fresh) as stream:
                            yield entry, stream
                drain(fresh)
            reader.some(1)
        yield self._made_file(RECORD, true_record(source, digests))

    def _made_file(self, path: str, data: bytes) -> tuple[Entry, io.BufferedIOBase]:
        return Entry(f"{self.header.dist_info}/{path}", "dist-info", path, "file", len(data)), _open(Content.of(data))

    def __contains__(self, name: object) -> bool:
        """Whether `namelist` has this name."""
        return isinstance(name, str) and name in self._names

    @lazy
    def _names(self) -> frozenset[str]:
        return frozenset(self.namelist())

    def __iter__(self) -> Generator[tuple[Entry, io.BufferedIOBase]]:
        """Each entry with a stream of its content, in one pass. A stream is good until the next entry is asked for.

        The streams of directories and links are empty. When the loop ends, the whole wheel has been verified.
        For the files as a zip would have them, use `files`.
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
                if owner == NO_FILE or entry.target is not None:
                    stream = _open(EMPTY)
                elif owner in shared:
                    stream = _open(shared[owner])
                else:
                    stream = _open(self._source.content(index), fresh, can_seek=not self._source.is_pipe)
                with stream:
                    yield entry, stream
                drain(fresh)
            reader.some(1)

    def _content(self, wanted: StrPath | Entry) -> Content:
        source, name = self._source, wanted.name if isinstance(wanted, Entry) else zip_path(wanted)
        if name == f"{self.header.dist_info}/{METADATA}":
            return Content.of(source.metadata)
        if name == f"{self.header.dist_info}/{RECORD}":
            from .record import digests_of, true_record

            return Content.of(true_record(source, digests_of(source.table, source.blocks())))
        index = source.table.find(*split_zip_path(name, self.header.stem))
        if index is None or source.table.owners[index] == NO_FILE:
            if name.endswith("/") and name in self:
                return EMPTY
            raise NoSuchEntryError("no-such-entry", "the wheel has no such file", path=name, hint="see `wheel2 list`")
        return source.content(index)

    def close(self) -> None:
        """Close the file, if it was opened from a path."""
        self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
