"""This builds an install aside, in a folder that mirrors the environment and holds only the new files.

Roots can meet. The data root holds all the others, and mostly purelib is platlib. They meet here, where the file
system itself shows what collides and nothing is at stake. A file is only ever replaced by unlinking it, so nothing is
written through one of the wheel's links.
"""

import os
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from hashlib import sha256

from ..._chunks.links import NO_FILE
from ..._chunks.paths import DIST_INFO, METADATA, RECORD, SCRIPTS, SITE, zip_prefixes
from ..._chunks.table import Table
from ..._errors import MalformedError, OperationError
from ..._findings import Report
from ..._model.record import Digests, row
from ..._model.source import Source
from ..._tree.sink import explain, on_disk, write_file
from .environment import nearest_existing


class StagedInstall:
    def __init__(self, scratch: str, homes: list[str], dist_info: str, report: Report) -> None:
        self._scratch, self._homes, self._report = scratch, homes, report
        self.directory = homes[SITE]
        try:
            #: The folder of the environment that `top` mirrors.
            self.base = nearest_existing(os.path.commonpath(homes))
        except ValueError:
            raise OperationError("io", "the environment is spread over several drives") from None
        self.top = os.path.join(scratch, "new")
        self._site = self._mirror(self.directory)
        self.dist_info = os.path.join(self._site, dist_info)
        #: These, like all paths here, are paths in the image.
        self.scripts: list[str] = []
        self.bytecode: set[str] = set()
        # The digest and the size of each file.
        self._files: dict[str, tuple[bytes | None, int]] = {}
        self._links: dict[str, str] = {}
        self._real_folder = cache(os.path.realpath)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Keep the scratch folder's name out of errors."""
        try:
            yield
        except OSError as error:
            raise explain(error, os.path.join(self.top, "")) from error

    def arrange(self, wheel: Source, tree: str, digests: Digests, leave_out: Container[int]) -> None:
        """Take over `tree`, which `extract` has filled. Its top level moves in one piece, and the rest joins it."""
        table, (roots, _, _, paths, targets) = wheel.table, wheel.table.columns
        aside = self._take_apart(table, tree)
        os.makedirs(os.path.dirname(self._site), exist_ok=True)
        os.rename(tree, self._site)
        prefixes = {DIST_INFO: self.dist_info + os.sep, SITE: self._site + os.sep}
        # Of two files for one place the later wins, and pip puts scripts last.
        for index in sorted(range(len(roots)), key=lambda index: roots[index] == SCRIPTS):
            root, owner, name = roots[index], table.owners[index], table.names[index]
            if owner == NO_FILE or index in leave_out:
                continue
            path = on_disk(paths[index]).replace("/", os.sep)
            if root in prefixes:
                place = prefixes[root] + path
            else:
                place = self.place_of(root, path)
                self._make_room(place, name)
                if os.path.lexists(self.dist_info) or place == self.dist_info:
                    message = "the path would be installed into the wheel's own .dist-info"
                    raise MalformedError("path-reserved", message, path=name)
                os.rename(os.path.join(aside[root], path), place)
            self._files[place] = digests[owner], table.sizes[index]
            if index in targets:
                self._links[place] = name
            if root == SCRIPTS:
                self.scripts.append(place)
        if os.path.lexists(self.dist_info):  # As a file, under a spelling that this file system takes for the same.
            raise MalformedError("path-reserved", "a path takes the place of the wheel's own .dist-info")
        os.rename(aside[DIST_INFO], self.dist_info)
        self._files[os.path.join(self.dist_info, METADATA)] = sha256(wheel.metadata).digest(), len(wheel.metadata)

    def _take_apart(self, table: Table, tree: str) -> dict[int, str]:
        """Leave only the site root in `tree`, and return where the other roots are now."""
        prefixes = zip_prefixes(table.stem)
        aside = {root: os.path.join(self._scratch, str(root)) for root in set(table.columns.roots) - {SITE}}
        # `RECORD` cannot list an empty directory, so it would outlive an uninstall. pip drops them too.
        for name, root, owner in zip(table.names, table.columns.roots, table.owners, strict=True):
            if owner == NO_FILE and root in (DIST_INFO, SITE):
                with suppress(OSError):
                    os.removedirs(os.path.join(tree, on_disk(name)))
        for root, folder in aside.items():
            os.rename(os.path.join(tree, prefixes[root][:-1]), folder)
        with suppress(OSError):  # What is in no scheme stays.
            os.rmdir(os.path.join(tree, f"{table.stem}.data"))
        return aside

    def place_of(self, root: int, path: str) -> str:
        """The environment's own links, such as `lib64`, are followed, so that each place has one path."""
        folder, name = os.path.split(os.path.join(self._homes[root], path))
        real = self._real_folder(folder)
        inside = os.path.join(real, "").startswith(os.path.join(self.base, ""))
        return os.path.join(self._mirror(real if inside else folder), name)

    def _mirror(self, folder: str) -> str:
        return os.path.normpath(os.path.join(self.top, folder[len(self.base) :].lstrip(os.sep)))

    def _make_room(self, place: str, name: str) -> None:
        above = nearest_existing(os.path.dirname(place))
        if self._has_link(above) or not os.path.isdir(above) or os.path.isdir(place):
            message = "once installed, it or a folder above it would be both a file and a folder"
            raise OperationError("path-collision", message, path=name)
        os.makedirs(os.path.dirname(place), exist_ok=True)
        if os.path.lexists(place):
            self._report.warn("install-collision", "it installs to the same place as another file, and wins", name)
            self.remove(place)

    def _has_link(self, folder: str) -> bool:
        while len(folder) > len(self.top) and not os.path.islink(folder):
            folder = os.path.dirname(folder)
        return len(folder) > len(self.top)

    def remove(self, place: str) -> None:
        os.unlink(place)
        self._files.pop(place, None)
        self._links.pop(place, None)

    def write(self, place: str, data: bytes, *, executable: bool = False) -> None:
        self._make_room(place, os.path.basename(place))
        write_file(place, data, executable=executable)
        self._files[place] = sha256(data).digest(), len(data)

    def check_links(self) -> None:
        """A link can lose its file, if that is left out or the environment's own links put the two apart."""
        for link, name in self._links.items():
            if (file := os.path.realpath(link)) not in self._files or os.path.islink(file):
                raise OperationError("path-collision", "once installed, the link would lead to no file", path=name)

    def modules(self) -> list[tuple[str, str]]:
        """Each Python file's path, and the one that it will have in the environment."""
        start = len(self.top) + 1
        return [(place, os.path.join(self.base, place[start:])) for place in self._files if place.endswith(".py")]

    def add_bytecode(self, places: list[str]) -> None:
        """It gets no hash, as with pip: the interpreter may write it again at any time."""
        self.bytecode.update(places)
        self._files.update(dict.fromkeys(places, (None, 0)))

    def write_record(self) -> int:
        """Write `INSTALLER` and `RECORD`, and return the number of rows."""
        self.write(os.path.join(self.dist_info, "INSTALLER"), b"wheel2\n")
        for link in self._links:  # Its file may have been rewritten or replaced.
            self._files[link] = self._files.get(os.path.realpath(link), self._files[link])
        record = os.path.join(self.dist_info, RECORD)
        self._files[record] = None, 0
        write_file(record, b"".join(row(self._listed(place), *facts) for place, facts in self._files.items()))
        return len(self._files)

    def _listed(self, place: str) -> str:
        inside = place.startswith(self._site + os.sep)
        path = (place[len(self._site) + 1 :] if inside else os.path.relpath(place, self._site)).replace(os.sep, "/")
        return path if path.isascii() else os.fsencode(path).decode(errors="replace")
