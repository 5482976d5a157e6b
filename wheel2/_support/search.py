"""This finds the wheels that a list of files and folders stands for."""

import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .._errors import OperationError, from_os_error
from .input import StrPath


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
        followed = {os.path.join(os.path.realpath(source), "")}
        empty = True
        for folder, subfolders, names in os.walk(source, onerror=errors.append, followlinks=True):
            subfolders[:] = sorted(name for name in subfolders if _leads_on(folder, name, followed))
            for name in sorted(name for name in names if name.lower().endswith(suffixes)):
                empty = False
                yield Found(os.path.join(folder, name), os.path.relpath(folder, source))
        yield from (Found(error.filename, error=from_os_error(error)) for error in errors)
        if empty and not errors:
            yield Found(source, error=OperationError("not-found", f"the folder holds no {' or '.join(suffixes)} files"))


def _leads_on(folder: str, name: str, followed: set[str]) -> bool:
    """Each link to a folder is followed once, unless it leads back up."""
    path = os.path.join(folder, name)
    if not os.path.islink(path):
        return True
    target = os.path.join(os.path.realpath(path), "")
    is_new = target not in followed and not os.path.join(os.path.realpath(folder), "").startswith(target)
    followed.add(target)
    return is_new
