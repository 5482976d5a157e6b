"""What is sent for a path: the file that lies there, a wheel's metadata, or the zip of a `.whl2`."""

import os
import re
import time
from collections.abc import AsyncIterator, Callable

from ...._errors import OperationError, Wheel2Error, os_errors
from ...._support.content import PIECE_SIZE, Bytes
from ...._support.input import Input
from ....codec import Limits
from ...sources import open_whl2
from ..listing import Listing, sha256_of
from .cache import Cache
from .folder import Folder, OpenFile
from .listings import Listings, read_wheel_metadata
from .rebuilds import RESERVE, Rebuild, Rebuilds
from .replies import BINARY, PATIENCE, Body, FileBody, MemoryBody, on_thread

# Not from `mimetypes`, whose answers differ from one machine to the next.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".json": "application/json",
    ".txt": "text/plain",
    ".metadata": "text/plain",
    ".v1_html": "application/vnd.pypi.simple.v1+html",
    ".v1_json": "application/vnd.pypi.simple.v1+json",
}
# A mirror keeps PyPI's JSON API in files without an extension: `pypi/NAME/json`, which is a link to `json/NAME`.
_JSON_API = re.compile(r"(^|/)(pypi/[^/]+(/[^/]+)?/json|json/[^/.]+)\Z")


class Downloads:
    """The methods block. Each returns None if there is nothing at the path, and else a body for the caller to close."""

    def __init__(self, folder: Folder, listings: Listings, cache: Cache, rebuilds: Rebuilds, limits: Limits) -> None:
        self._folder = folder
        self._listings = listings
        self._cache = cache
        self._rebuilds = rebuilds
        self._limits = limits

    @os_errors()
    def find(self, path: str) -> Body | None:
        # The usual request is for a zip that is in the cache. For that, its `.whl2` need not even be opened.
        known = self._listings.if_unchanged(path)
        if known and self._folder.locate(path + "2") and (cached := self._from_cache(known)):
            return cached
        file = self._folder.open_either(path)
        if file is None:
            return None
        if file.served_path == path:
            tag = sha256_of(file.stamp.encode())[:32]
            return _dated(_stored(file, path, tag, _media_type(path), file.release), file.stamp)
        try:
            return self._zip_of(path, file)
        except BaseException:
            file.release()
            raise

    @os_errors()
    def metadata(self, path: str) -> Body | None:
        """The `METADATA` that is in the wheel (PEP 658). None too if the wheel does not give it."""
        file = self._folder.open_either(path.removesuffix(".metadata"))
        if file is None:
            return None
        try:
            return _dated(MemoryBody(read_wheel_metadata(file, self._limits), _MEDIA_TYPES[".metadata"]), file.stamp)
        except OperationError:
            raise
        except Wheel2Error as error:
            if file.served_path.endswith(".whl2"):
                self._listings.refuse(file, error)
            return None
        finally:
            file.release()

    def _zip_of(self, path: str, file: OpenFile) -> Body | None:
        listing = self._listings.of_file(path, file)
        if cached := self._from_cache(listing):
            file.release()
            return cached
        with open_whl2(file, self._limits, 1) as wheel:
            is_delta = wheel.base is not None
        if is_delta and not file.open_base() and self._folder.locate(path):  # It has just been turned back into a zip.
            file.release()
            return self.find(path)
        return _dated(GrowingBody(self._rebuilds, _key(listing), file, listing, is_delta=is_delta), listing.stamp)

    def _from_cache(self, listing: Listing) -> Body | None:
        entry = self._cache.open(_key(listing))
        if entry and entry.size == listing.size:
            body = _stored(entry, listing.path, listing.sha256, BINARY, entry.close)
            body.cache = "hit"
            return _dated(body, listing.stamp)
        if entry:
            entry.close()
        return None


def _media_type(path: str) -> str:
    return _MEDIA_TYPES.get(".json" if _JSON_API.search(path) else os.path.splitext(path)[1], BINARY)


def _key(listing: Listing) -> str:
    """With the name in the key, a wheel cannot pass for another by claiming its hash."""
    return f"{listing.filename} {listing.sha256} {listing.metadata_sha256}"


def _stored(input: Input, path: str, tag: str, media_type: str, close: Callable[[], None]) -> Body:
    """A small file is read at once, which spares its reply more visits to a thread."""
    body = FileBody(input, path, tag, media_type, close)
    if body.size > PIECE_SIZE:
        return body
    try:
        return MemoryBody(body.read(0, body.size), media_type, tag)
    finally:
        close()


def _dated(body: Body, stamp: str) -> Body:
    """A stamp ends with a file's two times. Only the later is sure to move on when an older file takes its place."""
    nanoseconds = max(int(part) for part in stamp.split("-")[-2:])
    body.modified = min(nanoseconds, time.time_ns()) // 10**9
    return body


class GrowingBody(Body):
    """A zip that is sent while it is rebuilt: never whole before its checks have passed, and never with a long silence.

    Both come from one reserve: the newest bytes are held back. While the rebuild has nothing new, because it is
    deflating a large member or waiting for its turn, the reserve is sent a byte at a time, so the client keeps waiting.

    Nothing is rebuilt until `start`, so that `HEAD` and a 304 cost nothing. It takes `file` over.
    """

    def __init__(self, rebuilds: Rebuilds, key: str, file: OpenFile, listing: Listing, *, is_delta: bool) -> None:
        super().__init__(listing.size, listing.sha256, BINARY)
        self.cache = "miss"
        self._is_delta = is_delta
        self._rebuilds = rebuilds
        self._key = key
        self._file = file
        self._rebuild: Rebuild | None = None
        self._must_answer_by = time.monotonic() + PATIENCE

    async def start(self) -> None:
        self._rebuild = self._rebuilds.join(self._key, self._file, self.size)
        if self._is_delta:  # The first file needs the base, so waiting for it gives a bad base a status of its own.
            await self.can_send(range(self.size))

    async def can_send(self, span: range) -> bool:
        """A part that is short or lies far in has no reserve. If it is not ready soon, the whole zip is sent."""
        rebuild = self._rebuild
        assert rebuild
        while not rebuild.is_checked and min(rebuild.made, span.stop) - span.start < RESERVE:
            rebuild.raise_if_failed()
            if time.monotonic() > self._must_answer_by:
                return span == range(self.size)
            await rebuild.wait(until=self._must_answer_by)
        return True

    async def pieces(self, span: range) -> AsyncIterator[Bytes]:
        rebuild = self._rebuild
        assert rebuild
        position = span.start
        must_speak_by = time.monotonic() + PATIENCE
        while position < span.stop:
            rebuild.raise_if_failed()
            if rebuild.is_checked:
                ready = span.stop - position
            else:
                at_hand = min(rebuild.made, span.stop - 1) - position  # The very last byte always waits.
                ready = at_hand - RESERVE
                if ready <= 0 and time.monotonic() >= must_speak_by:
                    ready = min(at_hand, 1)
                    must_speak_by = time.monotonic() + PATIENCE
            if ready <= 0:
                await rebuild.wait(until=must_speak_by)
                yield b""  # So that a hang-up is noticed.
                continue
            piece = await on_thread(rebuild.read, position, min(ready, PIECE_SIZE))
            yield piece
            position += len(piece)
            must_speak_by = time.monotonic() + PATIENCE

    async def close(self) -> None:
        await (self._rebuilds.leave(self._rebuild) if self._rebuild else on_thread(self._file.release))
