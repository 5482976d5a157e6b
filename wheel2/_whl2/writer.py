"""The public way to write a `.whl2`."""

from .._errors import MalformedError, explained
from .._findings import Report
from .._model.assembly import Assembly
from .._model.builder import WheelBuilder
from .._support.output import Destination, open_output
from .._support.pool import job_count
from ..codec import Header, Limits
from ..codec._blocks import DEFAULT_LEVEL, Compression, Level
from ..codec._header import check
from ..codec._limits import DEFAULT_LIMITS
from ..codec._paths import METADATA
from .sink import Whl2Sink


class Writer(WheelBuilder):
    """Writes a `.whl2` to a path or a binary file object, which may be a pipe.

    Add `METADATA`, `WHEEL` and the other files, in any order, under their names in a zip. `RECORD` is passed over.
    `WHEEL` describes the files and not their container, so it still says `Wheel-Version: 1.0`.
    Nothing is written until `close`, or until a `with` block ends well. What a reader with the same `limits` would
    refuse raises that reader's error instead of being written. A path is not overwritten without `force`.

    What the files say is for the caller to decide, so a wheel that `pack` would refuse for its `METADATA` is written
    all the same. A build backend should call `validate` on the result.
    """

    def __init__(
        self,
        destination: Destination,
        header: Header,
        *,
        level: Level = DEFAULT_LEVEL,
        jobs: int | None = None,
        limits: Limits = DEFAULT_LIMITS,
        force: bool = False,
    ) -> None:
        check(header, Report())
        self._destination = destination
        self._header = header
        Compression.of(level)
        self._level = level
        self._jobs = job_count(jobs)
        self._force = force
        super().__init__(header.stem, limits)

    def _write(self) -> str:
        if self._metadata is None:
            raise explained(
                MalformedError("metadata-missing", "there is no such file", path=f"{self._header.dist_info}/{METADATA}")
            )
        items = self._without_full_directories(self._items.values())
        assembly = Assembly(self._header, self._metadata, items, self._limits, Report())
        with (
            open_output(self._destination, force=self._force, inputs=self._inputs) as output,
            Whl2Sink(output, self._limits, self._level, self._jobs, self._optional_chunks) as sink,
        ):
            sink.put_wheel(assembly)
            return sink.end()
