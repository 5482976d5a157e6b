"""A reply is a run of the file's bytes, which comes from a server or from a copy that was fetched before."""

from __future__ import annotations

import re
from threading import Lock
from typing import TYPE_CHECKING

from requests import Response

from .._errors import OperationError, quote
from .._support.spool import Spool
from .failures import bad_status, cut_short, library_errors

if TYPE_CHECKING:
    from . import Remote

_CONTENT_RANGE = re.compile(r"bytes[ =](\d{1,19})-(\d{1,19})/(\d{1,19}|\*)", re.ASCII | re.IGNORECASE)
_COMPRESSIONS = ("gzip", "x-gzip", "deflate", "br", "zstd", "compress")

#: Guards the counters of a `Remote`, which threads may share.
counting = Lock()


class ServerReply:
    """The body of a response: the file's bytes from `position` to `end`, if the server has said where that is."""

    def __init__(self, remote: Remote, response: Response) -> None:
        self._remote = remote
        self.response = response
        self.partial = response.status_code == 206
        # Some stores put a character set or other words in this header, and send the file as it is.
        encoding = response.headers.get("Content-Encoding", "").lower()
        self.compressions = tuple(word for word in re.split(r"[ ,]+", encoding) if word in _COMPRESSIONS)
        self.position = 0
        self.end: int | None = None if self.compressions else response.raw.length_remaining

    @property
    def marks(self) -> dict[tuple[str, ...], str]:
        """What the server tells this version of the file by. A compressed copy has a tag of its own."""
        names = {("ETag", *self.compressions): "ETag", ("Last-Modified",): "Last-Modified"}
        return {key: self.response.headers[name] for key, name in names.items() if name in self.response.headers}

    def check(self, start: int) -> int | None:
        """Raise unless this holds the byte at `start`. Returns the size of the file, if that is given."""
        if self.response.status_code not in (200, 203, 206):
            raise bad_status(self.response)
        for compression in self.compressions:
            if compression not in self.response.raw.CONTENT_DECODERS:
                raise OperationError("http", f"the server compressed the file with {compression}, unasked")
        return self._place(start) if self.partial else self.end

    def read(self, size: int) -> bytes:
        """What has arrived, up to `size` bytes. Empty only at the end."""
        raw = self.response.raw
        before = raw.tell()
        with library_errors():
            data: bytes = raw.read1(size, decode_content=True)
        with counting:
            self._remote.bytes += raw.tell() - before
        self.position += len(data)
        if not data and self.end is not None and self.position < self.end:
            raise cut_short()
        return data

    def close(self) -> None:
        self.response.close()

    def _place(self, start: int) -> int | None:
        """Set the bounds from `Content-Range`, and return the size of the file if that is given."""
        stated = self.response.headers.get("Content-Range", "")
        if match := _CONTENT_RANGE.fullmatch(stated.strip()):
            first, end = int(match[1]), int(match[2]) + 1
            size = None if match[3] == "*" else int(match[3])
            if first <= start < end and self.end in (None, end - first) and (size is None or end <= size):
                self.position, self.end = first, end
                return size
        length = "" if self.end is None else f" in {self.end:,} bytes"
        raise OperationError("http", f"asked for the bytes from {start:,}, the server sent {quote(stated)}{length}")


class StoredReply:
    """The bytes of a copy of the file, from `position` on."""

    partial = True

    def __init__(self, copy: Spool, position: int) -> None:
        self._copy = copy
        self.position = position
        self.end = copy.size

    def read(self, size: int) -> bytes:
        data = self._copy.read(self.position, size)
        self.position += len(data)
        return data

    def close(self) -> None:
        """The copy stays open, for the next reply."""


Reply = ServerReply | StoredReply
