"""This finds every name that each wheel has in the folders of a mirror, so that none is left to dangle.

One file can have several hard links, and symbolic links can lead to any of them, or to each other. Those names are
a family, and a conversion in place changes them together or not at all.
"""

import os
import stat
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..._errors import OperationError, from_os_error
from ..._support.output import is_temporary
from ..._support.search import Found, find_files, is_wheel, no_wheels
from ..results import Kept

_SUFFIXES = (".whl", ".whl2")

_FileId = tuple[int, int] | str


@dataclass(frozen=True, slots=True)
class Family:
    """The names of one wheel. They are absolute, and no folder in them is a link."""

    #: The hard links. There are none if the wheel is not ours to change.
    files: tuple[str, ...] = ()
    #: The symbolic links that can change with the files. Each leads to a file, or to a link that stands before it.
    links: tuple[str, ...] = ()
    #: Why the old names must stay, if they must.
    obstacle: Kept | None = None
    size: int = 0

    @property
    def names(self) -> tuple[str, ...]:
        return self.files + self.links


class Survey:
    """This walks the named folders once, and then knows the families of the wheels whose names end in `suffix`.

    It looks behind links to folders, but what lies outside the named folders is never ours to change.
    """

    def __init__(self, sources: Iterable[str], suffix: str) -> None:
        #: The temporary files that were seen. Killed runs leave them on systems that have no unnamed files.
        self.leftovers: list[str] = []
        self._suffix = suffix
        self._wheels: list[Found] = []
        self._links: dict[_FileId, set[str]] = defaultdict(set)
        sources = list(sources)
        self._folders = tuple(os.path.join(os.path.realpath(path), "") for path in sources if os.path.isdir(path))
        self._named_files = {_place(path) for path in sources if not os.path.isdir(path)}
        for source in sources:
            if os.path.isdir(source):
                self._walk(source)
            else:
                self._wheels.append(Found(source))
                self._note_link(source)
        # Somebody who names one file may not think of the link that stands beside it.
        for folder in {os.path.dirname(place) for place in self._named_files}:
            for name in os.listdir(folder) if os.path.isdir(folder) and os.access(folder, os.R_OK) else ():
                self._note_link(os.path.join(folder, name))

    def families(self) -> Iterator[tuple[str, Family | OperationError]]:
        """Each wheel once, by the path under which it was first found."""
        files: dict[_FileId, set[str]] = defaultdict(set)
        examined = [(found.path, found.error or self._examine(found.path, files)) for found in self._wheels]
        seen: set[_FileId] = set()
        for path, file_id in examined:
            if isinstance(file_id, OperationError):
                # A wheel that has gone since the walk is no fault: another run may have converted it.
                if os.path.lexists(path) or _place(path) in self._named_files:
                    yield path, file_id
            elif file_id not in seen and (file_id not in files or _place(path) in files[file_id]):
                seen.add(file_id)
                yield path, self._family(path, file_id, sorted(files.get(file_id, ())))

    def _walk(self, top: str) -> None:
        errors: list[OSError] = []
        has_wheels = False
        for found in find_files(top, errors):
            self._note_link(found.path)
            if is_wheel(found, _SUFFIXES):  # A folder that is finished holds only the other form, and is no mistake.
                has_wheels = True
            if is_wheel(found, (self._suffix,)):
                self._wheels.append(found)
            elif is_temporary(os.path.basename(found.path)) and self._is_our_file(_place(found.path)):
                self.leftovers.append(found.path)
        self._wheels += (Found(error.filename, error=from_os_error(error)) for error in errors)
        if not (has_wheels or errors):
            self._wheels.append(Found(top, error=no_wheels(_SUFFIXES)))

    def _note_link(self, path: str) -> None:
        """A link counts whatever it is called."""
        if os.path.islink(path) and os.path.isfile(path) and not isinstance(file_id := _identify(path), OperationError):
            self._links[file_id].add(_place(path))

    def _examine(self, path: str, files: dict[_FileId, set[str]]) -> _FileId | OperationError:
        file_id, place = _identify(path), _place(path)
        if not isinstance(file_id, OperationError) and self._is_our_file(place):
            files[file_id].add(place)
        return file_id

    def _family(self, path: str, file_id: _FileId, files: list[str]) -> Family:
        if not files:
            return Family(obstacle="symlink" if self._is_ours(os.path.realpath(path)) else "outside")
        names, rest = list(files), set(self._links.get(file_id, ()))
        while following := sorted(link for link in rest if self._can_follow(link, names)):
            names += following
            rest.difference_update(following)
        size = os.path.getsize(path) if os.path.exists(path) else 0
        return Family(tuple(files), tuple(names[len(files) :]), "symlink" if rest else None, size)

    def _can_follow(self, link: str, names: list[str]) -> bool:
        """A wheel is known by its file name, so a link such as `latest.whl` could not stand for its other form."""
        if not (self._is_ours(link) and os.path.islink(link)):
            return False
        target = _place(os.path.join(os.path.dirname(link), os.readlink(link)))
        return target in names and os.path.basename(target) == os.path.basename(link)

    def _is_ours(self, place: str) -> bool:
        return place.startswith(self._folders) or place in self._named_files

    def _is_our_file(self, place: str) -> bool:
        return self._is_ours(place) and os.path.isfile(place) and not os.path.islink(place)


def _place(path: str) -> str:
    """Where the name itself lies, even if it is a link."""
    folder, name = os.path.split(path)
    return os.path.join(os.path.realpath(folder), name)


def _identify(path: str) -> _FileId | OperationError:
    """What all the names of a file have in common."""
    try:
        status = os.stat(path)
    except OSError as error:
        return from_os_error(error)
    if not stat.S_ISREG(status.st_mode):
        return OperationError("io", "it is not a regular file")
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
