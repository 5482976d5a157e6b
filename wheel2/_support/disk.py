"""The calls to the file system that differ between systems: locks, syncs, and a file's owner and times."""

import errno
import os
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO

from .._errors import OperationError, from_os_error, quote

if sys.platform != "win32":
    import fcntl

# What a file system answers when it has no such feature.
_NO_SUCH_FEATURE = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.ENOLCK, errno.EBADF, errno.ENOTTY)

# On Windows a virus scanner opens each new file for a moment, and an open file cannot be deleted.
_PAUSES = (0.01, 0.05, 0.2, 0.5) if sys.platform == "win32" else ()


def look(path: str, *, follow: bool = True) -> os.stat_result | None:
    """The status of `path`, or None if nothing is there. Unlike `os.path.exists`, this takes no error for absence."""
    try:
        return os.stat(path) if follow else os.lstat(path)
    except (FileNotFoundError, NotADirectoryError):
        return None


@contextmanager
def _where_supported() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_SUCH_FEATURE:
            raise


def lock(file: BinaryIO, *, wait: bool) -> bool:
    """Tell other runs that `file` is in use until it is closed. Returns False if the file system cannot do that.

    Without `wait`, raises `BlockingIOError` if another run has the lock.
    """
    with _where_supported():
        if sys.platform != "win32":  # There, nobody can delete or replace a file that is open.
            fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


@contextmanager
def locked(path: str, *, wait: bool) -> Iterator[BinaryIO]:
    """Open the file at `path` and `lock` it."""
    with ExitStack() as stack:
        file = stack.enter_context(open(path, "rb"))
        if not lock(file, wait=wait) and os.access(path, os.W_OK):
            lock(stack.enter_context(open(path, "r+b")), wait=wait)  # NFS grants the lock only to a writer.
        yield file


def sync_file(file: BinaryIO) -> None:
    """Put the file on the disk and drop it from the system's cache, so that a read shows what the disk has."""
    file.flush()
    if sys.platform != "win32" or file.writable():  # Windows syncs only what is open for writing.
        _sync(file.fileno())
    if sys.platform == "linux":
        with _where_supported():
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def sync_folder(folder: str) -> None:
    """Put the folder's names on the disk. Windows has no call for that."""
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            with _where_supported():
                _sync(descriptor)
        finally:
            os.close(descriptor)


def _sync(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # There, fsync leaves the data in the drive's own cache.
        with _where_supported():
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def copy_access(source: str, target: str | int) -> None:
    """Give `target` the owner, the group, the extended attributes (which hold ACLs) and the mode of `source`."""
    status = os.stat(source)
    if sys.platform != "win32":
        present = os.stat(target)
        if (present.st_uid, present.st_gid) != (status.st_uid, status.st_gid):
            try:
                os.chown(target, status.st_uid, status.st_gid)
            except PermissionError:
                message = f"the new file cannot be given the owner and the group of {quote(source)}"
                raise OperationError("permission", message, hint="run as that user, or as root") from None
    _copy_extended_attributes(source, target)
    os.chmod(target, stat.S_IMODE(status.st_mode))  # Last, because a change of owner clears some bits.


def _copy_extended_attributes(source: str, target: str | int) -> None:
    if sys.platform == "linux":
        try:
            wanted, present = os.listxattr(source), os.listxattr(target)
        except OSError as error:
            if error.errno in (errno.ENOTSUP, errno.ENOSYS):  # The file system has none.
                return
            raise
        # A new file inherits the folder's default ACL, which may let in more people than `source` does.
        for name in {"system.posix_acl_access"}.intersection(present).difference(wanted):
            os.removexattr(target, name)
        for name in wanted:
            value = os.getxattr(source, name)
            if name not in present or os.getxattr(target, name) != value:
                try:
                    os.setxattr(target, name, value)
                except OSError as error:
                    error.strerror = f"its attribute {quote(name)} cannot be copied: {error.strerror}"
                    raise from_os_error(error, source) from error


def copy_times(status: os.stat_result, target: str | int) -> None:
    os.utime(target, ns=(status.st_atime_ns, status.st_mtime_ns))


def copy_link(status: os.stat_result, path: str, text: str) -> bool:
    """Make a symbolic link with this text, with the owner and the times in `status`. False if it was there already."""
    is_new = look(path, follow=False) is None
    if is_new:
        os.symlink(text, path)
    if sys.platform != "win32":
        with suppress(PermissionError):  # A link's owner gives no rights, so it is not worth a failure.
            os.lchown(path, status.st_uid, status.st_gid)
            os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns), follow_symlinks=False)
    return is_new


def remove_file(path: str) -> None:
    """Delete a file if it is there, even one that Windows has as read-only."""
    with suppress(FileNotFoundError):
        if sys.platform == "win32" and not (os.path.islink(path) or os.access(path, os.W_OK)):
            os.chmod(path, stat.S_IWRITE)
        patiently(lambda: os.unlink(path))


def patiently(change: Callable[[], None]) -> None:
    """Delete or rename a file. On Windows, wait a little if another program has it open."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return change()
        time.sleep(pause)
    return change()
