"""A wheel put together from entries in any order. A zip, a folder and a writer all come down to that."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator
from copy import copy
from typing import NamedTuple

from xxhash import xxh3_128

from .._findings import Report
from .._support.content import EMPTY, Bytes, Content, same_bytes
from ..codec import Header, Limits
from ..codec._limits import enforce
from ..codec._table import COPY, EXECUTABLE, REGULAR, SYMLINK, Columns, Table
from .source import Source


class NewEntry(NamedTuple):
    """An entry that is not in a table yet. It is a file, an executable, a directory or a link, and never a copy."""

    root: int
    path: str
    kind: int
    content: Content = EMPTY
    target: str = ""


def file_kind(executable: bool) -> int:
    return EXECUTABLE if executable else REGULAR


class Assembly(Source):
    """A wheel put together from new entries, with a checked table. A `Whl2Sink` takes one."""

    def __init__(
        self, header: Header, metadata: bytes, items: Iterable[NewEntry], limits: Limits, report: Report
    ) -> None:
        self.header = header
        self.metadata = metadata
        self.limits = limits
        self._items = sorted(items, key=lambda item: item[:2])
        enforce(limits, "metadata_size", len(metadata), "the size of METADATA")
        enforce(limits, "entries", len(self._items), "the number of entries")
        columns = Columns(
            bytes(item.root for item in self._items),
            bytes(item.kind for item in self._items),
            [item.content.size for item in self._items],
            [item.path for item in self._items],
            {index: item.target for index, item in enumerate(self._items) if item.kind == SYMLINK},
        )
        for text in (*columns.paths, *columns.targets.values()):
            if 4 * len(text) > limits.path_length:
                enforce(limits, "path_length", len(text.encode(errors="replace")), "the length of the path", text)
        self.table = Table(columns, header.stem, limits, report)

    def content(self, index: int) -> Content:
        return self._items[self.table.owners[index]].content

    def blocks(self) -> Generator[Bytes]:
        for index in self.table.stored:
            yield from self._items[index].content.pieces()

    def renamed(self, header: Header) -> Assembly:
        """The same files under another header. The `.dist-info` and `.data` directories follow its stem."""
        return Assembly(header, self.metadata, self._items, self.limits, Report())

    def sharing_identical(self) -> Assembly:
        """The same wheel, where each file that repeats an earlier one is a copy of it."""
        columns = self.table.columns
        kinds, numbers = bytearray(columns.kinds), [*columns.numbers]
        for index, earlier in self._repeats():
            kinds[index] += COPY
            numbers[index] = earlier
        if kinds == columns.kinds:
            return self
        shared = copy(self)
        columns = columns._replace(kinds=bytes(kinds), numbers=numbers)
        shared.table = Table(columns, self.header.stem, self.limits, Report())
        return shared

    def _repeats(self) -> Iterator[tuple[int, int]]:
        """Narrow by size, then by XXH3, then compare the bytes: a crafted collision must not merge two files."""
        alike = defaultdict(list)
        for index in self.table.stored:
            content = self._items[index].content
            if content.size:
                alike[content.size, content.mark].append(index)
        for indexes in alike.values():
            first_with: dict[bytes, int] = {}
            for index in indexes if len(indexes) > 1 else ():
                hasher = xxh3_128()
                for piece in self.content(index).pieces():
                    hasher.update(piece)
                first = first_with.setdefault(hasher.digest(), index)
                if first != index and same_bytes(self.content(first).pieces(), self.content(index).pieces()):
                    yield index, first
