"""The public way to read a `.whl2`."""

from __future__ import annotations

from .._model.optional import EVERY_TYPE, Types
from .._model.wheel import Wheel
from .._support.input import Input, Local, open_local
from .._support.pool import job_count
from ..codec import ChunkPiece, Limits, MisuseError, is_optional
from ..codec._limits import DEFAULT_LIMITS
from .file import FileSource
from .pipe import PipeSource
from .source import Whl2Source


def whl2_source(input: Input, limits: Limits, jobs: int, keep: Types = ()) -> Whl2Source:
    return (PipeSource if input.size is None else FileSource)(input, limits, jobs, keep)


class Reader(Wheel):
    """Reads a `.whl2` from a path, bytes or a binary file object, which may be a pipe.

    Opening reads the header and the metadata and no more. Once a `Wheel2Error` has shown the file to be bad, every
    later read raises it again. The contents of a delta need its `base`, which is `PATH.base` unless given.
    """

    _source: Whl2Source

    def __init__(
        self, source: Local, *, base: Local | None = None, jobs: int | None = None, limits: Limits = DEFAULT_LIMITS
    ) -> None:
        jobs = job_count(jobs)
        super().__init__(whl2_source(open_local(source, base), limits, jobs, EVERY_TYPE))

    @property
    def notes(self) -> tuple[tuple[str, str], ...]:
        """The key and the value of each `teXT` chunk. On a pipe, this reads to the end."""
        return tuple(self._source.at_end().notes)

    def chunks(self, chunk_type: bytes) -> tuple[ChunkPiece, ...]:
        """The optional chunks of one type, each whole, with its `type` and `data`. On a pipe, this reads to the end."""
        if not isinstance(chunk_type, bytes) or len(chunk_type) != 4 or not is_optional(chunk_type):
            message = f"expected the four bytes of an optional type, not {chunk_type!r}"
            raise MisuseError("chunk-type", message, hint="`ChunkReader` gives the chunks of every type")
        found = self._source.at_end().optional_chunks
        return tuple(ChunkPiece(chunk.type, chunk.content.read()) for chunk in found if chunk.type == chunk_type)

    def verify(self) -> str:
        """Check the whole wheel, or all that is left of a pipe, and return its digest in hex."""
        return self._source.verify().digest
