"""Section 7: `FILE` holds the table, which has an entry for each file, link and empty directory."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple, Self

from . import _fields
from ._errors import Faults, MalformedError, MisuseError, quote
from ._limits import Limits, enforce
from ._paths import DIST_INFO, NO_FILE, ROOTS, follow_links, path_error, resolve_link, zip_prefixes

REGULAR, EXECUTABLE, DIRECTORY, SYMLINK, COPY, EXECUTABLE_COPY = range(6)
_STORED, _COPIES = (REGULAR, EXECUTABLE), (COPY, EXECUTABLE_COPY)
_FILES = _STORED + _COPIES

Kind = Literal["file", "executable", "directory", "symlink"]
KINDS: tuple[Kind, ...] = ("file", "executable", "directory", "symlink", "file", "executable")


@dataclass(frozen=True)
class Entry:
    """A file, an empty directory or a link.

    `root` is dist-info, site (the top level of a zip), purelib, platlib, scripts, headers or data, and `path` lies
    within it. `name` is the two together, as in a zip: `demo-1.0.data/scripts/run`.
    """

    name: str
    root: str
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

    @classmethod
    def of(cls, entries: Iterable[Entry]) -> Self:
        """Each file gets a content of its own."""
        entries = list(entries)
        for entry in entries:
            if not (isinstance(entry, Entry) and entry.root in ROOTS and entry.kind in KINDS):
                raise MisuseError("bad-argument", f"{quote(entry)} needs one of the roots {ROOTS}, and a known kind")
        return cls(
            bytes(ROOTS.index(entry.root) for entry in entries),
            bytes(KINDS.index(entry.kind) for entry in entries),
            [entry.size for entry in entries],
            [entry.path for entry in entries],
            {index: entry.target or "" for index, entry in enumerate(entries) if entry.kind == "symlink"},
        )

    def encode(self) -> bytes:
        numbers = _fields.varints(n for n, kind in zip(self.numbers, self.kinds, strict=True) if kind in _FILES)
        texts = "".join(f"{text}\0" for text in [*self.paths, *self.targets.values()]).encode(errors="surrogatepass")
        return _fields.encode_varint(len(self.roots)) + self.roots + self.kinds + numbers + texts

    @classmethod
    def decode(cls, data: bytes, limits: Limits) -> Self:
        reader = _fields.FieldReader(data, "table-layout")  # TABLE-1
        count = reader.varint()
        enforce(limits, "entries", count, "the number of entries")
        roots, kinds = reader.take(count), reader.take(count)
        if max(roots, default=0) >= len(ROOTS):  # TABLE-2
            raise MalformedError("table-root", f"root {max(roots)} does not exist")
        if max(kinds, default=0) >= len(KINDS):  # TABLE-3
            raise MalformedError("table-kind", f"kind {max(kinds)} does not exist")
        numbers = [reader.varint() if kind in _FILES else 0 for kind in kinds]
        stream_size = sum(number for number, kind in zip(numbers, kinds, strict=True) if kind in _STORED)
        enforce(limits, "unpacked_size", stream_size, "the unpacked size")

        links = [index for index, kind in enumerate(kinds) if kind == SYMLINK]
        *texts, rest = reader.rest().split(b"\0", count + len(links))
        if rest or len(texts) < count + len(links):
            raise reader.error(f"the table does not end with just {count + len(links):,} paths and targets")
        enforce(limits, "path_length", max(map(len, texts), default=0), "the length of a path")
        paths = list(map(_fields.to_text, texts))
        return cls(roots, kinds, numbers, paths[:count], dict(zip(links, paths[count:], strict=True)))


class Table:
    """Columns that have been checked. Entries go by their index."""

    def __init__(self, columns: Columns, stem: str, limits: Limits, faults: Faults) -> None:
        self.columns, self.stem = columns, stem
        self._limits, self._faults = limits, faults
        self._prefixes = zip_prefixes(stem)
        self._keys = list(zip(columns.roots, columns.paths, strict=True))
        #: The entries whose contents make up the content stream.
        self.stored = [index for index, kind in enumerate(columns.kinds) if kind in _STORED]
        self.stream_size = sum(columns.numbers[index] for index in self.stored)
        #: For each entry, the one of `stored` that has its content, or else `NO_FILE`.
        self.owners = [index if kind in _STORED else NO_FILE for index, kind in enumerate(columns.kinds)]
        #: For each link, the entry that it points at, and the file that it ends at.
        self.link_steps: dict[int, int] = {}
        self.link_files: dict[int, int] = {}

        self._resolve_copies()
        self._measure()
        self._count_directories()
        for root, path in self._keys:
            if error := path_error(root, path, stem):
                faults.fault(error)
        if self._check_order():  # The other checks look entries up, which needs them in order.
            self._check_nesting()
            self._check_wheel()
            if columns.targets:
                self._resolve_links()
                self._measure()

    def find(self, root: int, path: str) -> int | None:
        index = bisect_left(self._keys, (root, path))
        return index if self._keys[index : index + 1] == [(root, path)] else None

    def name(self, index: int) -> str:
        """The zip path of one entry."""
        return self._prefixes[self.columns.roots[index]] + self.columns.paths[index]

    def entry(self, index: int) -> Entry:
        roots, kinds, _, paths, targets = self.columns
        root, kind = ROOTS[roots[index]], KINDS[kinds[index]]
        return Entry(self.name(index), root, paths[index], kind, self.sizes[index], targets.get(index))

    def is_executable(self, index: int) -> bool:
        return self.columns.kinds[self.link_files.get(index, index)] in (EXECUTABLE, EXECUTABLE_COPY)

    @cached_property
    def names(self) -> list[str]:
        self.check_listing_size()
        return [self._prefixes[root] + path for root, path in self._keys]

    @cached_property
    def entries(self) -> tuple[Entry, ...]:
        self.check_listing_size()
        return tuple(map(self.entry, range(len(self._keys))))

    def check_listing_size(self) -> None:
        """The file has the stem once, but a list of zip paths repeats it for each entry outside the site root."""
        size = sum(len(prefix) * self.columns.roots.count(root) for root, prefix in enumerate(self._prefixes))
        size += sum(map(len, self.columns.paths))
        enforce(self._limits, "listing_size", size, "the length of all paths together")

    @cached_property
    def positions(self) -> dict[int, int]:
        """Where the content of each stored entry starts in the content stream."""
        starts = accumulate((self.sizes[index] for index in self.stored), initial=0)
        return dict(zip(self.stored, starts, strict=False))

    def _fault(self, code: str, message: str, index: int) -> None:
        self._faults.fault(MalformedError(code, message, path=self.name(index)))

    def _resolve_copies(self) -> None:
        """TABLE-5."""
        kinds = self.columns.kinds
        for index, (kind, owner) in enumerate(zip(kinds, self.columns.numbers, strict=True)):
            if kind in _COPIES:
                if owner < index and kinds[owner] in _STORED:
                    self.owners[index] = owner
                else:
                    self._fault("table-copy", f"entry {owner} is not an earlier file with content of its own", index)

    def _measure(self) -> None:
        """LIMIT-2."""
        self.sizes = [0 if owner == NO_FILE else self.columns.numbers[owner] for owner in self.owners]
        enforce(self._limits, "unpacked_size", sum(self.sizes), "the unpacked size")

    def _count_directories(self) -> None:
        """LIMIT-1. Each `/` of a path is a new directory, unless the path before it starts in the same way."""
        found = self.columns.kinds.count(DIRECTORY)
        if found + sum(path.count("/") for path in self.columns.paths) <= self._limits.entries:
            return
        for (last_root, last), (root, path) in pairwise([(-1, ""), *self._keys]):
            found += path.count("/", shared_length(last, path) if root == last_root else 0)
            enforce(self._limits, "entries", found, "the number of directories so far")

    def _check_order(self) -> bool:
        """TABLE-4. Text sorts by its code points, which is the order of its bytes in UTF-8."""
        misplaced = [index for index, (before, key) in enumerate(pairwise(self._keys), 1) if key <= before]
        for index in misplaced:
            repeated = self._keys[index] == self._keys[index - 1]
            self._fault("table-order", "the entry is repeated" if repeated else "the entry is out of order", index)
        return not misplaced

    def _check_nesting(self) -> None:
        """PATH-5. All that starts with a path sorts right after it, so most paths are cleared by their successor."""
        for index, ((root, path), (_, successor)) in enumerate(pairwise(self._keys)):
            if successor.startswith(path):
                child = bisect_left(self._keys, (root, path + "/"))
                if any(key[0] == root and key[1].startswith(path + "/") for key in self._keys[child : child + 1]):
                    what = KINDS[self.columns.kinds[index]].replace("directory", "empty directory")
                    self._fault("path-beneath", f"the path lies beneath the {what} {quote(path)}", child)

    def _check_wheel(self) -> None:
        """TABLE-6."""
        index = self.find(DIST_INFO, "WHEEL")
        if index is None or self.columns.kinds[index] not in _FILES:
            path = self._prefixes[DIST_INFO] + "WHEEL"
            self._faults.fault(MalformedError("wheel-missing", "there is no such file", path=path))

    def _resolve_links(self) -> None:
        for link, target in self.columns.targets.items():
            self.link_steps[link] = NO_FILE
            root, path = self._keys[link]
            try:
                index = self.find(root, resolve_link(path, target))
            except MalformedError as error:
                self._fault(error.code, error.message, link)
                continue
            if index is None or self.columns.kinds[index] == DIRECTORY:  # LINK-3
                self._fault("link-dangling", f"the link's target {quote(target)} is not a file of the wheel", link)
            else:
                self.link_steps[link] = index
        self.link_files = follow_links(
            self.link_steps, lambda link: self._fault("link-cycle", "the link leads back to itself", link)
        )
        for link, file in self.link_files.items():
            self.owners[link] = NO_FILE if file == NO_FILE else self.owners[file]


def shared_length(one: str, other: str) -> int:
    """How many characters the two start with alike."""
    return bisect_left(range(1, len(one) + 1), True, key=lambda length: not other.startswith(one[:length]))
