"""The only way to the served files, which leads to nothing that is hidden or outside the folder."""

import errno
import os
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate

from ...._errors import OperationError, from_os_error, os_errors, quote
from ...._support.disk import look
from ...._support.input import BASE_SUFFIX, FileInput, Input, StrPath
from ..listing import is_visible, stamp_of
from . import log

# As on Linux. Looking for links in a longer one would only cost time.
_LONGEST_PATH = 4096
_ABSENT = (errno.ENOENT, errno.ENOTDIR, errno.ENAMETOOLONG, errno.ELOOP, errno.EINVAL)


class OpenFile(Input):
    """A file that stays whole if its name is deleted, or is given to another file.

    A reader closes its input when it is done. Here that does nothing, so several may read the file before `release`.
    """

    size: int
    #: Once this is set, reading fails, so that nobody has to wait for the end of a long hash.
    stop: threading.Event | None = None

    def __init__(self, served_path: str, real_path: str) -> None:
        self._input = FileInput(real_path)
        self._base: OpenFile | None = None
        try:
            with os_errors(served_path):
                status = os.stat(real_path if self._input.file is None else self._input.file)
                # Now, because the way back may delete it while a rebuild waits. A link could lead out of the folder.
                base = look(real_path + BASE_SUFFIX, follow=False) if served_path.endswith(".whl2") else None
                if base and stat.S_ISREG(base.st_mode):
                    self._base = OpenFile(served_path + BASE_SUFFIX, real_path + BASE_SUFFIX)
        except OperationError:
            self._input.close()
            raise
        self.served_path = served_path
        self.real_path = real_path
        self.name = served_path.rpartition("/")[2]
        self.size = status.st_size
        self.stamp = stamp_of(status)
        #: A verdict on a delta holds only while its base stays the same too.
        self.stamp_with_base: str = f"{self.stamp} {self._base.stamp}" if self._base else self.stamp

    def read(self, position: int, size: int) -> bytes:
        if self.stop and self.stop.is_set():
            raise OperationError("busy", "the server is stopping")
        return self._input.read(position, size)

    def open_base(self) -> Input | None:
        return self._base

    def check_unchanged(self) -> None:
        self._input.check_unchanged()

    def release(self) -> None:
        self._input.close()
        if self._base:
            self._base.release()


class Folder:
    """Paths are relative to `root`, with `/` between their parts. An error of the disk is logged and raised."""

    def __init__(self, root: StrPath) -> None:
        self.root = os.path.abspath(root)
        os.scandir(root).close()  # To fail in the system's words if it is not a folder that can be read.

    def locate(self, path: str) -> str | None:
        """Where a regular file really lies. None if there is none, or none that may be served."""
        parts = path.split("/")
        if len(path) > _LONGEST_PATH or not all(map(is_visible, parts)):
            return None
        with self._unless_absent(path):
            real = self._follow_links(parts)
            if any(name and name.lower().endswith(".whl2" + BASE_SUFFIX) for name in (path, real)):
                return None  # It may be all that is left of a wheel that was taken down.
            return real if real and stat.S_ISREG(os.stat(real).st_mode) else None
        return None

    def has(self, path: str) -> bool:
        """Whether anything is there, even if it may not be served."""
        return self._stamp(path) is not None

    def open(self, path: str) -> OpenFile | None:
        real = self.locate(path)
        if real is None:
            return None
        try:
            return OpenFile(path, real)
        except OperationError as error:
            if error.code == "not-found":
                return None
            log.warn("serve", path, error)
            raise

    def open_either(self, path: str) -> OpenFile | None:
        """The file at `path` or, for a `.whl` that is not there, its `.whl2`."""
        if not path.endswith(".whl"):
            return self.open(path)
        # A conversion makes one name before it deletes the other, so three tries cannot all miss.
        return self.open(path) or self.open(path + "2") or self.open(path)

    def stamp_of_either(self, path: str) -> str | None:
        """The stamp that `open_either` would find, at far less cost. It is only good for comparing."""
        return self._stamp(path) or self._stamp(path + "2")

    def _stamp(self, path: str) -> str | None:
        with self._unless_absent(path):
            return stamp_of(os.stat(os.path.join(self.root, path)))
        return None

    def _follow_links(self, parts: list[str]) -> str | None:
        """None if they lead outside, or to something hidden."""
        steps = list(accumulate(parts, os.path.join, initial=self.root))
        # Windows has more ways than links to give a file a second name.
        if os.name == "posix" and not any(stat.S_ISLNK(os.lstat(step).st_mode) for step in steps[1:]):
            return steps[-1]
        # The root is resolved each time, because it may be a link that gets pointed elsewhere.
        root = os.path.join(os.path.realpath(self.root, strict=True), "")
        real = os.path.realpath(steps[-1], strict=True)
        is_inside = real.startswith(root) and all(map(is_visible, real.removeprefix(root).split(os.sep)))
        return real if is_inside else None

    @contextmanager
    def _unless_absent(self, path: str) -> Iterator[None]:
        """Leaves the block quietly only if there is truly no such file. A root that has gone is not an empty one."""
        try:
            yield
        except UnicodeError:  # This system cannot even spell the name.
            pass
        except OSError as error:
            if error.errno not in _ABSENT:
                log.warn("serve", path, from_os_error(error))
                raise from_os_error(error, path) from error
            if not os.path.isdir(self.root):
                gone = OperationError("io", f"the folder {quote(self.root)} has gone")
                log.warn("serve", path, gone)
                raise gone from error
