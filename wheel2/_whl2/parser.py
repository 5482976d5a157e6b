"""One pass over the chunks of a wheel, with every rule that needs no look inside a block.

The reader, the editor and the validator all see a file through this.
"""

from collections.abc import Callable
from typing import NamedTuple

from .._chunks import blocks, header, notes
from .._chunks.order import CRITICAL, Extra, Order
from .._findings import Report
from .._framing import varint
from .._framing.chain import DATA, FILE, META, TEXT, WEND, WHDR, Head, is_optional
from .._framing.reader import Chunk, Cursor, unknown_critical
from .._limits import Limits, enforce
from .._support.content import Content
from .._support.input import Input
from .._support.spool import Spool

_LONGEST = {META: blocks.MAX_BLOCK, FILE: blocks.MAX_BLOCK, DATA: varint.MAX_SIZE + blocks.MAX_BLOCK}


class Step(NamedTuple):
    """A critical chunk. It has no data if it was hopped over, or if the report let us go on past its fault."""

    type: bytes
    offset: int
    data: bytes | None


class Walk:
    """Stops at each critical chunk. On the way it gathers the notes, and spools the optional chunks to `keep`."""

    def __init__(
        self, input: Input, limits: Limits, report: Report, spool: Spool, keep: Callable[[bytes], bool]
    ) -> None:
        self._input = input
        self._limits = limits
        self._report = report
        self._spool = spool
        self._keep = keep
        self._cursor = Cursor(input, report)
        self._order = Order()
        self._notes_size = 0
        self.notes: list[notes.Note] = []
        self.extras: list[Extra] = []
        #: Set once the walk has met `WEND` and then the end of the file.
        self.digest: str | None = None
        #: The offset and the key of the last chunk, and the start of its data if it was hopped over.
        self.last_place = self._cursor.place
        self.glimpse = b""

    @property
    def offset(self) -> int:
        """How far the walk has come. At its end, the size of the file."""
        return self._cursor.place[0]

    def fork(self) -> "Walk":
        """A walk that goes on from here by itself. Not for pipes."""
        other = Walk(self._input, self._limits, self._report, self._spool, self._keep)
        other._cursor = Cursor(self._input, self._report, *self._cursor.place)
        vars(other._order).update(vars(self._order))
        other._notes_size, other.notes, other.extras = self._notes_size, [*self.notes], [*self.extras]
        return other

    def next(self, *, hop: bool = False) -> Step:
        """The next critical chunk. With `hop`, `DATA` is neither read nor verified."""
        while True:
            self.last_place = self._cursor.place
            head = self._cursor.head()
            chunk = self._body(head, hop)
            if head.type in CRITICAL or is_optional(head.type):
                with self._report.checking(head.offset, head.type):
                    self._order.admit(head.type)
                    if chunk and chunk.data is not None and head.type == TEXT:
                        self.notes.append(notes.decode(chunk.data))
            elif chunk:
                self._report.fault(unknown_critical(head))
            if head.type == WEND:
                self._cursor.expect_end()
                self.digest = self._cursor.place[1].hex()
            if head.type in CRITICAL:
                return Step(head.type, head.offset, chunk.data if chunk else None)

    def _body(self, head: Head, hop: bool) -> Chunk | None:
        known = head.type in CRITICAL or head.type == TEXT
        if known and not self._fits(head):
            self._cursor.skip(head)
            return None
        if hop and head.type == DATA:
            self.glimpse = self._cursor.peek(min(head.length, varint.MAX_SIZE))
            return self._cursor.hop(head)
        keep = is_optional(head.type) and self._keep(head.type)
        start = self._spool.size
        chunk = self._cursor.read(head) if known else self._cursor.skip(head, self._spool.append if keep else None)
        if chunk and keep:
            content = self._spool.span(start, head.length) if chunk.data is None else Content.of(chunk.data)
            self.extras.append(Extra(head.type, content, self._order.last, head.offset))
        return chunk

    def _fits(self, head: Head) -> bool:
        """Judge a chunk by its length, before memory is spent on it."""
        with self._report.checking(head.offset, head.type):
            if head.type == TEXT:
                self._notes_size += head.length
                enforce(self._limits, "metadata_size", self._notes_size, "the size of the notes")
            elif head.type == WHDR and head.length > header.MAX_SIZE:
                raise header.too_large()
            elif head.length > _LONGEST.get(head.type, head.length):
                raise blocks.too_large(head.length)
            return True
        return False
