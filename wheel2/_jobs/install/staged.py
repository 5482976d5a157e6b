"""An install laid out in the scratch folder, as a tree that mirrors the environment and holds only new files.

A path in that tree is called a place. The roots of a wheel can meet: the data root holds all the others, and mostly
purelib is platlib. They meet here, where the file system itself shows what collides and nothing is at stake. A file
is only ever replaced by unlinking it, so nothing is written through one of the wheel's links.

A wheel chooses how deep its paths are and how long its chains of links. So this module does without `os.makedirs`,
and gives `os.path.realpath` only folders that exist, because both of them recurse.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from typing import BinaryIO, NamedTuple

from ..._errors import MalformedError, OperationError
from ..._findings import Report
from ..._model.judgement import Meaning
from ..._model.record import Digests, row
from ..._model.source import Source
from ..._tree.sink import explain, on_disk, write_file, write_pieces
from ...codec import Limits
from ...codec._limits import enforce
from ...codec._paths import DIST_INFO, METADATA, NO_FILE, RECORD, SCRIPTS, SITE, follow_links, zip_prefixes
from ...codec._table import Table
from .environment import nearest_existing


class _Recorded(NamedTuple):
    """What `RECORD` says of a file. Without a digest, it gives no size either."""

    digest: bytes | None = None
    size: int = 0


class StagedInstall:
    def __init__(self, scratch: str, homes: list[str], dist_info: str, report: Report) -> None:
        """`homes` has the folder in the environment for each root of the wheel."""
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
        #: The places of the files from the scripts root, and of the bytecode.
        self.scripts: list[str] = []
        self.bytecode: set[str] = set()
        self._files: dict[str, _Recorded] = {}
        # The zip path of each link, by its place.
        self._links: dict[str, str] = {}
        # A folder that is known to be there, with no link on the way to it.
        self._last_folder = scratch

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """Keep the scratch folder's name out of errors."""
        try:
            yield
        except OSError as error:
            raise explain(error, os.path.join(self.top, "")) from error

    def take_over(self, tree: str, wheel: Source, digests: Digests, meaning: Meaning) -> None:
        """Use up `tree`, which `extract` has filled. Its site root moves in one piece, and the other roots join it."""
        table = wheel.table
        roots = table.columns.roots
        aside = self._set_roots_aside(table, tree)
        self._move_site_root(table, tree)
        prefixes = {DIST_INFO: self.dist_info + os.sep, SITE: self._site + os.sep}
        # Of two files for one place the later wins, and pip puts scripts last.
        for index in sorted(range(len(roots)), key=lambda index: roots[index] == SCRIPTS):
            root, owner, name = roots[index], table.owners[index], table.names[index]
            if owner == NO_FILE or index in meaning.superseded:
                continue
            path = on_disk(table.columns.paths[index]).replace("/", os.sep)
            if root in prefixes:
                place = prefixes[root] + path
            else:
                place = self.place_of(root, path)
                self._make_room(place, name, warn=index not in meaning.overriding)
                if os.path.lexists(self.dist_info) or place == self.dist_info:
                    message = "the path would be installed into the wheel's own .dist-info"
                    raise MalformedError("path-reserved", message, path=name)
                os.rename(os.path.join(aside[root], path), place)
            self._files[place] = _Recorded(digests[owner], table.sizes[index])
            if index in table.columns.targets:
                self._links[place] = name
            if root == SCRIPTS:
                self.scripts.append(place)
        if os.path.lexists(self.dist_info):  # As a file, under a spelling that this file system takes for the same.
            raise MalformedError("path-reserved", "a path takes the place of the wheel's own .dist-info")
        os.rename(aside[DIST_INFO], self.dist_info)
        metadata = wheel.metadata
        self._files[os.path.join(self.dist_info, METADATA)] = _Recorded(sha256(metadata).digest(), len(metadata))

    def place_of(self, root: int, path: str) -> str:
        """The environment's own links, such as `lib64`, are followed, so that each place has one path."""
        folder = self._homes[root]
        segments = path.split(os.sep)
        while len(segments) > 1 and os.path.isdir(os.path.join(folder, segments[0])):
            folder = os.path.join(folder, segments.pop(0))
        if os.path.isdir(folder):
            real = os.path.realpath(folder)
            if os.path.join(real, "").startswith(os.path.join(self.base, "")):
                folder = real
        return os.path.join(self._mirror(folder), os.sep.join(segments))

    def final_path(self, place: str) -> str:
        """Where the file will be in the environment."""
        return os.path.join(self.base, place.removeprefix(self.top + os.sep))

    def record_path(self, place: str) -> str:
        """How `RECORD` will name the file."""
        path = place.removeprefix(self._site + os.sep)
        if path == place:
            path = os.path.relpath(place, self._site)
        path = path.replace(os.sep, "/")
        return path if path.isascii() else os.fsencode(path).decode(errors="replace")

    def write(self, place: str, pieces: Iterable[bytes], *, executable: bool = False) -> None:
        hasher = sha256()

        def hashed() -> Iterator[bytes]:
            for piece in pieces:
                hasher.update(piece)
                yield piece

        self._make_room(place, os.path.basename(place))
        write_pieces(place, hashed(), executable=executable)
        self._files[place] = _Recorded(hasher.digest(), os.path.getsize(place))

    def rewrite(self, place: str, change: Callable[[BinaryIO], Iterable[bytes]]) -> None:
        """Replace a file by what `change` makes of it."""
        old = os.path.join(self._scratch, "old")
        os.rename(place, old)
        with open(old, "rb") as file:
            self.write(place, change(file), executable=bool(os.stat(old).st_mode & 0o100))
        os.unlink(old)

    def check_links(self) -> None:
        """Refuse a link that has lost its file, and record each other link as the file that it leads to now.

        A file may have been left out, replaced or rewritten, and the environment's own links can put the two apart.
        """
        if not self._links:
            return
        places = list(self._files)
        indexes = {place: index for index, place in enumerate(places)}
        steps = {}
        for link in filter(os.path.islink, self._links):  # On a system without links, they are copies.
            target = os.path.normpath(os.path.join(os.path.dirname(link), os.readlink(link)))
            steps[indexes[link]] = indexes.get(target, NO_FILE)
        for index, file in follow_links(steps, on_cycle=lambda _: None).items():
            link = places[index]
            if file == NO_FILE:
                message = "once installed, the link would lead to no file"
                raise OperationError("path-collision", message, path=self._links[link])
            self._files[link] = self._files[places[file]]

    def modules(self) -> list[tuple[str, int]]:
        """The place and the size of each Python file."""
        return [(place, recorded.size) for place, recorded in self._files.items() if place.endswith(".py")]

    def add_bytecode(self, places: list[str]) -> None:
        """It gets no hash, as with pip: the interpreter may write it again at any time."""
        self.bytecode.update(places)
        self._files.update(dict.fromkeys(places, _Recorded()))

    def write_record(self) -> int:
        """Write `INSTALLER` and `RECORD`, and return the number of rows."""
        self.write(os.path.join(self.dist_info, "INSTALLER"), [b"wheel2\n"])
        self.check_links()  # A link may lead to `INSTALLER`, or to shipped bytecode that has been written anew.
        record = os.path.join(self.dist_info, RECORD)
        self._files[record] = _Recorded()
        rows = (row(self.record_path(place), digest, size) for place, (digest, size) in self._files.items())
        write_file(record, b"".join(rows))
        return len(self._files)

    def _set_roots_aside(self, table: Table, tree: str) -> dict[int, str]:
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

    def _move_site_root(self, table: Table, tree: str) -> None:
        # The move makes every path longer. One that became too long for the system could not even be removed again.
        names = (name for name, root in zip(table.names, table.columns.roots, strict=True) if root in (DIST_INFO, SITE))
        with suppress(FileNotFoundError):
            os.lstat(os.path.join(self._site, on_disk(max(names, key=lambda name: len(name.encode())))))
        self._make_folder(os.path.dirname(self._site), table.stem)
        os.rename(tree, self._site)

    def _mirror(self, folder: str) -> str:
        return os.path.normpath(os.path.join(self.top, folder[len(self.base) :].lstrip(os.sep)))

    def _make_room(self, place: str, name: str, *, warn: bool = True) -> None:
        self._make_folder(os.path.dirname(place), name)
        if os.path.isdir(place):
            raise _file_and_folder(name)
        if os.path.lexists(place):
            if warn:
                self._report.warn("install-collision", "it installs to the same place as another file, and wins", name)
            os.unlink(place)
            self._files.pop(place, None)
            self._links.pop(place, None)

    def _make_folder(self, folder: str, name: str) -> None:
        """Files come in order, so starting from the last folder looks at each one about once."""
        made = os.path.commonpath([folder, self._last_folder])
        for segment in folder[len(made) :].split(os.sep)[1:]:
            made = os.path.join(made, segment)
            try:
                os.mkdir(made)
            except FileExistsError:
                if os.path.islink(made) or not os.path.isdir(made):
                    raise _file_and_folder(name) from None
        self._last_folder = folder


def _file_and_folder(name: str) -> OperationError:
    message = "once installed, it or a folder above it would be both a file and a folder"
    return OperationError("path-collision", message, path=name)


class Allowance:
    """What an install may generate, such as launchers and bytecode, within the same limits as the wheel."""

    def __init__(self, table: Table, limits: Limits) -> None:
        self.limits = limits
        self._entries = len(table.sizes)
        self._size = sum(table.sizes)

    @property
    def bytes_left(self) -> int:
        return self.limits.unpacked_size - self._size

    def spend(self, what: str, *, entries: int = 0, size: int = 0) -> None:
        """Count something that is about to be made. Raises `LimitError` if there is no room for it."""
        self._entries += entries
        self._size += size
        enforce(self.limits, "entries", self._entries, f"the number of entries with the {what} so far")
        enforce(self.limits, "unpacked_size", self._size, f"the unpacked size with the {what} so far")
