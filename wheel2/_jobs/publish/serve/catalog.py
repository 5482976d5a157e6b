"""This knows which files of the folder belong to which project, by their names alone, and keeps that up to date.

A thread looks at the times of each folder every few seconds, and lists only the folders that have changed. That works
on every system, and on network disks, which send no notice of a change.
"""

import os
import re
import threading
import time
from collections import defaultdict
from contextlib import suppress

from ...._chunks.header import normalize
from ...._errors import Wheel2Error, from_os_error
from .. import sdists
from . import log, snapshot
from .cache import Cache
from .folder import is_visible
from .snapshot import Seen

# The seconds between rounds. A large mirror gets the longer pause, with which a change still shows within ten.
_SHORTEST_PAUSE, _LONGEST_PAUSE = 1, 5
# Some file systems keep times in steps of two seconds, so a second change this soon may leave the times as they are.
_SETTLED_AFTER_NS = 2_500_000_000

_SUFFIXES = (".whl", ".whl2", *sdists.SUFFIXES)
# Only a first look, and a quick one. A name is checked in full when its file is read.
_WHEEL_NAME = re.compile(r"([A-Za-z0-9][\w.]*)(?:-[\w.+!]+){4,6}\.whl", re.ASCII)

# Fewer folders than this are listed in a moment, and get no snapshot.
_MANY_FOLDERS = 5000
_SECONDS_BETWEEN_SNAPSHOTS = 60

_NOTHING = Seen()


class Catalog:
    def __init__(self, root: str, cache: Cache) -> None:
        self._root = root
        self._cache = cache
        self._is_saved = True
        self._unreadable: set[str] = set()
        #: By the folder's path, which is empty or ends with `/`.
        self._seen: dict[str, Seen] = {}
        self._lock = threading.Lock()
        self._paths: defaultdict[str, set[str]] = defaultdict(set)
        self._watcher: threading.Thread | None = None
        self._closed = threading.Event()
        #: Set once the whole folder has been seen, if only before a restart.
        self.ready = threading.Event()

    def projects(self) -> tuple[str, ...]:
        with self._lock:
            return tuple(self._paths)

    def paths_of(self, project: str) -> list[str]:
        with self._lock:
            return sorted(self._paths.get(project, ()))

    def start(self) -> None:
        """Begin to watch the folder, unless that has begun."""
        with self._lock:
            if self._watcher is None:
                self._watcher = threading.Thread(target=self._watch, name="wheel2-catalog", daemon=True)
                self._watcher.start()

    def close(self) -> None:
        self._closed.set()

    def refresh(self) -> None:
        unvisited = set(self._seen)
        waiting = [""]
        while waiting and not self._closed.is_set():
            folder = waiting.pop()
            unvisited.discard(folder)
            before = self._seen.get(folder, _NOTHING)
            now = self._look(folder, before)
            if now != before:
                self._record(folder, now)
                self._is_saved = False
            waiting += [f"{folder}{name}/" for name in now.folders]
        if not waiting:
            for folder in unvisited:
                self._record(folder, _NOTHING)
                del self._seen[folder]
            self.ready.set()

    def save(self) -> bool:
        """Returns whether a snapshot was called for."""
        if self._is_saved or len(self._seen) < _MANY_FOLDERS or self._closed.is_set():
            return False
        with suppress(Wheel2Error):  # Without one, a restart is only slower.
            snapshot.save(self._cache, self._root, self._seen)
        self._is_saved = True
        return True

    def load(self) -> None:
        """Begin from the snapshot, if there is one. The next round finds what has changed since."""
        with suppress(Wheel2Error, ValueError):
            for folder, seen in snapshot.load(self._cache, self._root):
                self._record(folder, seen)
            if self._seen:
                self.ready.set()

    def _watch(self) -> None:
        self.load()
        pause = next_snapshot = 0.0
        while not self._closed.wait(pause):
            started = time.monotonic()
            self.refresh()
            pause = min(max(10 * (time.monotonic() - started), _SHORTEST_PAUSE), _LONGEST_PAUSE)
            if started >= next_snapshot and self.save():
                next_snapshot = started + _SECONDS_BETWEEN_SNAPSHOTS

    def _look(self, folder: str, before: Seen) -> Seen:
        location = f"{self._root}/{folder}"
        try:
            if before.stamp and before.stamp == _stamp(location):
                return before
            started = time.time_ns()
            folders, files = _list(location)
            stamp = _stamp(location)
            is_settled = started - stamp[-1] > _SETTLED_AFTER_NS
            if not is_settled:
                # A listing can miss both names of a wheel that is being converted, but two listings cannot.
                files |= _list(location)[1]
        except (FileNotFoundError, NotADirectoryError):
            return _NOTHING
        except OSError as error:
            if folder not in self._unreadable:
                self._unreadable.add(folder)
                log.warn("list", folder or ".", from_os_error(error))
            return before._replace(stamp=())
        return Seen(stamp if is_settled else (), tuple(folders), tuple(files))

    def _record(self, folder: str, now: Seen) -> None:
        before = self._seen.get(folder, _NOTHING)
        self._seen[folder] = now
        present = set(now.files)
        for name in present.symmetric_difference(before.files):
            if project := _project_of(name):
                with self._lock:
                    if name in present:
                        self._paths[project].add(folder + name)
                    else:
                        self._paths[project].remove(folder + name)
                        if not self._paths[project]:
                            del self._paths[project]


def _stamp(location: str) -> tuple[int, int, int]:
    status = os.stat(location)
    # On Windows, `st_ctime` is when the folder was made.
    return status.st_ino, status.st_mtime_ns, max(status.st_mtime_ns, status.st_ctime_ns)


def _list(location: str) -> tuple[list[str], set[str]]:
    """Links to folders are passed over. What they lead to is either found under its real path, or not to be served."""
    folders, files = [], set()
    with os.scandir(location) as entries:
        for entry in entries:
            if not is_visible(entry.name):
                continue
            if entry.is_dir(follow_symlinks=False):
                folders.append(entry.name)
            elif entry.name.endswith(_SUFFIXES):
                files.add(entry.name.removesuffix("2") if entry.name.endswith(".whl2") else entry.name)
    return folders, files


def _project_of(filename: str) -> str | None:
    if wheel := _WHEEL_NAME.fullmatch(filename):
        return normalize(wheel[1])
    parts = sdists.split_name(filename)
    return normalize(parts[0]) if parts else None
