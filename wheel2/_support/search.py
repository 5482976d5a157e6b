"""Finding the wheels that a list of files and folders stands for."""

from __future__ import annotations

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
        empty = True
        for folder, subfolders, names in os.walk(source, onerror=errors.append):
            subfolders.sort()
            for name in sorted(name for name in names if name.lower().endswith(suffixes)):
                empty = False
                yield Found(os.path.join(folder, name), os.path.relpath(folder, source))
        yield from (Found(error.filename, error=from_os_error(error)) for error in errors)
        if empty and not errors:
            yield Found(source, error=OperationError("not-found", f"the folder holds no {' or '.join(suffixes)} files"))
