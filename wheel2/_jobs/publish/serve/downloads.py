"""What is sent for a path: the file that lies there, a wheel's metadata, or the zip of a `.whl2`."""

import os
import time
from collections.abc import Callable

from ...._errors import OperationError, Wheel2Error, os_errors
from ...._support.content import PIECE_SIZE
from ...._support.input import Input
from ....codec import Limits
from ..listing import Listing, sha256_of
from .cache import Cache
from .folder import Folder, OpenFile
from .growing import GrowingBody
from .listings import Listings, read_wheel_metadata
from .rebuilds import Rebuilds
from .replies import BINARY, Body, FileBody, MemoryBody

# Not from `mimetypes`, whose answers differ from one machine to the next.
_MEDIA_TYPES = {".html": "text/html", ".json": "application/json", ".txt": "text/plain", ".metadata": "text/plain"}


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
            tag, media_type = sha256_of(file.stamp.encode())[:32], _MEDIA_TYPES.get(os.path.splitext(path)[1], BINARY)
            return _dated(_stored(file, path, tag, media_type, file.release), file.stamp)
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

    def _zip_of(self, path: str, file: OpenFile) -> Body:
        listing = self._listings.of_file(path, file)
        if cached := self._from_cache(listing):
            file.release()
            return cached
        return _dated(GrowingBody(self._rebuilds, _key(listing), file, listing), listing.stamp)

    def _from_cache(self, listing: Listing) -> Body | None:
        entry = self._cache.open(_key(listing))
        if entry and entry.size == listing.size:
            return _dated(_stored(entry, listing.path, listing.sha256, BINARY, entry.close), listing.stamp)
        if entry:
            entry.close()
        return None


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
