"""The `FILE` chunk holds the table, which has an entry for each file, link and empty directory.

A `Table` exists only once its columns have been checked, and the writer makes one too. So we cannot write a table
that we would refuse. The checks work on whole columns, because a wheel may have a million entries.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, compress, count, pairwise, repeat
from operator import ge
from typing import Literal, NamedTuple, Self

from .._errors import MalformedError, quote
from .._findings import Report
from .._framing import varint
from .._limits import Limits, enforce
from . import fields, links
from .blocks import Block
from .links import NO_FILE
from .paths import DIST_INFO, ROOTS, all_plain, path_error, shared_length, zip_prefixes

REGULAR, EXECUTABLE, DIRECTORY, SYMLINK, COPY, EXECUTABLE_COPY = range(6)

Kind = Literal["file", "executable", "directory", "symlink"]
KINDS: tuple[Kind, ...] = ("file", "executable", "directory", "symlink", "file", "executable")

# Tables for `bytes.translate`, which picks out entries by kind without a loop.
_IS_STORED = bytes(kind in (REGULAR, EXECUTABLE) for kind in range(256))
_IS_COPY = bytes(kind in (COPY, EXECUTABLE_COPY) for kind in range(256))
_HAS_NUMBER = bytes(kind not in (DIRECTORY, SYMLINK) for kind in range(256))

# Paths are screened this many at a time, so that one unusual path slows only its neighbours.
_SCREEN = 512


@dataclass(frozen=True)
class Entry:
    """A file, an empty directory or a link."""

    #: The path as in a zip, such as `demo-1.0.data/scripts/run`.
    name: str
    #: One of dist-info, site, purelib, platlib, scripts, headers and data.
    root: str
    #: The path within the root.
    path: str
    kind: Kind
    #: The size of the content. A link has that of its file.
    size: int
    #: Where a link points, and None for other kinds.
    target: str | None = None


class Columns(NamedTuple):
    """The table as it is stored, unchecked. `numbers` has a 0 for each entry that stores none."""

    roots: bytes
    kinds: bytes
    numbers: list[int]
    paths: list[str]
    targets: dict[int, str]

    def encode(self) -> bytes:
        numbers = fields.varints(compress(self.numbers, self.kinds.translate(_HAS_NUMBER)))
        texts = "".join(f"{text}\0" for text in [*self.paths, *self.targets.values()])
        return varint.encode(len(self.roots)) + self.roots + self.kinds + numbers + texts.encode()

    @classmethod
    def decode(cls, data: bytes, limits: Limits) -> Self:
        reader = fields.FieldReader(data, "table-layout")
        size = reader.varint()
        enforce(limits, "entries", size, "the number of entries")
        roots, kinds = reader.take(size), reader.take(size)
        if max(roots, default=0) >= len(ROOTS):
            raise MalformedError("table-root", f"root {max(roots)} does not exist")
        if max(kinds, default=0) >= len(KINDS):
            raise MalformedError("table-kind", f"kind {max(kinds)} does not exist")

        numbers = reader.varints(size - kinds.count(DIRECTORY) - kinds.count(SYMLINK))
        if len(numbers) < size:
            given = iter(numbers)
            numbers = [next(given) if has_number else 0 for has_number in kinds.translate(_HAS_NUMBER)]
        enforce(limits, "unpacked_size", sum(compress(numbers, kinds.translate(_IS_STORED))), "the unpacked size")

        expected = size + kinds.count(SYMLINK)
        *texts, rest = reader.rest().split(b"\0", expected)
        if rest or len(texts) < expected:
            raise reader.error(f"the table does not end with just {expected:,} paths and targets")
        enforce(limits, "path_length", max(map(len, texts), default=0), "the length of a path")
        paths = [text.decode("utf-8", "surrogateescape") for text in texts]
        link_indexes = (index for index, kind in enumerate(kinds) if kind == SYMLINK) if expected > size else ()
        return cls(roots, kinds, numbers, paths[:size], dict(zip(link_indexes, paths[size:], strict=True)))


class Table:
    def __init__(self, columns: Columns, stem: str, limits: Limits, report: Report) -> None:
        self.columns = columns
        self.stem = stem
        self._limits = limits
        self._report = report
        self._prefixes = zip_prefixes(stem)
        #: The entries whose contents make up the content stream.
        self.stored = list(compress(count(), columns.kinds.translate(_IS_STORED)))
        #: For each entry, the one of `stored` that has its content. `NO_FILE` for a directory.
        self.owners = [NO_FILE] * len(columns.paths)
        for index in self.stored:
            self.owners[index] = index
        self._resolve_copies()
        self._measure(limits)
        self.stream_size = sum(map(self.sizes.__getitem__, self.stored))

        self._keys = list(zip(columns.roots, columns.paths, strict=True))
        #: For each link, the entry that it points at, and the file that it ends at.
        self.link_steps: dict[int, int] = {}
        self.link_files: dict[int, int] = {}
        self._count_directories(limits)
        self._check_paths()
        if self._check_order():  # The other checks look entries up, which needs them in order.
            self._check_nesting()
            self._check_wheel()
            if columns.targets:
                self._resolve_links()
                self._measure(limits)

    def find(self, root: int, path: str) -> int | None:
        index = bisect_left(self._keys, (root, path))
        return index if self._keys[index : index + 1] == [(root, path)] else None

    def directories(self) -> Iterator[tuple[int, str]]:
        """The root and the path of each directory, empty or implied, once and after its parent."""
        last_root, inside = None, ""
        for (root, path), kind in zip(self._keys, self.columns.kinds, strict=True):
            if root != last_root:
                last_root, inside = root, ""
            while not path.startswith(inside):  # What lies in a directory sorts together, so we never come back.
                inside = inside[: inside.rfind("/", 0, -1) + 1]
            while end := path.find("/", len(inside)) + 1:
                inside = path[:end]
                yield root, inside[:-1]
            if kind == DIRECTORY:
                yield root, path

    def is_executable(self, index: int) -> bool:
        return self.columns.kinds[self.link_files.get(index, index)] in (EXECUTABLE, EXECUTABLE_COPY)

    def name(self, index: int) -> str:
        """The zip path of one entry."""
        return self._prefixes[self.columns.roots[index]] + self.columns.paths[index]

    @cached_property
    def names(self) -> list[str]:
        """The zip path of each entry."""
        self.check_listing_size()
        return [self._prefixes[root] + path for root, path in self._keys]

    def check_listing_size(self) -> None:
        """The file has the stem once, but a list of zip paths repeats it for each entry outside the site root."""
        size = sum(len(prefix) * self.columns.roots.count(root) for root, prefix in enumerate(self._prefixes))
        size += sum(map(len, self.columns.paths))
        enforce(self._limits, "listing_size", size, "the length of all paths together")

    @cached_property
    def entries(self) -> tuple[Entry, ...]:
        roots, kinds, _, paths, targets = self.columns
        return tuple(
            Entry(name, ROOTS[roots[i]], paths[i], KINDS[kinds[i]], self.sizes[i], targets.get(i))
            for i, name in enumerate(self.names)
        )

    @cached_property
    def positions(self) -> dict[int, int]:
        """Where the content of each stored entry starts in the content stream."""
        starts = accumulate(map(self.sizes.__getitem__, self.stored), initial=0)
        return dict(zip(self.stored, starts, strict=False))

    def _fault(self, code: str, message: str, index: int) -> None:
        self._report.fault(MalformedError(code, message, path=self.name(index)))

    def _resolve_copies(self) -> None:
        kinds, numbers = self.columns.kinds, self.columns.numbers
        for index in compress(count(), kinds.translate(_IS_COPY)):
            owner = numbers[index]
            if owner < index and _IS_STORED[kinds[owner]]:
                self.owners[index] = owner
            else:
                self._fault("table-copy", f"entry {owner} is not an earlier file with content of its own", index)

    def _measure(self, limits: Limits) -> None:
        numbers = [*self.columns.numbers, 0]  # So that NO_FILE has the size 0.
        self.sizes = list(map(numbers.__getitem__, self.owners))
        enforce(limits, "unpacked_size", sum(self.sizes), "the unpacked size")

    def _check_paths(self) -> None:
        roots, paths = self.columns.roots, self.columns.paths
        for start in range(0, len(paths), _SCREEN):
            end = start + _SCREEN
            plain = all_plain(paths[start:end])
            if plain and DIST_INFO not in roots[start:end]:
                continue
            for root, path in self._keys[start:end]:
                if (root == DIST_INFO or not plain) and (error := path_error(root, path, self.stem)):
                    self._report.fault(error)

    def _check_order(self) -> bool:
        misplaced = list(compress(count(1), map(ge, self._keys, self._keys[1:])))
        for index in misplaced:
            repeated = self._keys[index] == self._keys[index - 1]
            self._fault("table-order", "the entry is repeated" if repeated else "the entry is out of order", index)
        return not misplaced

    def _check_nesting(self) -> None:
        paths = self.columns.paths
        # All that starts with a path sorts right after it, so only one that starts its successor can be a parent.
        for index in compress(count(), map(str.startswith, paths[1:], paths)):
            root, folder = self.columns.roots[index], paths[index] + "/"
            child = bisect_left(self._keys, (root, folder))
            if child < len(paths) and self.columns.roots[child] == root and paths[child].startswith(folder):
                what = KINDS[self.columns.kinds[index]].replace("directory", "empty directory")
                self._fault("path-beneath", f"the path lies beneath the {what} {quote(paths[index])}", child)

    def _check_wheel(self) -> None:
        index = self.find(DIST_INFO, "WHEEL")
        if index is None or not _HAS_NUMBER[self.columns.kinds[index]]:
            path = self._prefixes[DIST_INFO] + "WHEEL"
            self._report.fault(MalformedError("wheel-missing", "there is no such file", path=path))

    def _count_directories(self, limits: Limits) -> None:
        """A few deep paths can imply millions. The slashes are an upper bound, which nearly always settles it."""
        found = self.columns.kinds.count(DIRECTORY)
        if found + sum(map(str.count, self.columns.paths, repeat("/"))) <= limits.entries:
            return
        for (last_root, last), (root, path) in pairwise([(-1, ""), *self._keys]):
            found += path.count("/", shared_length(last, path) if root == last_root else 0)
            enforce(limits, "entries", found, "the number of directories so far")

    def _resolve_links(self) -> None:
        for link, target in self.columns.targets.items():
            self.link_steps[link] = NO_FILE
            root, path = self._keys[link]
            try:
                index = self.find(root, links.resolve(path, target))
            except MalformedError as error:
                self._fault(error.code, error.message, link)
                continue
            if index is None or self.columns.kinds[index] == DIRECTORY:
                self._fault("link-dangling", f"the link's target {quote(target)} is not a file of the wheel", link)
            else:
                self.link_steps[link] = index
        self.link_files = links.follow(
            self.link_steps, lambda link: self._fault("link-cycle", "the link leads back to itself", link)
        )
        for link, file in self.link_files.items():
            self.owners[link] = NO_FILE if file == NO_FILE else self.owners[file]


def decode(data: bytes, stem: str, limits: Limits, report: Report) -> Table:
    return Table(Columns.decode(bytes(Block(data).decode()), limits), stem, limits, report)
