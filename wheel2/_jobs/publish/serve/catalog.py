"""Which files of the folder belong to which project, by their names alone, kept up to date.

A thread looks at the times of each folder every few seconds, and lists only the folders that have changed. That works
on every system, and on network disks, which send no notice of a change.
"""

import json
import os
import threading
import time
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from ...._errors import MalformedError, Wheel2Error, from_os_error
from ...._support.spool import Spool
from .. import listing
from . import log
from .cache import Cache

# The seconds between rounds. A large mirror gets the longer pause, with which a change still shows within ten.
_SHORTEST_PAUSE, _LONGEST_PAUSE = 1, 5
# Some file systems keep times in steps of two seconds, so a second change this soon may leave the times as they are.
_SETTLED_AFTER_NS = 2_500_000_000

# Fewer folders than this are listed in a moment, and get no snapshot.
_MANY_FOLDERS = 5000
_SECONDS_BETWEEN_SNAPSHOTS = 60

_MISNAMED = MalformedError("index-file-name", "it is on no page, because its name is not that of a wheel")

# Each line of a snapshot holds this many folders. One JSON text for all would double the server's memory.
_FOLDERS_PER_LINE = 1000


class Seen(NamedTuple):
    """What one folder held. A converted wheel goes by the name of its zip."""

    #: Its inode and times. Empty if the folder must be listed again, whatever those say.
    stamp: tuple[int, ...] = ()
    folders: tuple[str, ...] = ()
    files: tuple[str, ...] = ()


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
        #: The paths by project. Those of sdists whose names fit several projects are apart, under each of them.
        self._paths: defaultdict[str, set[str]] = defaultdict(set)
        self._doubtful_paths: defaultdict[str, set[str]] = defaultdict(set)
        self._watcher: threading.Thread | None = None
        #: Ends the watcher. Each has its own, and there is none while nothing is watched.
        self._stop: threading.Event | None = None
        #: Set once the whole folder has been seen, if only before a restart.
        self.ready = threading.Event()

    def projects(self) -> tuple[str, ...]:
        with self._lock:
            return tuple(self._paths)

    def doubtful_projects(self) -> list[str]:
        """Those that are not among the `projects`, and exist only if the contents of an sdist say so."""
        with self._lock:
            return [project for project in self._doubtful_paths if project not in self._paths]

    def paths_of(self, project: str) -> list[str]:
        with self._lock:
            return sorted([*self._paths.get(project, ()), *self._doubtful_paths.get(project, ())])

    def count(self) -> int:
        """About how many wheels and sdists there are."""
        with self._lock:
            return sum(map(len, [*self._paths.values(), *self._doubtful_paths.values()]))

    def has_gaps(self) -> bool:
        """Whether a folder could not be listed, so that a project may be there unseen."""
        return bool(self._unreadable)

    def start(self) -> None:
        """Begin to watch the folder, unless that is going on."""
        with self._lock:
            if self._stop is None:
                self.ready.clear()
                self._stop = threading.Event()
                self._watcher = threading.Thread(
                    target=self._watch, args=(self._watcher, self._stop), name="wheel2-catalog", daemon=True
                )
                self._watcher.start()

    def close(self) -> None:
        """Stop watching, until the next `start`."""
        stop, self._stop = self._stop, None  # Without the lock, because the garbage collector may be the caller.
        if stop:
            stop.set()

    def refresh(self, stop: threading.Event | None = None) -> None:
        if not os.path.isdir(self._root):  # Every request fails meanwhile. Once it is back, no project may be missing.
            return
        visited = set()
        waiting = [""]
        while waiting and not (stop and stop.is_set()):
            folder = waiting.pop()
            visited.add(folder)
            before = self._seen.get(folder, _NOTHING)
            now = self._look(folder, before)
            if now != before:
                self._record(folder, now)
                self._is_saved = False
            waiting += [f"{folder}{name}/" for name in now.folders]
        if not waiting:
            for folder in self._seen.keys() - visited:
                self._record(folder, _NOTHING)
                del self._seen[folder]
            self._unreadable &= visited
            self.ready.set()

    def save(self) -> bool:
        """Returns whether a snapshot was called for."""
        if self._is_saved or len(self._seen) < _MANY_FOLDERS:
            return False
        with suppress(Wheel2Error):  # Without one, a restart is only slower.
            _save_snapshot(self._cache, self._root, self._seen)
        self._is_saved = True
        return True

    def load(self) -> None:
        """Begin from the snapshot, if there is one. The next round finds what has changed since."""
        for folder, seen in _load_snapshot(self._cache, self._root).items():
            self._record(folder, seen)
        if self._seen:
            self.ready.set()

    def _watch(self, earlier_watcher: threading.Thread | None, stop: threading.Event) -> None:
        if earlier_watcher:
            earlier_watcher.join()
        else:
            self.load()
        pause = next_snapshot = 0.0
        while not stop.wait(pause):
            started = time.monotonic()
            self.refresh(stop)
            pause = min(max(10 * (time.monotonic() - started), _SHORTEST_PAUSE), _LONGEST_PAUSE)
            if started >= next_snapshot and not stop.is_set() and self.save():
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
            self._unreadable.discard(folder)
            return _NOTHING
        except OSError as error:
            if folder not in self._unreadable:
                self._unreadable.add(folder)
                log.warn("list", folder or ".", from_os_error(error))
            return before._replace(stamp=())
        self._unreadable.discard(folder)
        return Seen(stamp if is_settled else (), tuple(folders), tuple(files))

    def _record(self, folder: str, now: Seen) -> None:
        before = self._seen.get(folder, _NOTHING)
        self._seen[folder] = now
        present = set(now.files)
        for name in present.symmetric_difference(before.files):
            projects = listing.projects_of(name)
            if not projects and name in present and listing.is_candidate(name):
                log.warn("serve", folder + name, _MISNAMED)
            paths = self._paths if len(projects) == 1 else self._doubtful_paths
            with self._lock:
                for project in projects:
                    if name in present:
                        paths[project].add(folder + name)
                    else:
                        paths[project].remove(folder + name)
                        if not paths[project]:
                            del paths[project]


def _stamp(location: str) -> tuple[int, int, int]:
    status = os.stat(location)
    # On Windows, `st_ctime` is when the folder was made.
    return status.st_ino, status.st_mtime_ns, max(status.st_mtime_ns, status.st_ctime_ns)


def _list(location: str) -> tuple[list[str], set[str]]:
    """Links to folders are passed over. What they lead to is either found under its real path, or not to be served."""
    folders, files = [], set()
    with os.scandir(location) as entries:
        for entry in entries:
            if not listing.is_searched(entry.name):
                continue
            if entry.is_dir(follow_symlinks=False):
                folders.append(entry.name)
            elif entry.name.endswith(".whl2") and listing.projects_of(entry.name):
                files.add(entry.name.removesuffix("2"))
            elif entry.name.lower().endswith(listing.SUFFIXES):
                files.add(entry.name)
    return folders, files


def _save_snapshot(cache: Cache, root: str, folders: Mapping[str, Seen]) -> None:
    """Keep a large mirror's catalog in the cache, so that a restart can answer before it has listed the mirror."""
    remaining = iter(folders.items())
    with Spool() as spool:
        while some := dict(islice(remaining, _FOLDERS_PER_LINE)):
            spool.append(json.dumps(some).encode() + b"\n")
        cache.store(_snapshot_key(root), spool.span(0, spool.size))


def _load_snapshot(cache: Cache, root: str) -> dict[str, Seen]:
    """Empty unless all that was saved is sound. Without a snapshot, a restart is only slower."""
    folders: dict[str, Seen] = {}
    rest = b""
    with suppress(Wheel2Error, ValueError, TypeError, AttributeError):
        if entry := cache.open(_snapshot_key(root)):
            with entry:
                for piece in entry.pieces():
                    *lines, rest = (rest + piece).split(b"\n")
                    for line in lines:
                        folders |= {folder: Seen(*map(tuple, seen)) for folder, seen in json.loads(line).items()}
        return {} if rest else folders
    return {}


def _snapshot_key(root: str) -> str:
    return f"catalog 2 of {root}"
