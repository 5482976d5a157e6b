"""Asking a server for a range of one file, and checking that the answer is that range of that file.

Only GET is sent, and only ranges that name their first byte: servers and CDNs get HEAD and `bytes=-N` wrong.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from urllib.parse import unquote, urljoin, urlsplit

from blake3 import blake3

from .._errors import OperationError
from .._support.content import PIECE_SIZE
from .._support.spool import Spool
from ..codec._limits import DEFAULT_LIMITS, KIB
from . import is_url
from .failures import Setback, library_errors
from .replies import Reply, ServerReply, StoredReply, counting
from .transport import Transport

if TYPE_CHECKING:
    from . import Remote

# As many as browsers follow.
_MOST_REDIRECTS = 20
# Reading this much of a redirect's body costs less than the new connection that leaving it unread would.
_SHORT_BODY = 4 * KIB


def _file_changed() -> OperationError:
    return OperationError("input-changed", "the file on the server changed while it was being read")


@dataclass
class _Run:
    start: int
    end: int
    hasher: blake3 = field(default_factory=blake3)


class History:
    """A hash of each run of bytes that has been handed out, which tells a second mirror from a changed file.

    An `ETag` or a date that differs proves nothing, because each server makes up its own. So we fetch the file as it is
    now, in one response, and compare. If it has all the bytes that we have handed out, the rest is read from that copy.
    Either way, what the caller gets is one file, and never a mix of two.
    """

    def __init__(self) -> None:
        self._runs: list[_Run] = []

    def add(self, position: int, data: bytes) -> None:
        if not self._runs or self._runs[-1].end != position:
            self._runs.append(_Run(position, position))
        self._runs[-1].hasher.update(data)
        self._runs[-1].end += len(data)

    def matching_copy(self, read: Callable[[int], bytes]) -> Spool:
        """All that `read` gives. Raises as soon as that contradicts the history."""
        unchecked = sorted(self._runs, key=lambda run: run.end, reverse=True)
        copy = Spool()
        try:
            while piece := read(PIECE_SIZE):
                copy.append(piece)
                if copy.size > DEFAULT_LIMITS.unpacked_size:
                    raise OperationError("http", "the server sends more than any wheel holds")
                while unchecked and unchecked[-1].end <= copy.size:
                    _compare(unchecked.pop(), copy)
            if unchecked:
                raise _file_changed()
        except BaseException:
            copy.close()
            raise
        return copy


def _compare(run: _Run, copy: Spool) -> None:
    hasher = blake3()
    for piece in copy.pieces(run.start, run.end - run.start):
        hasher.update(piece)
    if hasher.digest() != run.hasher.digest():
        raise _file_changed()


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
        self.history = History()
        self._url = parts._replace(path=parts.path + suffix, fragment="").geturl()
        self._transport = Transport(self._url, remote._timeout)
        #: Those of the first reply, and any others that have come together with them since.
        self._marks: dict[tuple[str, ...], str] = {}
        self._ranges_work: bool | None = None
        #: Where a redirect has led. Staying there keeps us from meeting another mirror at each request.
        self._mirror: str | None = None
        self._copy: Spool | None = None

    @property
    def has_validator(self) -> bool:
        """Whether it would show if the file were replaced by another of the same size."""
        return bool(self._marks)

    def get(self, start: int, end: int | None) -> Reply | None:
        """A reply that holds the byte at `start`, though it may begin sooner and end anywhere. None past the end."""
        if self._copy is None:
            reply = self._ask(start, end)
            if reply is None or self._is_same_version(reply):
                return reply
            self._copy = self._fetch_copy(reply)
            self.size = self._copy.size
        return StoredReply(self._copy, start) if start < self._copy.size else None

    def close(self) -> None:
        self._transport.close()
        if self._copy:
            self._copy.close()

    def _is_same_version(self, reply: ServerReply) -> bool:
        shared = self._marks.keys() & reply.marks.keys()
        if self._marks and not (shared and all(self._marks[key] == reply.marks[key] for key in shared)):
            return False
        self._marks |= reply.marks
        return True

    def _fetch_copy(self, reply: ServerReply) -> Spool:
        if reply.partial:
            reply.close()
            whole = self._ask(0, None)
            assert whole, "only a range can lie past the end"
            reply = whole
        with closing(reply):
            if reply.partial and reply.end != self.size:
                raise OperationError("http", "asked for the whole file, the server sent a part")
            return self.history.matching_copy(reply.read)

    def _ask(self, start: int, end: int | None) -> ServerReply | None:
        mirror, self._mirror = self._mirror, None
        if mirror:
            with suppress(Setback, OperationError):  # If it has gone, the first URL may know of another.
                return self._ask_at(mirror, start, end)
        return self._ask_at(self._url, start, end)

    def _ask_at(self, url: str, start: int, end: int | None) -> ServerReply | None:
        ranged = (start, end) != (0, None) and self._ranges_work is not False
        reply, final_url = self._follow(url, self._range_headers(start, end) if ranged else {})
        refused = reply.response.status_code == 416
        if ranged and (refused or (reply.partial and reply.compressions)):  # A part of a gzip stream is of no use.
            reply.close()
            if refused and self._ranges_work and self.size is None:
                return None
            self._ranges_work = False
            return self._ask_at(url, start, end)
        with ExitStack() as on_failure:
            on_failure.callback(reply.close)
            self._learn_from(reply, start)
            on_failure.pop_all()
        if final_url != self._url and "?" not in final_url:  # A query may be a signature, which expires at any time.
            self._mirror = final_url
        return reply

    def _learn_from(self, reply: ServerReply, start: int) -> None:
        size = reply.check(start)
        if self.size is None:
            self.size = size
        if size not in (None, self.size):
            raise _file_changed()
        if reply.compressions:
            self._ranges_work = False
        elif reply.partial and self._ranges_work is None:
            self._ranges_work = True

    def _range_headers(self, start: int, end: int | None) -> dict[str, str]:
        headers = {"Range": f"bytes={start}-{'' if end is None else end - 1}"}
        if (etag := self._marks.get(("ETag",), "")).startswith('"'):  # A weak one is not allowed here.
            headers["If-Range"] = etag
        return headers

    def _follow(self, url: str, headers: dict[str, str]) -> tuple[ServerReply, str]:
        """The reply at the end of any redirects, and its URL."""
        for _ in range(_MOST_REDIRECTS + 1):
            with counting:
                self.remote.requests += 1
            with library_errors():
                reply = ServerReply(self.remote, self._transport.ask(url, headers))
                if not reply.response.is_redirect:
                    return reply, url
                with suppress(Setback, OperationError):
                    reply.read(_SHORT_BODY)
                reply.close()
                # Headers are decoded as Latin-1, and servers send UTF-8.
                url = urljoin(url, reply.response.headers["Location"].encode("latin-1").decode())
            if not is_url(url):
                raise OperationError("http", "the server redirects to something that is not an HTTP URL")
        raise OperationError("http", f"the server redirects more than {_MOST_REDIRECTS} times")
