"""Every name that each wheel has in the folders of a mirror, so that none is left to dangle.

One file can have several hard links, and symbolic links can lead to any of them, or to each other. Those names are
a family, and a conversion in place changes them together or not at all.
"""

import errno
import math
import os
import stat
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..._errors import OperationError, from_os_error
from ..._support.disk import look
from ..._support.input import BASE_SUFFIX
from ..._support.output import is_temporary
from ..._support.search import find_files, is_wheel, no_wheels, not_regular
from ..results import Kept

_SUFFIXES = (".whl", ".whl2")
_DAY = 24 * 3600
_LEADS_NOWHERE = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP)
_BLIND = "no wheel is converted until this can be read, because a link that is there would be left to dangle"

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
    """One walk over the named folders, which gives the families of the wheels whose names end in `suffix`.

    It looks behind links to folders, but what lies outside the named folders is never ours to change.
    """

    def __init__(self, sources: Iterable[str], suffix: str, older_than: float | None = None) -> None:
        #: The temporary files that were seen, which a killed run may have left.
        self.leftovers: list[str] = []
        #: The `.whl2` files that have no base beside them, and the bases that have no `.whl2`.
        self.standing_alone: list[str] = []
        self.orphans: list[str] = []
        self._suffix = suffix
        self._latest = math.inf if older_than is None else time.time() - older_than * _DAY
        self._wheels: list[str] = []
        self._empty_folders: list[str] = []
        #: What could not be examined, and so may be or hide a link to any wheel.
        self._blind_spots: dict[str, OperationError] = {}
        #: For each file, the links that end there, each with the name that it leads to directly.
        self._links: dict[_FileId, dict[str, str]] = defaultdict(dict)

        folders, self._named_files = [], set()
        sources = list(sources)
        for source in sources:
            with self._looking_at(source):
                if (status := look(source)) and stat.S_ISDIR(status.st_mode):
                    folders.append(source)
                else:
                    self._named_files.add(_place(source))
        self._folders = tuple(os.path.join(os.path.realpath(folder), "") for folder in folders)
        for source in sources:
            if source in folders:
                self._walk(source)
            else:
                self._wheels.append(source)
        # Somebody who names one file may not think of the link that stands beside it.
        for folder in {os.path.dirname(place) for place in self._named_files}:
            with self._looking_at(folder), os.scandir(folder) as listing:
                for link in [entry.path for entry in listing if entry.is_symlink()]:
                    self._note_link(link)

    def families(self) -> Iterator[tuple[str, Family | OperationError]]:
        """Each wheel once, by the path under which it was first found."""
        if self._blind_spots:
            for path, error in self._blind_spots.items():
                error.hint = _BLIND
                yield path, error
            return
        files: dict[_FileId, set[str]] = defaultdict(set)
        examined = [(path, self._examine(path, files)) for path in self._wheels]
        seen: set[_FileId] = set()
        for path, wheel in examined:
            if isinstance(wheel, OperationError):
                yield path, wheel
            elif wheel:
                file_id, status = wheel
                if file_id not in seen and (file_id not in files or _place(path) in files[file_id]):
                    seen.add(file_id)
                    yield path, self._family(path, file_id, sorted(files.get(file_id, ())), status)
        for folder in self._empty_folders:
            yield folder, no_wheels(_SUFFIXES)

    @contextmanager
    def _looking_at(self, path: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in _LEADS_NOWHERE:
                self._blind_spots[path] = from_os_error(error)

    def _walk(self, top: str) -> None:
        has_wheels, deltas, whl2_files = False, set(), []
        for found in find_files(top):
            if found.error:
                self._blind_spots[found.path] = found.error
            elif is_temporary(os.path.basename(found.path)):
                if self._is_ours(_place(found.path)):
                    self.leftovers.append(found.path)
            else:
                if found.is_link:
                    self._note_link(found.path)
                # A folder that is finished holds only the other form, and is no mistake.
                has_wheels |= is_wheel(found, _SUFFIXES)
                if is_wheel(found, (self._suffix,)):
                    self._wheels.append(found.path)
                if is_wheel(found, (".whl2" + BASE_SUFFIX,)):
                    deltas.add(found.path.removesuffix(BASE_SUFFIX))
                elif is_wheel(found, (".whl2",)):
                    whl2_files.append(found)
        self.orphans += sorted(path + BASE_SUFFIX for path in deltas - {found.path for found in whl2_files})
        places = (_place(found.path) for found in whl2_files if not (found.is_link or found.path in deltas))
        self.standing_alone += sorted(place for place in places if self._is_ours(place) and not self._is_hidden(place))
        if not (has_wheels or deltas):
            self._empty_folders.append(top)

    def _note_link(self, path: str) -> None:
        """A link counts whatever it is called."""
        with self._looking_at(path):
            link = _place(path)
            target = _place(os.path.join(os.path.dirname(link), os.readlink(link)))
            self._links[_identify(path, os.stat(path))][link] = target

    def _examine(
        self, path: str, files: dict[_FileId, set[str]]
    ) -> tuple[_FileId, os.stat_result] | OperationError | None:
        """The wheel's identity and status. None if it has gone since the walk: another run may have converted it."""
        try:
            place = _place(path)
            own_status = look(path, follow=False)
            if own_status is None and place not in self._named_files:
                return None
            status = os.stat(path)
        except OSError as error:
            return from_os_error(error)
        if not stat.S_ISREG(status.st_mode):
            return not_regular()
        file_id = _identify(path, status)
        if own_status and stat.S_ISREG(own_status.st_mode) and self._is_ours(place):
            files[file_id].add(place)
        return file_id, status

    def _family(self, path: str, file_id: _FileId, files: list[str], status: os.stat_result) -> Family:
        if not files:
            return Family(obstacle="symlink" if self._is_ours(os.path.realpath(path)) else "outside")
        names, rest = list(files), dict(self._links.get(file_id, {}))
        while following := sorted(link for link, target in rest.items() if self._can_follow(link, target, names)):
            names += following
            rest = {link: target for link, target in rest.items() if link not in following}
        obstacle: Kept | None = "symlink" if rest else None
        if self._suffix == ".whl" and any(map(self._is_hidden, files)):
            obstacle = "hidden"
        elif status.st_mtime > self._latest:
            obstacle = "recent"
        return Family(tuple(files), tuple(names[len(files) :]), obstacle, status.st_size)

    def _can_follow(self, link: str, target: str, names: list[str]) -> bool:
        """A wheel is known by its file name, so a link such as `latest.whl` could not stand for its other form."""
        return self._is_ours(link) and target in names and os.path.basename(target) == os.path.basename(link)

    def _is_hidden(self, place: str) -> bool:
        """The server offers nothing below a name that starts with a dot, unless it is given that very folder."""
        below = [place.removeprefix(folder) for folder in self._folders if place.startswith(folder)]
        return place not in self._named_files and all(f"{os.sep}." in os.sep + rest for rest in below)

    def _is_ours(self, place: str) -> bool:
        return place.startswith(self._folders) or place in self._named_files


def _place(path: str) -> str:
    """Where the name itself lies, even if it is a link."""
    folder, name = os.path.split(path)
    return os.path.join(os.path.realpath(folder), name)


def _identify(path: str, status: os.stat_result) -> _FileId:
    """What all the names of a file have in common."""
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
