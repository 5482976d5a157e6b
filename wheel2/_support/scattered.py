"""One file that is made of parts of a spool, without copying them."""

from bisect import bisect_right

from .input import Input
from .spool import Spool


class ScatteredInput(Input):
    """A file that grows at its end, while other threads may read what it has so far. It leaves `spool` open."""

    size: int

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self.size = 0
        # For each part: where it ends in this file, and how much further on it lies in the spool.
        self._ends: list[int] = []
        self._shifts: list[int] = []

    def append(self, position: int, size: int) -> None:
        """Add so many bytes from this position of the spool."""
        self._shifts.append(position - self.size)
        self._ends.append(self.size + size)
        self.size += size

    def read(self, position: int, size: int) -> bytes:
        end = min(position + size, self.size)
        part = bisect_right(self._ends, position)
        pieces = []
        while position < end:
            part_end = min(end, self._ends[part])
            pieces.append(self._spool.read(position + self._shifts[part], part_end - position))
            position, part = part_end, part + 1
        return b"".join(pieces)
