"""This keeps rebuilt zips on disk, and drops the least recently used when there are too many.

The folder is the whole state, so a restart loses nothing and several servers can share it. An entry gets its name only
once it is complete, and its time of modification says when it was last used.
"""

import os
import re
import shutil
import sys
import tempfile
import threading
import time
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from ...._errors import Wheel2Error, os_errors
from ...._limits import KIB
from ...._support.content import Content
from ...._support.input import FileInput, StrPath
from ...._support.output import is_temporary, make_folders, new_file
from . import log

# Nothing else in the folder is counted or deleted, in case it was somebody's own.
_ENTRY = re.compile(r"[0-9a-f]{64}\.cached")
# A file takes at least one block of the disk.
_BLOCK = 4 * KIB
# A half-written entry that is this many seconds old was left by a server that got killed.
_ABANDONED = 3600


class _Entry(FileInput):
    def check_unchanged(self) -> None:
        """Each use changes an entry's time, but nothing changes its bytes."""


class Cache:
    """The caller chooses keys so that what one stands for can never change. No fault of the disk is ever raised."""

    def __init__(self, folder: StrPath | None, size: int) -> None:
        self.folder = os.path.abspath(_users_folder() if folder is None else folder)
        self._size = size
        self._lock = threading.Lock()
        #: How many bytes may be added before the folder is listed again.
        self._allowance = 0
        self._is_failing = False
        if size and folder is not None and not os.path.isdir(folder):
            make_folders(self.folder)  # A folder that was asked for by name should fail at the start, if at all.

    def open(self, key: str) -> FileInput | None:
        file = self._file(key)
        try:
            input = _Entry(file) if self._size else None
        except Wheel2Error:
            return None
        if input:
            _mark_as_used(file)
        return input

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

    def _store(self, file: str, content: Content) -> None:
        make_folders(self.folder)
        needed = _on_disk(content.size)
        is_allowed = needed <= self._allowance
        if not (is_allowed or self._make_room(needed)):
            return
        self._allowance -= needed
        with new_file(file, force=True) as output:
            for piece in content.pieces():
                output.write(piece)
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
