"""What the server says about each file, read when it is first asked for and remembered until the file changes."""

import json
import threading
import zipfile
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ...._errors import LimitError, MalformedError, OperationError, Wheel2Error, explained, os_errors
from ...._findings import Report
from ...._model.optional import ORIGIN_TYPES
from ...._support.content import Content
from ...._zip.source import ZipSource
from ....codec import PREAMBLE, Limits
from ....codec._framing import is_zip
from ....codec._limits import MIB
from ...convert.original import require_origin
from ...sources import open_whl2
from .. import sdists
from ..listing import Listing, check_name
from . import log
from .cache import Cache
from .folder import Folder, OpenFile

# Each takes some 700 bytes.
_MOST_REMEMBERED = 50_000
# From this size on, hashing a file takes longer than fetching its hash from the cache after a restart.
_WORTH_CACHING = MIB


class Listings:
    """A converted wheel is listed as its zip, and goes by the path of that. Threads may share one of these."""

    def __init__(self, folder: Folder, cache: Cache, limits: Limits) -> None:
        self._folder = folder
        self._cache = cache
        self._limits = limits
        self._lock = threading.Lock()
        self._known: OrderedDict[str, Listing] = OrderedDict()
        #: The stamp of each file that has proved bad, and the error's class, code and text.
        self._refused: dict[str, tuple[str, type[Wheel2Error], str, str]] = {}

    def find(self, path: str, stop: threading.Event | None = None) -> Listing | None:
        """None if the file is gone or cannot be listed. Raises if it cannot be read, or if `stop` is set meanwhile."""
        if known := self.if_unchanged(path):
            return known
        file = self._folder.open_either(path)
        if file is None:
            return None
        file.stop = stop
        try:
            return self.of_file(path, file)
        except Wheel2Error as error:
            if _is_lasting(error):
                return None
            raise
        finally:
            file.release()

    def if_unchanged(self, path: str) -> Listing | None:
        """What is remembered, if it still holds. The file is not opened."""
        return self._recall(path, self._folder.stamp_of_either(path)) if path in self._known else None

    def of_file(self, path: str, file: OpenFile) -> Listing:
        """Raises why the file cannot be listed."""
        with self._unless_refused(file):
            listing = self._recall(path, file.stamp)
            if listing is None:
                _check_suffix(file)
                listing = self._read_plain(file) if file.served_path == path else self._read_converted(path, file)
                self._remember(listing)
            return listing

    def refuse(self, file: OpenFile, error: Wheel2Error) -> None:
        """Log an error. If it is the file's fault, leave the file out until it changes, and log nothing more."""
        with self._lock:
            if _is_lasting(error):
                refusal = file.stamp_with_base, type(error), error.code, str(error)
                if self._refused.get(file.served_path) == refusal:
                    return
                self._refused[file.served_path] = refusal
                self._known.pop(file.served_path.removesuffix("2"), None)
        log.warn("serve", file.served_path, error)

    @contextmanager
    def _unless_refused(self, file: OpenFile) -> Iterator[None]:
        refusal = self._refused.get(file.served_path)
        if refusal and refusal[0] == file.stamp_with_base:
            _, kind, code, message = refusal
            raise explained(kind(code, message))
        try:
            with os_errors():
                yield
        except Wheel2Error as error:
            self.refuse(file, error)
            raise

    def _recall(self, path: str, stamp: str | None) -> Listing | None:
        with self._lock:
            listing = self._known.get(path)
            if listing is None or listing.stamp != stamp:
                return None
            self._known.move_to_end(path)
            return listing

    def _remember(self, listing: Listing) -> None:
        with self._lock:
            self._known[listing.path] = listing
            if len(self._known) > _MOST_REMEMBERED:
                self._known.popitem(last=False)

    def _read_converted(self, path: str, file: OpenFile) -> Listing:
        with open_whl2(file, self._limits, 1, ORIGIN_TYPES) as wheel:
            check_name(file.name or "", wheel)
            metadata, recorded = wheel.metadata, require_origin(wheel)
        return Listing.of(path, file.stamp, recorded.size, recorded.sha256.hex(), metadata)

    def _read_plain(self, file: OpenFile) -> Listing:
        key = f"listing 2 of {self._folder.root}/{file.served_path} at {file.stamp} within {self._limits}"
        if file.size >= _WORTH_CACHING and (cached := self._cache.open(key)):
            with cached, suppress(Wheel2Error, ValueError, TypeError):  # A bad entry is made again.
                return Listing(*json.loads(b"".join(cached.pieces())))

        is_wheel = file.served_path.endswith(".whl")
        metadata = self._metadata_of_zip(file) if is_wheel else self._metadata_of_sdist(file)
        listing = Listing.of(file.served_path, file.stamp, file.size, file.sha256().hex(), metadata)
        if file.size >= _WORTH_CACHING:
            self._cache.store(key, Content.of(json.dumps(listing).encode()))
        return listing

    def _metadata_of_zip(self, file: OpenFile) -> bytes:
        """A zip that wheel2 refuses is still listed, since pip may take it. Half a zip is not."""
        try:
            return read_wheel_metadata(file, self._limits)
        except Wheel2Error as error:
            if isinstance(error, OperationError) or not zipfile.is_zipfile(sdists.as_stream(file)):
                raise
            return b""

    def _metadata_of_sdist(self, file: OpenFile) -> bytes:
        """One that is over a limit is still listed, as a zip is."""
        try:
            metadata = sdists.read_pkg_info(file, self._limits, whole=False)
        except LimitError:
            return b""
        if metadata is None:
            raise MalformedError("index-sdist", "it is only named like an sdist, so it is on no page")
        return metadata


def read_wheel_metadata(file: OpenFile, limits: Limits) -> bytes:
    """The `METADATA` of a zip or a `.whl2`, which must be what its name says."""
    _check_suffix(file)
    with (
        ZipSource(file, limits, Report()) if file.served_path.endswith(".whl") else open_whl2(file, limits, 1) as wheel
    ):
        check_name(file.name or "", wheel)
        return wheel.metadata


def _check_suffix(file: OpenFile) -> None:
    head = file.read(0, len(PREAMBLE))
    if file.served_path.endswith(".whl") and head == PREAMBLE:
        raise MalformedError("index-file-name", "it is a .whl2, so its name must end with .whl2")
    if file.served_path.endswith(".whl2") and is_zip(head):
        raise MalformedError("index-file-name", "it is a zip, so its name must end with .whl")


def _is_lasting(error: Wheel2Error) -> bool:
    return not isinstance(error, OperationError) or error.code == "not-original"
