"""This asks a server for a range of one file, and checks that the answer is that range of that file.

Only GET is sent, and only ranges that name their first byte: servers and CDNs get HEAD and `bytes=-N` wrong.
"""

from __future__ import annotations

import re
from contextlib import suppress
from threading import Lock
from typing import TYPE_CHECKING
from urllib.parse import unquote, urljoin, urlsplit

from requests import Response

from .._errors import OperationError, quote
from .._limits import KIB
from . import is_url
from .failures import Setback, bad_status, cut_short, library_errors
from .transport import Transport

if TYPE_CHECKING:
    from . import Remote

# As many as browsers follow.
_MOST_REDIRECTS = 20
# Reading this much of a redirect's body costs less than the new connection that leaving it unread would.
_SHORT_BODY = 4 * KIB
_CONTENT_RANGE = re.compile(r"bytes[ =](\d{1,19})-(\d{1,19})/(\d{1,19}|\*)", re.ASCII | re.IGNORECASE)
_COMPRESSIONS = ("gzip", "x-gzip", "deflate", "br", "zstd", "compress")

_counting = Lock()


class Reply:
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

    def read(self, size: int) -> bytes:
        """What has arrived, up to `size` bytes. Empty only at the end."""
        raw = self.response.raw
        before = raw.tell()
        with library_errors():
            data: bytes = raw.read1(size, decode_content=True)
        with _counting:
            self._remote.bytes += raw.tell() - before
        self.position += len(data)
        if not data and self.end is not None and self.position < self.end:
            raise cut_short()
        return data

    def close(self) -> None:
        self.response.close()


class Client:
    """Fetches the file of `remote`, or the one that has `suffix` added to its path. For one thread at a time."""

    def __init__(self, remote: Remote, suffix: str = "") -> None:
        with library_errors():
            parts = urlsplit(remote._url)
        self.remote = remote
        # Split after unquoting, since object stores write the slashes of a key as %2F.
        self.name = unquote(parts.path).replace("\\", "/").rpartition("/")[2]
        #: The file's size, once the server has told it.
        self.size: int | None = None
        self._url = parts._replace(path=parts.path + suffix, fragment="").geturl()
        self._transport = Transport(self._url, remote._timeout)
        self._marks: dict[tuple[str, ...], str] = {}
        self._ranges_work: bool | None = None

    @property
    def has_validator(self) -> bool:
        """Whether it would show if the file were replaced by another of the same size."""
        return bool(self._marks)

    def get(self, start: int, end: int | None) -> Reply | None:
        """A reply that holds the byte at `start`, though it may begin sooner and end anywhere. None past the end."""
        ranged = (start, end) != (0, None) and self._ranges_work is not False
        reply = self._follow(self._range_headers(start, end) if ranged else {})
        refused = reply.response.status_code == 416
        if ranged and (refused or (reply.partial and reply.compressions)):  # A part of a gzip stream is of no use.
            reply.close()
            if refused and self._ranges_work and self.size is None:
                return None
            self._ranges_work = False
            return self.get(start, end)
        try:
            self._check(reply, start)
        except BaseException:
            reply.close()
            raise
        return reply

    def close(self) -> None:
        self._transport.close()

    def _range_headers(self, start: int, end: int | None) -> dict[str, str]:
        headers = {"Range": f"bytes={start}-{'' if end is None else end - 1}"}
        if (etag := self._marks.get(("ETag",), "")).startswith('"'):  # A weak one is not allowed here.
            headers["If-Range"] = etag
        return headers

    def _follow(self, headers: dict[str, str]) -> Reply:
        """Always from the first URL, because the signed one that it leads to may expire at any time."""
        url = self._url
        for _ in range(_MOST_REDIRECTS + 1):
            with _counting:
                self.remote.requests += 1
            with library_errors():
                reply = Reply(self.remote, self._transport.ask(url, headers))
                if not reply.response.is_redirect:
                    return reply
                with suppress(Setback, OperationError):
                    reply.read(_SHORT_BODY)
                reply.close()
                # Headers are decoded as Latin-1, and servers send UTF-8.
                url = urljoin(url, reply.response.headers["Location"].encode("latin-1").decode())
            if not is_url(url):
                raise OperationError("http", "the server redirects to something that is not an HTTP URL")
        raise OperationError("http", f"the server redirects more than {_MOST_REDIRECTS} times")

    def _check(self, reply: Reply, start: int) -> None:
        response = reply.response
        if response.status_code not in (200, 203, 206):
            raise bad_status(response)
        for compression in reply.compressions:
            if compression not in response.raw.CONTENT_DECODERS:
                raise OperationError("http", f"the server compressed the file with {compression}, unasked")
        size = _place(reply, start) if reply.partial else reply.end
        if self.size is None:
            self.size = size
        # A compressed copy has a tag of its own.
        marks = {("ETag", *reply.compressions): "ETag", ("Last-Modified",): "Last-Modified"}
        found = {key: response.headers[name] for key, name in marks.items() if name in response.headers}
        if size not in (None, self.size) or any(self._marks.setdefault(k, mark) != mark for k, mark in found.items()):
            raise OperationError("input-changed", "the file on the server changed while it was being read")
        if reply.compressions:
            self._ranges_work = False
        elif reply.partial and self._ranges_work is None:
            self._ranges_work = True


def _place(reply: Reply, start: int) -> int | None:
    """Set a partial reply's bounds from its `Content-Range`, and return the size of the file if that is given."""
    stated = reply.response.headers.get("Content-Range", "")
    if match := _CONTENT_RANGE.fullmatch(stated.strip()):
        first, end = int(match[1]), int(match[2]) + 1
        size = None if match[3] == "*" else int(match[3])
        if first <= start < end and reply.end in (None, end - first) and (size is None or end <= size):
            reply.position, reply.end = first, end
            return size
    length = "" if reply.end is None else f" in {reply.end:,} bytes"
    raise OperationError("http", f"asked for the bytes from {start:,}, the server sent {quote(stated)}{length}")
