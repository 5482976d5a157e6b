"""Rebuilt zips on disk, of which the least recently used are dropped when there are too many.

The folder is the whole state, so a restart loses nothing and several servers can share it. An entry gets its name only
once it is complete, and its time of modification says when it was last used. Its file holds the content and then a
checksum for each section of that, so any part can be checked before it is sent.
"""

import os
import re
import shutil
import sys
import tempfile
import threading
import time
import zlib
from collections.abc import Callable, Hashable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from ...._errors import OperationError, Wheel2Error, from_os_error, os_errors
from ...._support.content import PIECE_SIZE, Content, PieceReader
from ...._support.input import Input, StrPath
from ...._support.output import is_temporary, make_folders, new_file
from ....codec._limits import KIB
from ..listing import stamp_of
from . import log

# Nothing else in the folder is counted or deleted, in case it was somebody's own.
_ENTRY = re.compile(r"[0-9a-f]{64}\.cached")
# A file takes at least one block of the disk.
_BLOCK = 4 * KIB
# A half-written entry that is this many seconds old was left by a server that got killed.
_ABANDONED = 3600

_SECTION = PIECE_SIZE
_CHECKSUM_SIZE = 4
_RECENT_SECONDS = 10


class _Recent:
    """A set that is emptied every few seconds."""

    def __init__(self) -> None:
        self._items: set[Hashable] = set()
        self._until = 0.0

    def now(self) -> set[Hashable]:
        if time.monotonic() >= self._until:
            self._items, self._until = set(), time.monotonic() + _RECENT_SECONDS
        return self._items


class _Entry(Input):
    """The content of an entry, for one thread at a time. A read that fails or finds damage tells `discard`, and raises.

    Checking takes nearly as long as sending. So a section that has just passed is trusted while its file's times stay
    the same: it comes from the system's memory then, and not from the disk.
    """

    size: int

    def __init__(self, file: str, passed: _Recent, discard: Callable[[str, Wheel2Error], None]) -> None:
        self._stream = open(file, "rb", buffering=0)  # noqa: SIM115 - closed by `close`
        self._location, self._passed, self._discard = file, passed, discard
        total = self._stream.seek(0, os.SEEK_END)
        self.size = max(total - _CHECKSUM_SIZE * (total // (_SECTION + _CHECKSUM_SIZE) + 1), 0)
        self._latest = -1, b""

    def read(self, position: int, size: int) -> bytes:
        end, parts = min(position + size, self.size), []
        while position < end:
            number, skipped = divmod(position, _SECTION)
            parts.append(self.section(number)[skipped : skipped + end - position])
            position = (number + 1) * _SECTION
        return b"".join(parts)

    def section(self, number: int) -> bytes:
        if self._latest[0] != number:
            try:
                self._latest = number, self._checked(number)
            except OSError as error:
                self._discard(self._location, from_os_error(error))
                raise OperationError("io", "its entry in the cache has failed") from error
        return self._latest[1]

    def close(self) -> None:
        self._stream.close()

    def _checked(self, number: int) -> bytes:
        state = stamp_of(os.fstat(self._stream.fileno())), self._location, number
        size, passed = min(_SECTION, self.size - number * _SECTION), self._passed.now()
        self._stream.seek(number * _SECTION)
        data = self._stream.read(size)
        if state not in passed or len(data) != size:
            self._stream.seek(self.size + number * _CHECKSUM_SIZE)
            if self._stream.read(_CHECKSUM_SIZE) != _checksum(self._location, number, data):
                raise OSError("it does not match its checksums")
            passed.add(state)
        return data


def _checksum(file: str, number: int, section: bytes) -> bytes:
    """It also covers where the section belongs."""
    place = zlib.crc32(f"{os.path.basename(file)} {number}".encode())
    return zlib.crc32(section, place).to_bytes(_CHECKSUM_SIZE)


class Cache:
    """The caller chooses keys so that what one stands for can never change. The methods block.

    Only reading a large entry can raise. An entry that has failed is missing from then on, until it is stored again.
    """

    def __init__(self, folder: StrPath | None, size: int) -> None:
        self.folder = os.path.abspath(_users_folder() if folder is None else folder)
        self._size = size
        self._lock = threading.Lock()
        #: How many bytes may be added before the folder is listed again.
        self._allowance = 0
        self._is_failing = False
        #: The files of entries that have failed, and could not be deleted.
        self._discarded: set[str] = set()
        self._marked, self._passed = _Recent(), _Recent()
        if size and folder is not None and not os.path.isdir(folder):
            make_folders(self.folder)  # A folder that was asked for by name should fail at the start, if at all.

    def open(self, key: str) -> Input | None:
        file = self._file(key)
        if not self._size or file in self._discarded:
            return None
        try:
            entry = _Entry(file, self._passed, self._discard)
        except OSError:
            return None
        if file not in self._marked.now():  # Not at each use, because new times have every section checked again.
            self._marked.now().add(file)
            _mark_as_used(file)
        try:
            entry.section(0)
        except Wheel2Error:
            entry.close()
            return None
        return entry

    def store(self, key: str, content: Content) -> None:
        """Keep `content` if there is room for it, or if room can be made."""
        if not self._size:
            return
        with self._lock:
            try:
                with os_errors():
                    self._store(self._file(key), content)
                self._is_failing = False
            except Wheel2Error as error:
                if not self._is_failing:
                    log.warn("write to the cache", self.folder, error)
                self._is_failing = True
                self._allowance = 0

    def _discard(self, file: str, error: Wheel2Error) -> None:
        log.warn("use the cache's entry", file, error)
        if not _delete(file):
            self._discarded.add(file)

    def _store(self, file: str, content: Content) -> None:
        make_folders(self.folder)
        numbers = range(content.size // _SECTION + 1)
        needed = _on_disk(content.size + len(numbers) * _CHECKSUM_SIZE)
        is_allowed = needed <= self._allowance
        if not (is_allowed or self._make_room(needed)):
            return
        self._allowance -= needed
        with new_file(file, force=True) as output:
            reader, checksums = PieceReader(content.pieces()), []
            for number in numbers:
                section = b"".join(reader.pieces(_SECTION))
                output.write(section)
                checksums.append(_checksum(file, number, section))
            output.write(b"".join(checksums))
        self._discarded.discard(file)
        _mark_as_used(file)
        if not is_allowed:
            self._make_room(0)  # Another server may have taken the same room meanwhile.

    def _make_room(self, needed: int) -> bool:
        """Delete entries until `needed` bytes fit. If they never could, delete only what is over the size."""
        entries = self._entries()
        used = sum(size for _, size, _ in entries)
        room = min(self._size, self._share_of_disk(used))
        fits = needed <= room
        # Listing a large cache takes long, so each listing frees one percent for the small entries that follow.
        spare = min(room // 100, room - needed) if needed and fits else 0
        wanted = room - spare - needed if fits else room
        for _, size, file in sorted(entries):
            if used <= wanted:
                break
            if _delete(file):
                used -= size
        self._allowance = min(room - used, needed + room // 100)
        return used + needed <= room

    def _entries(self) -> list[tuple[int, int, str]]:
        """The time of last use, the size and the path of each entry."""
        entries = []
        for name in os.listdir(self.folder):
            file = os.path.join(self.folder, name)
            with suppress(FileNotFoundError):  # Another server has deleted it.
                if _ENTRY.fullmatch(name):
                    status = os.stat(file)
                    entries.append((status.st_mtime_ns, _on_disk(status.st_size), file))
                elif is_temporary(name) and os.stat(file).st_mtime < time.time() - _ABANDONED:
                    _delete(file)
        return entries

    def _share_of_disk(self, used: int) -> int:
        """Rebuilds need temporary files. If those are on the same disk, the cache leaves half of the room to them."""
        room = used + shutil.disk_usage(self.folder).free
        is_shared = os.stat(self.folder).st_dev == os.stat(tempfile.gettempdir()).st_dev
        return room // 2 if is_shared else room

    def _file(self, key: str) -> str:
        return os.path.join(self.folder, sha256(os.fsencode(key)).hexdigest() + ".cached")


def _on_disk(size: int) -> int:
    return max(size, _BLOCK)


def _mark_as_used(file: str) -> None:
    now = time.time_ns()  # The file system's own clock is too coarse to tell two quick uses apart.
    with suppress(OSError):
        os.utime(file, ns=(now, now))


def _delete(file: str) -> bool:
    try:
        Path(file).unlink(missing_ok=True)
    except OSError:  # Windows keeps a file that is being sent.
        return False
    return True


def _users_folder() -> str:
    if sys.platform == "win32":
        base = os.environ.get("LOCALAPPDATA") or "~/AppData/Local"
    elif sys.platform == "darwin":
        base = "~/Library/Caches"
    else:
        base = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return os.path.join(os.path.expanduser(base), "wheel2")
