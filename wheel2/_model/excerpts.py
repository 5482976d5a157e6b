"""This picks the files that get parsed out of a content stream as it goes by, since a pipe can be read only once."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from .._findings import Report
from .._support.content import Bytes
from ..codec import Limits
from ..codec._table import Table
from .source import find_small_file


@dataclass
class _Excerpt:
    position: int
    size: int
    seen: bytearray = field(default_factory=bytearray)


class Excerpts:
    """Waits for those of the dist-info root's `paths` that the table has."""

    def __init__(self, table: Table, paths: Iterable[str], limits: Limits, report: Report) -> None:
        self._wanted: dict[str, _Excerpt] = {}
        for path in paths:
            with report.checking():
                if (index := find_small_file(table, path, limits)) is not None:
                    self._wanted[path] = _Excerpt(table.positions[table.owners[index]], table.sizes[index])

    def collect(self, position: int, block: Bytes) -> None:
        """Take what is wanted from the block at this position of the content stream."""
        for file in self._wanted.values():
            start = file.position - position
            if start + len(file.seen) >= 0:
                file.seen += block[start + len(file.seen) : start + file.size]

    @property
    def files(self) -> dict[str, bytes]:
        """The files that have gone by whole."""
        return {path: bytes(file.seen) for path, file in self._wanted.items() if len(file.seen) == file.size}
