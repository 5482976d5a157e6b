"""A file on a server as an input, either as one stream or as ranges on demand, and the metadata file beside it."""

from __future__ import annotations

import hashlib
from collections import deque
from contextlib import closing
from threading import Lock
from typing import TYPE_CHECKING

from .._errors import MisuseError, OperationError, quote
from .._findings import Report
from .._model.text import HeaderFields
from .._support.content import PIECE_SIZE
from .._support.input import Input, StreamInput, seekable
from .._support.spool import Spool
from ..codec import Limits
from ..codec._header import split_filename
from ..codec._limits import DEFAULT_LIMITS, KIB, MIB
from . import pinned_hashes
from .client import Client
from .download import Download

if TYPE_CHECKING:
    from . import Remote

# The header and the metadata of each of 967 real wheels fit in this.
_FIRST_REQUEST = 64 * KIB
# The least takes in a checksum with the next chunk's head, or a zip's local header with a small member.
_LEAST_AHEAD, _MOST_AHEAD = 4 * KIB, 4 * MIB
# Enough to come back to the heads of chunks that were hopped over, and to hold two of the longest reads ahead.
_KEPT_SPANS, _KEPT_BYTES = 256, 2 * _MOST_AHEAD


def open_remote(remote: Remote, limits: Limits, *, whole: bool) -> Input:
    input = _connect(remote, whole)
    pins = pinned_hashes(remote._url)
    if not (whole and pins):
        return input
    # Into a temporary copy, so that no job parses, prints or writes a byte of the wrong file.
    copy = seekable(input, limits)
    try:
        _check_hashes(copy, pins)
    except BaseException:
        copy.close()
        raise
    return copy


def _connect(remote: Remote, whole: bool) -> Input:
    client = Client(remote)
    try:
        if whole:
            return _Streamed(client, Download(client))
        # The name decides only the cost. The start of a zip says no more than that it is a zip.
        first = Download(client, 0, _LEAST_AHEAD if client.name.endswith(".whl") else _FIRST_REQUEST)
        # A size that nobody could mean is no reason to fill the disk with what goes by.
        if client.size is not None and (first.partial or client.size <= DEFAULT_LIMITS.unpacked_size):
            return _Ranged(client, first)
        first.widen()
        return _Streamed(client, first)
    except BaseException:
        client.close()
        raise


class _Streamed(StreamInput):
    """Like a pipe."""

    def __init__(self, client: Client, download: Download) -> None:
        super().__init__(download)
        self.name = client.name or None
        self._client = client
        self._download = download

    def close(self) -> None:
        self._download.close()
        self._client.close()


class _Ranged(Input):
    """Like a file. If the server sends the whole file, that is read as far as needed, and spooled for going back."""

    def __init__(self, client: Client, first: Download) -> None:
        self.name = client.name or None
        self.size = client.size
        self._client = client
        self._lock = Lock()
        self._closed = False
        self._spans: deque[tuple[int, bytes]] = deque(maxlen=_KEPT_SPANS)
        #: Where the latest run of requests, each close behind the one before, starts and ends.
        self._run = range(0)
        self._stream: Download | None = None
        self._spool = Spool()
        self._take(0, first)

    def read(self, position: int, size: int) -> bytes:
        assert self.size is not None
        end = min(position + size, self.size)
        parts = []
        with self._lock:
            if self._closed:
                raise MisuseError("closed", "the wheel has been closed")
            while position < end:
                parts.append(self._kept(position, end) or self._fetch(position, end))
                position += len(parts[-1])
        return b"".join(parts)

    def close(self) -> None:
        self._closed = True
        if self._stream:
            self._stream.close()
        self._spool.close()
        self._client.close()

    def _kept(self, position: int, end: int) -> bytes | None:
        if self._stream:
            while self._spool.size < end:
                self._spool.append(self._stream.read(min(end - self._spool.size, PIECE_SIZE)))
            return self._spool.read(position, end - position)
        for start, data in reversed(self._spans):
            if start <= position < start + len(data):
                return data[position - start : end - start]
        return None

    def _fetch(self, position: int, end: int) -> bytes:
        """Reads further ahead the longer a run gets, so that a pass over many small members takes few requests."""
        assert self.size is not None
        ahead = min(max(len(self._run) // 2, _LEAST_AHEAD), _MOST_AHEAD)
        in_run = self._run.stop <= position < self._run.stop + _LEAST_AHEAD
        kept_next = (start for start, _ in self._spans if start > position)
        stop = min(end + (ahead if in_run else _LEAST_AHEAD), self.size, *kept_next)
        self._run = range(self._run.start if in_run else position, stop)
        return self._take(position, Download(self._client, position, stop))[: end - position]

    def _take(self, start: int, download: Download) -> bytes:
        if not download.partial:
            download.widen()
            self._stream = download
            return b""
        with closing(download):
            data = b"".join(iter(lambda: download.read(PIECE_SIZE), b""))
        kept = data[-_KEPT_BYTES:]
        self._spans.append((start + len(data) - len(kept), kept))
        while sum(len(span) for _, span in self._spans) > _KEPT_BYTES:
            self._spans.popleft()
        return data


def fetch_metadata_file(remote: Remote, limits: Limits) -> bytes | None:
    """The `.metadata` file that an index keeps beside a zip wheel (PEP 658).

    We have no index page to announce it, so asking is a guess, and whatever goes wrong only means that the wheel itself
    gets read. That is also why it is not retried: if the server is down, the next request will find out.
    """
    with closing(Client(remote, ".metadata")) as client:
        if not client.name.endswith(".whl"):
            return None
        try:
            with closing(Download(client, retry=False)) as download:
                if (client.size or 0) > limits.metadata_size:
                    return None
                data = StreamInput(download).read(0, limits.metadata_size + 1)
        except OperationError:
            return None
    return data if len(data) <= limits.metadata_size and _describes(data, client.name) else None


def _describes(data: bytes, filename: str) -> bool:
    """Some servers answer 200 to any path, with a login page, say, or with the wheel itself."""
    from .._model.judgement.claims import check_metadata  # Only now, since a .whl2 is read without it.

    if not HeaderFields(data).get("Metadata-Version"):
        return False
    report = Report()
    if header := split_filename(filename):
        check_metadata(header, data, report)
    return all(finding.code == "text-encoding" for finding in report.findings)


def _check_hashes(input: Input, pins: list[tuple[str, str]]) -> None:
    for name, expected in dict.fromkeys(pins):
        hasher = hashlib.new(name, usedforsecurity=False)  # Or a system in FIPS mode would refuse MD5.
        for piece in input.pieces():
            hasher.update(piece)
        if hasher.hexdigest() != expected:
            raise OperationError(
                "hash-mismatch",
                f"the file's {name} is {hasher.hexdigest()}, and its URL asks for {quote(expected)}",
                hint="this is not the file that the URL names; do not use it, and check where the URL came from",
            )
