"""This is the public way to read a `.whl2`."""

from __future__ import annotations

from .._framing.chain import ORIG
from .._limits import DEFAULT_LIMITS, Limits
from .._model.wheel import Wheel
from .._support.input import Readable, StrPath, open_local
from .._support.pool import job_count
from .source import Whl2Source


class Reader(Wheel):
    """Reads a `.whl2` from a path or a binary file object, which may be a pipe.

    Opening reads the header and the metadata and no more. Once a `Wheel2Error` has shown the file to be bad, every
    later read raises it again.
    """

    _source: Whl2Source

    def __init__(self, source: StrPath | Readable, *, jobs: int | None = None, limits: Limits = DEFAULT_LIMITS) -> None:
        jobs = job_count(jobs)
        super().__init__(Whl2Source(open_local(source), limits, jobs, keep=ORIG.__eq__))

    @property
    def notes(self) -> tuple[tuple[str, str], ...]:
        """The key and the value of each `teXT` chunk. On a pipe, this reads to the end."""
        return tuple(self._source.parser_at_end().notes)

    def verify(self) -> str:
        """Check the whole wheel, or all that is left of a pipe, and return its digest in hex."""
        digest = self._source.verify().digest
        assert digest
        return digest
