"""This finds what is sent for a path: the file that lies there, a wheel's metadata, or the zip of a `.whl2`."""

import os
from contextlib import closing

from ...._errors import OperationError, Wheel2Error, os_errors
from ...._limits import Limits
from ...._support.content import PIECE_SIZE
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

    def cached(self, path: str) -> Body | None:
        """The usual request is for a zip that is in the cache. For that, its `.whl2` need not even be opened."""
        known = self._listings.if_unchanged(path)
        return self._from_cache(known) if known and self._folder.locate(path + "2") else None

    @os_errors()
    def find(self, path: str) -> Body | None:
        file = self._folder.open_either(path)
        if file is None:
            return None
        if file.served_path == path:
            return _file_body(file, _MEDIA_TYPES.get(os.path.splitext(path)[1], BINARY))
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
            return MemoryBody(read_wheel_metadata(file, self._limits), _MEDIA_TYPES[".metadata"])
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
        return GrowingBody(self._rebuilds, _key(listing), file, listing)

    def _from_cache(self, listing: Listing) -> Body | None:
        entry = self._cache.open(_key(listing))
        if entry and entry.size == listing.size:
            return _stored(FileBody(entry, listing.path, listing.sha256, BINARY, entry.close))
        if entry:
            entry.close()
        return None


def _key(listing: Listing) -> str:
    """With the name in the key, a wheel cannot pass for another by claiming its hash."""
    return f"{listing.filename} {listing.sha256} {listing.metadata_sha256}"


def _file_body(file: OpenFile, media_type: str) -> Body:
    """It takes `file` over."""
    tag = sha256_of(file.stamp.encode())[:32]
    return _stored(FileBody(file, file.served_path, tag, media_type, file.release))


def _stored(body: FileBody) -> Body:
    """A small file is read at once, which spares its reply a second visit to a thread."""
    if body.size > PIECE_SIZE:
        return body
    with closing(body):
        return MemoryBody(body.read(0, body.size), body.media_type, body.tag)
