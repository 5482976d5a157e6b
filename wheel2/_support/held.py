"""Files that are known by their descriptors, in folders where other programs may change any name at any time."""

import os
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO, Self

from . import disk
from .input import changed, stamp
from .output import give_name, temporary_name


class HeldFile:
    """An open file, and what it was like when it was taken. While it is open, no other file can get its number."""

    def __init__(self, path: str, file: BinaryIO, cleanup: ExitStack) -> None:
        self.path = path
        self.file = file
        self.status = os.fstat(file.fileno())
        self.close = cleanup.close

    @classmethod
    def take(cls, path: str, *, lock: bool) -> Self:
        """Open the file at `path`. With `lock`, wait until no other run holds it, and then take what is there."""
        while True:
            with ExitStack() as stack:
                if lock:
                    file = stack.enter_context(disk.locked(path, wait=True))
                else:
                    file = stack.enter_context(open(path, "rb"))
                if os.path.samestat(os.stat(path), os.fstat(file.fileno())):
                    return cls(path, file, stack.pop_all())

    def check_untouched(self) -> None:
        """A writer can put the time of modification back, but not the time of change."""
        now = os.lstat(self.path)
        if not is_same(self.status, now) or now.st_ctime_ns != self.status.st_ctime_ns:
            raise changed(self.path)

    def note_new_names(self) -> None:
        """A new name moves the time of change too."""
        now = os.fstat(self.file.fileno())
        require_same(self.status, self.path, now)
        self.status = now

    def copy_attributes(self, source: "HeldFile") -> None:
        """Give it the owner, the mode, the extended attributes and the times of `source`."""
        target = self.path if sys.platform == "win32" else self.file.fileno()
        disk.copy_access(source.path, target)
        disk.copy_times(source.status, target)
        self.status = os.fstat(self.file.fileno())

    def allow_removal(self) -> None:
        """Windows cannot delete or replace a file that is open."""
        if sys.platform == "win32":
            self.close()


def is_same(before: os.stat_result, now: os.stat_result) -> bool:
    """Whether this is the same file or link, with the same size and time of modification."""
    return len({(status.st_dev, stat.S_IFMT(status.st_mode), stamp(status)) for status in (before, now)}) == 1


def require_same(before: os.stat_result, path: str, now: os.stat_result) -> None:
    if not is_same(before, now):
        raise changed(path)


def remove_checked(path: str, check: Callable[[os.stat_result], None]) -> None:
    """Delete the name `path`, unless `check` raises for what has that name."""
    with removing(path, check):
        pass


@contextmanager
def removing(path: str, check: Callable[[os.stat_result], None]) -> Iterator[None]:
    """Take the name `path` away, and put it back if `check` or the `with` block raises.

    No system call deletes a name only if it leads to a given file. So after a first check the name is moved aside,
    where nobody else will change it, and is checked again in case something has slipped in between.
    """
    check(os.lstat(path))
    aside = os.path.join(os.path.dirname(path), temporary_name())
    disk.patiently(lambda: os.rename(path, aside))
    try:
        check(os.lstat(aside))
        yield
    except BaseException:
        with suppress(FileExistsError):  # A still newer file has the name by now, and was meant to replace this one.
            give_name(aside, path)
        disk.remove_file(aside)
        raise
    disk.remove_file(aside)
