"""This finds the wheels that a list of files and folders stands for."""

import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .._errors import OperationError, from_os_error
from .input import StrPath

# Python and the Finder make these folders. The second holds nothing but AppleDouble files.
_CLUTTER_FOLDERS = {"__pycache__", "__MACOSX"}


class Found(NamedTuple):
    path: str
    #: The wheel's folder, relative to the folder that was named.
    below: str = "."
    #: Set if `path` is a folder that could not be read, or that holds no wheel.
    error: OperationError | None = None


def find_wheels(sources: Iterable[StrPath], suffixes: tuple[str, ...]) -> Iterator[Found]:
    """What is not a folder is passed on as it is. Folders are searched at any depth, in sorted order, as needed."""
    for source in (os.fspath(source) for source in sources):
        if source == "-" or not os.path.isdir(source):
            yield Found(source)
            continue
        errors: list[OSError] = []
        empty = True
        for found in find_files(source, errors):
            if is_wheel(found, suffixes):
                empty = False
                yield found
        yield from (Found(error.filename, error=from_os_error(error)) for error in errors)
        if empty and not errors:
            yield Found(source, error=no_wheels(suffixes))


def find_files(top: str, errors: list[OSError]) -> Iterator[Found]:
    """Everything below `top` that is not a folder. What keeps a folder from being read is added to `errors`."""
    followed = {os.path.join(os.path.realpath(top), "")}
    for folder, subfolders, names in os.walk(top, onerror=errors.append, followlinks=True):
        subfolders[:] = [name for name in sorted(subfolders) if _leads_on(folder, name, followed)]
        below = os.path.relpath(folder, top)
        for name in sorted(names):
            yield Found(os.path.join(folder, name), below)


def is_wheel(found: Found, suffixes: tuple[str, ...]) -> bool:
    """On a foreign disk, macOS keeps the attributes of `NAME` in an AppleDouble file `._NAME`, which is no wheel."""
    name = os.path.basename(found.path)
    is_clutter = name.startswith("._") or not _CLUTTER_FOLDERS.isdisjoint(found.below.split(os.sep))
    return name.lower().endswith(suffixes) and not is_clutter


def no_wheels(suffixes: tuple[str, ...]) -> OperationError:
    return OperationError("not-found", f"the folder holds no {' or '.join(suffixes)} files")


def _leads_on(folder: str, name: str, followed: set[str]) -> bool:
    """Each link to a folder is followed once, unless it leads back up."""
    path = os.path.join(folder, name)
    if not os.path.islink(path):
        return True
    target = os.path.join(os.path.realpath(path), "")
    is_new = target not in followed and not os.path.join(os.path.realpath(folder), "").startswith(target)
    followed.add(target)
    return is_new
