"""The wheels that a list of files and folders stands for. What cannot be examined is reported, not passed over."""

import errno
import os
import stat
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .._errors import OperationError, from_os_error
from .disk import look
from .input import StrPath

# Python and the Finder make these folders. The second holds nothing but AppleDouble files.
_CLUTTER_FOLDERS = {"__pycache__", "__MACOSX"}
# It lies at the top of a disk, and only root may list it.
_FSCK_FOLDER = "lost+found"


class Found(NamedTuple):
    path: str
    #: Its folder, relative to the folder that was named. None for a source that was named itself.
    below: str | None = None
    #: Set if `path` could not be examined, is no regular file, or is a folder that holds no wheel.
    error: OperationError | None = None
    is_link: bool = False


def find_wheels(sources: Iterable[StrPath], suffixes: tuple[str, ...]) -> Iterator[Found]:
    """What is not a folder is passed on as it is. Folders are searched at any depth, in sorted order, as needed."""
    for source in (os.fspath(source) for source in sources):
        if source == "-" or not os.path.isdir(source):  # If it cannot be examined, opening it will say why.
            yield Found(source)
            continue
        is_empty = True
        for found in find_files(source):
            if found.error or is_wheel(found, suffixes):
                is_empty = False
                yield found._replace(error=found.error or _unless_regular(found.path))
        if is_empty:
            yield Found(source, error=no_wheels(suffixes))


def find_files(top: str) -> Iterator[Found]:
    """Everything below `top` that is not a folder, and with its error whatever might hide more."""
    followed = {os.path.join(os.path.realpath(top), "")}
    folders = [top]
    while folders:
        folder = folders.pop()
        below, subfolders = os.path.relpath(folder, top), []
        try:
            with os.scandir(folder) as listing:
                entries = sorted(listing, key=lambda entry: entry.name)
        except FileNotFoundError:
            continue  # It has been deleted since its parent was listed.
        except OSError as error:
            yield Found(folder, below, from_os_error(error))
            continue
        for entry in entries:
            try:
                if not _is_folder(entry):
                    yield Found(entry.path, below, is_link=entry.is_symlink())
                elif entry.name != _FSCK_FOLDER and _leads_on(entry, followed):
                    subfolders.append(entry.path)
            except OSError as error:
                yield Found(entry.path, below, from_os_error(error))
        folders += reversed(subfolders)


def is_wheel(found: Found, suffixes: tuple[str, ...]) -> bool:
    """On a foreign disk, macOS keeps the attributes of `NAME` in an AppleDouble file `._NAME`, which is no wheel."""
    name = os.path.basename(found.path)
    is_clutter = name.startswith("._") or not _CLUTTER_FOLDERS.isdisjoint((found.below or "").split(os.sep))
    return name.lower().endswith(suffixes) and not is_clutter


def no_wheels(suffixes: tuple[str, ...]) -> OperationError:
    return OperationError("not-found", f"the folder holds no {' or '.join(suffixes)} files")


def not_regular() -> OperationError:
    return OperationError("io", "it is not a regular file")


def _unless_regular(path: str) -> OperationError | None:
    """Opening a named pipe would wait for ever."""
    try:
        status = look(path)
    except OSError as error:
        return from_os_error(error)
    return not_regular() if status and not stat.S_ISREG(status.st_mode) else None


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError as error:
        if error.errno in (errno.ELOOP, errno.ENOTDIR):  # A link that leads nowhere.
            return False
        raise


def _leads_on(folder: os.DirEntry[str], followed: set[str]) -> bool:
    """Each link to a folder is followed once, unless it leads back up."""
    if not folder.is_symlink():
        return True
    target = os.path.join(os.path.realpath(folder.path, strict=True), "")
    parent = os.path.join(os.path.realpath(os.path.dirname(folder.path), strict=True), "")
    is_new = target not in followed and not parent.startswith(target)
    followed.add(target)
    return is_new
