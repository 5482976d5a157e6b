"""This tells a second mirror of a file from a file that has changed, by the bytes that were read so far.

An `ETag` or a date that differs proves nothing, because each server makes up its own. So we fetch the file as it is
now, in one response, and compare. If it has all the bytes that we have handed out, the rest is read from that copy.
Either way, what the caller gets is one file, and never a mix of two.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from blake3 import blake3

from .._errors import OperationError
from .._support.content import PIECE_SIZE
from .._support.spool import Spool
from ..codec._limits import DEFAULT_LIMITS


def file_changed() -> OperationError:
    return OperationError("input-changed", "the file on the server changed while it was being read")


@dataclass
class _Run:
    start: int
    end: int
    hasher: blake3 = field(default_factory=blake3)


class History:
    """A hash of each run of bytes that has been handed out."""

    def __init__(self) -> None:
        self._runs: list[_Run] = []

    def add(self, position: int, data: bytes) -> None:
        if not self._runs or self._runs[-1].end != position:
            self._runs.append(_Run(position, position))
        self._runs[-1].hasher.update(data)
        self._runs[-1].end += len(data)

    def matching_copy(self, read: Callable[[int], bytes]) -> Spool:
        """All that `read` gives. Raises as soon as that contradicts the history."""
        unchecked = sorted(self._runs, key=lambda run: run.end, reverse=True)
        copy = Spool()
        try:
            while piece := read(PIECE_SIZE):
                copy.append(piece)
                if copy.size > DEFAULT_LIMITS.unpacked_size:
                    raise OperationError("http", "the server sends more than any wheel holds")
                while unchecked and unchecked[-1].end <= copy.size:
                    _compare(unchecked.pop(), copy)
            if unchecked:
                raise file_changed()
        except BaseException:
            copy.close()
            raise
        return copy


def _compare(run: _Run, copy: Spool) -> None:
    hasher = blake3()
    for piece in copy.pieces(run.start, run.end - run.start):
        hasher.update(piece)
    if hasher.digest() != run.hasher.digest():
        raise file_changed()
