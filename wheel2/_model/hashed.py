"""This hashes the files of a wheel while they are read for another purpose, so that none has to be read twice."""

from collections.abc import Iterator
from hashlib import sha256

from .._support.content import Bytes, Content, drain
from .._support.lazy import lazy
from .record import Digests
from .source import Source


class HashedFiles:
    """The contents of a source that can be read in any order. Threads may share it."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._known: dict[int, bytes] = {}

    def content(self, index: int) -> Content:
        """`index` is that of an entry with content of its own."""
        return Content(self.source.table.sizes[index], lambda: self._pieces(index))

    @lazy
    def digests(self) -> Digests:
        """The SHA-256 of each entry. Asking for them reads what nothing has read yet, and verifies the whole wheel."""
        for index in self.source.table.stored:
            if index not in self._known:
                drain(self._pieces(index))
        self.source.finish()
        return self._known

    def _pieces(self, index: int) -> Iterator[Bytes]:
        hasher = sha256()
        for piece in self.source.content(index).pieces():
            hasher.update(piece)
            yield piece
        self._known[index] = hasher.digest()
