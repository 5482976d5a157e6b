"""Finding a block without reading those before it (READ-7)."""

from __future__ import annotations

from bisect import bisect_right
from typing import NamedTuple

from .._chunks.data import Placed, Stream, position_of
from .._errors import MalformedError
from .._findings import Report
from .._framing.chain import DATA
from .._framing.reader import Cursor
from .._support.input import Input
from .parser import Walk


class _Stop(NamedTuple):
    """A `DATA` chunk that has been hopped over. Its position is only what it claims."""

    position: int
    offset: int
    key: bytes


class Hopper:
    """Hops no further than it has to. `walk` must stand just after the table, and is taken over."""

    def __init__(self, input: Input, walk: Walk, stream_size: int) -> None:
        self._input = input
        self._walk = walk
        self._stream_size = stream_size
        self._report = Report()
        self._stops: list[_Stop] = []

    def block_at(self, position: int) -> Placed:
        """The block that holds this position of the content stream. Its chunk alone has been verified."""
        while (not self._stops or self._stops[-1].position < position) and self._hop():
            pass
        stop = self._stops[max(0, bisect_right(self._stops, position, key=lambda stop: stop.position) - 1)]
        cursor = Cursor(self._input, self._report, stop.offset, stop.key)
        chunk = cursor.read(cursor.head())
        assert chunk
        with self._report.checking(stop.offset, DATA):
            placed = Stream(self._stream_size, position=None).place(chunk.data or b"", stop.offset)
            if not placed.holds(position):
                raise MalformedError("data-position", f"no block holds position {position:,}")
            return placed

    def to_the_end(self) -> Walk:
        while self._hop():
            pass
        return self._walk

    def _hop(self) -> bool:
        """Note one more stop. False if there are no more."""
        if self._walk.digest or (step := self._walk.next(hop=True)).type != DATA:
            return False
        with self._report.checking(step.offset, DATA):
            position = position_of(self._walk.glimpse)
            if self._stops and position <= self._stops[-1].position:
                raise MalformedError("data-position", "the positions of the blocks do not rise")
        self._stops.append(_Stop(position, *self._walk.last_place))
        return True
