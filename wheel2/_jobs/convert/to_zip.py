"""This converts one `.whl2` to a zip wheel: the original one if it can be had, and else the canonical one."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from hashlib import sha256

from ..._errors import MisuseError, OperationError, os_errors
from ..._findings import Report
from ..._framing.chain import ORIG
from ..._framing.preamble import ZIP_PREAMBLE
from ..._limits import DEFAULT_LIMITS, Limits
from ..._model.spooled import SpooledSource
from ..._support.content import Bytes, PieceReader, same_bytes
from ..._support.input import FileInput, StrPath
from ..._support.output import Destination, open_output, refuse_existing
from ..._support.pool import job_count
from ..._support.progress import Progress
from ..._support.spool import Spool
from ..._zip.original.rebuild import rebuild
from ..._zip.sink import canonical_zip
from ..results import Conversion, choose_destination, existing_file
from ..sources import Location, open_input, open_whl2
from .resume import rebuilt_before


@os_errors()
def to_zip(
    source: Location,
    output: Destination | None = None,
    *,
    directory: StrPath = ".",
    exact: bool = False,
    canonical: bool = False,
    magic: bool = False,
    resume: bool = False,
    force: bool = False,
    jobs: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
) -> Conversion:
    """Convert a `.whl2` to a zip wheel, to `output` or else to its own name in `directory`.

    The result's `original` says which zip it is. `exact` raises `not-original` rather than write the canonical one,
    and `canonical` asks for that outright. `magic` puts the magic and version 01 in front of either,
    which the original then no longer is. With `resume`,
    an output that already has the right bytes is skipped. Any other is an error, unless `force` is set.
    """
    if exact and canonical:
        raise MisuseError("bad-argument", "a zip cannot be asked to be both exact and canonical")
    jobs, report = job_count(jobs), Report()
    with ExitStack() as stack:
        input = stack.enter_context(open_input(source, whole=True))
        whl2 = stack.enter_context(open_whl2(input, limits, jobs, ORIG))
        destination = choose_destination(output, directory, whl2.header.zip_filename)
        existing = existing_file(destination) if resume and not force else None
        if not existing:
            refuse_existing(destination, force=force, inputs=[input.file])  # Before the work, and not after it.
        elif not (canonical or magic) and (done := rebuilt_before(whl2, existing)):
            return done

        wheel = SpooledSource(whl2, stack.enter_context(Spool()))
        recorded = None if canonical else whl2.origin()
        rebuilt = rebuild(wheel, recorded, jobs, progress) if recorded else None
        if rebuilt:
            pieces: Iterable[Bytes] = stack.enter_context(rebuilt).pieces()
        else:
            if not canonical:
                _explain_miss(recorded is not None, exact, report)
            pieces = stack.enter_context(closing(canonical_zip(wheel, jobs, progress)))

        tally = _Tally(_with_magic(pieces) if magic else pieces)
        if existing:
            with FileInput(existing) as found:
                if not same_bytes(tally, found.pieces()):
                    refuse_existing(destination, inputs=[input.file])
            path: str | None = existing
        else:
            with open_output(destination, force=force, inputs=[input.file]) as out:
                for piece in tally:
                    out.write(piece)
            path = out.path
        end = whl2.ending()
        zip_sha256 = tally.hasher.hexdigest()
        original = recorded is not None and rebuilt is not None and tally.size == recorded.size
        return Conversion(
            path, end.offset, tally.size, end.digest or "", zip_sha256, original, bool(existing), report.findings
        )


class _Tally:
    """Counts and hashes the pieces that go through it."""

    def __init__(self, pieces: Iterable[Bytes]) -> None:
        self._pieces = pieces
        self.hasher = sha256()
        self.size = 0

    def __iter__(self) -> Iterator[Bytes]:
        for piece in self._pieces:
            self.hasher.update(piece)
            self.size += len(piece)
            yield piece


def _with_magic(pieces: Iterable[Bytes]) -> Generator[Bytes]:
    reader = PieceReader(pieces)
    start = reader.take(len(ZIP_PREAMBLE))
    yield start if start == ZIP_PREAMBLE else ZIP_PREAMBLE + start
    yield from reader.rest()


def _explain_miss(has_origin: bool, exact: bool, report: Report) -> None:
    if has_origin:
        reason = "the rebuilt zip has another SHA-256, most likely because the original was made with another zlib"
    else:
        reason = "the wheel has no oRIG chunk"
    if exact:
        raise OperationError("not-original", f"the original zip cannot be had: {reason}")
    if has_origin:
        report.warn("not-original", reason)
