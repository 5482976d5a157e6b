"""Files that appear whole or not at all, and that replace nothing unless told to."""

import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, Protocol

from .._errors import MisuseError, OperationError, from_os_error, os_errors, quote
from .content import Bytes
from .disk import lock, locked, look, remove_file
from .input import StrPath


class Writable(Protocol):
    def write(self, data: Bytes, /) -> int | None: ...


Destination = StrPath | Writable


class Output:
    """Writes all that it is given, even to a raw stream that takes only a part at a time, and counts it."""

    def __init__(self, stream: Writable, path: str | None = None) -> None:
        if not hasattr(stream, "write") or isinstance(stream, io.TextIOBase) or getattr(stream, "closed", False):
            raise MisuseError("bad-argument", "the output must be a binary file object that is open")
        self._stream = stream
        self.path = path
        self.size = 0

    def write(self, data: Bytes) -> int:
        size = len(data)
        try:
            while (written := self._stream.write(data)) is not None and written < len(data):
                data = memoryview(data)[written:]
            if written is None and isinstance(self._stream, io.RawIOBase):
                raise MisuseError("bad-argument", "the output must be blocking")
        except OSError as error:
            raise from_os_error(error, self.path) from error
        self.size += size
        return size


@contextmanager
def open_output(
    destination: Destination, *, force: bool = False, inputs: Iterable[str | int | None] = ()
) -> Iterator[Output]:
    """Write to a file object, or by `new_file` to a path that must not be one of `inputs`."""
    if not isinstance(destination, str | os.PathLike):
        yield Output(destination)
        with os_errors():
            getattr(destination, "flush", lambda: None)()
        return
    refuse_existing(destination, force=force, inputs=inputs)
    with new_file(destination, force=force) as file:
        yield Output(file, os.fspath(destination))


def refuse_existing(destination: Destination, *, force: bool = False, inputs: Iterable[str | int | None] = ()) -> None:
    """Raise if something is at `destination` that must not be replaced. An input never may be."""
    if not isinstance(destination, str | os.PathLike):
        return
    path = os.fspath(destination)
    with os_errors(path):
        if not look(path, follow=False) or _is_device(path):
            return
        is_input = any(source is not None and _same_file(source, path) for source in inputs)
    if os.path.isdir(path):
        raise OperationError("exists", f"{quote(path)} is a folder", hint="name a file, or pass the folder to -d")
    if is_input:
        raise OperationError("output-is-input", f"{quote(path)} is also an input", hint="write to another path")
    if not force:
        raise already_exists(path)


@contextmanager
def new_file(path: StrPath, *, force: bool = False) -> Iterator[BinaryIO]:
    """Write a file aside, and give it its name only if the `with` block ends well. Makes missing folders."""
    path = os.fspath(path)
    folder = os.path.dirname(path) or "."
    if not os.path.basename(path):
        raise MisuseError("bad-argument", f"{quote(path)} is not a file's name", hint="pass a folder to -d")
    with os_errors(path):
        if _is_device(path):  # Such as /dev/null, which a rename would destroy.
            with open(path, "ab") as device:
                yield device
            return
        refuse_existing(path, force=force)
        make_folders(folder)
        aside = os.path.join(folder, temporary_name())
        unnamed = _open_unnamed(folder)
        try:
            with open(aside, "x+b") if unnamed is None else open(unnamed, "r+b") as file:
                lock(file, wait=True)  # So that `remove_leftover` can tell it from what a killed run left.
                yield file
                file.flush()
                os.fsync(file.fileno())  # Or a power cut could leave the name without the bytes.
                if unnamed is not None:
                    # A link cannot replace a file. Where none is in the way, not even a kill leaves anything aside.
                    if not (force and os.path.lexists(path)) and _name_unnamed(unnamed, path):
                        return
                    _name_unnamed(unnamed, aside)
            _publish(aside, path, force)
        finally:
            with suppress(OSError):
                remove_file(aside)


def _open_unnamed(folder: str) -> int | None:
    """A file without a name, which even a kill cannot leave behind. None where the system has no such thing."""
    if sys.platform == "linux" and os.path.isdir("/proc/self/fd"):
        with suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None


def _name_unnamed(descriptor: int, path: str) -> bool:
    """Returns False if the name is taken."""
    try:
        # A folder descriptor, though unused, makes Python call linkat, which can follow this link.
        os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor, follow_symlinks=True)
    except FileExistsError:
        return False
    return True


def _publish(aside: str, path: str, force: bool) -> None:
    try:
        (os.replace if force else give_name)(aside, path)
    except FileExistsError:
        raise already_exists(path) from None


def give_name(aside: str, path: str) -> None:
    """Give a file the name `path`, or raise `FileExistsError`. It may keep the name `aside` as well."""
    if sys.platform == "win32":  # It could not delete a second name while a reader has the file.
        os.rename(aside, path)
        return
    try:
        os.link(aside, path, follow_symlinks=False)
    except OSError:
        if look(path, follow=False):
            raise FileExistsError(path) from None
        os.rename(aside, path)  # The file system has no hard links.


def _is_device(path: str) -> bool:
    if path.startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/")):  # Even if they lead to a plain file.
        return True
    status = look(path)
    return status is not None and (stat.S_ISCHR(status.st_mode) or stat.S_ISFIFO(status.st_mode))


def _same_file(one: str | int, other: str) -> bool:
    first, second = os.stat(one) if isinstance(one, int) else look(one), look(other)
    return first is not None and second is not None and os.path.samestat(first, second)


def make_folders(folder: str) -> None:
    """Like `os.makedirs`, which calls itself for each level and so fails on a very deep path."""
    missing: list[str] = []
    while folder and not os.path.isdir(folder) and folder not in missing[-1:]:
        missing.append(folder)
        folder = os.path.dirname(folder)
    for path in reversed(missing):
        try:
            os.mkdir(path)
        except FileExistsError:
            if not os.path.isdir(path):  # Otherwise another run has just made it.
                raise OperationError("io", f"{quote(path)} is not a folder") from None


def temporary_name() -> str:
    return f".wheel2-{os.urandom(6).hex()}.part"


def is_temporary(name: str) -> bool:
    return name.startswith(".wheel2-") and name.endswith(".part")


def remove_leftover(path: str) -> None:
    """Remove a file with a temporary name, unless the run that holds it is still alive."""
    with suppress(OSError):
        if stat.S_ISREG(os.lstat(path).st_mode):
            with locked(path, wait=False):
                pass
        remove_file(path)


def already_exists(path: str) -> OperationError:
    return OperationError("exists", f"{quote(path)} already exists")
