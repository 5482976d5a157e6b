"""Converting one `.whl2` to a zip wheel: the original one if it can be had, and else the canonical one."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from hashlib import sha256

from ..._errors import MisuseError, os_errors
from ..._findings import Report
from ..._model.optional import ORIGIN_TYPES, Origin
from ..._model.record import HashedFiles, warn_of_signatures
from ..._model.source import SpooledSource
from ..._support.content import Bytes, PieceReader, Progress, same_bytes
from ..._support.input import FileInput, Input, StrPath
from ..._support.output import Destination, open_output, refuse_existing
from ..._support.pool import job_count
from ..._whl2.source import Whl2Source
from ..._zip.members import MemberPacker
from ..._zip.original.rebuild import MissError
from ..._zip.sink import canonical_zip
from ...codec import Limits
from ...codec._framing import ZIP_PREAMBLE
from ...codec._limits import DEFAULT_LIMITS
from ..results import Conversion, choose_destination, existing_file, warn_if_misnamed
from ..sources import Location, open_input, open_whl2
from .original import engines_for, no_original, rebuild, require_origin, warn_if_slow


@os_errors()
def to_zip(
    source: Location,
    output: Destination | None = None,
    *,
    directory: StrPath = ".",
    base: Location | None = None,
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
        input = stack.enter_context(open_input(source, limits, whole=True, base=base))
        whl2 = stack.enter_context(open_whl2(input, limits, jobs, ORIGIN_TYPES))
        destination = choose_destination(output, directory, whl2.header.zip_filename)
        warn_if_misnamed(destination, whl2.header, report, is_whl2=False)
        existing = existing_file(destination) if resume and not force else None
        if not existing:
            refuse_existing(destination, force=force, inputs=[input.file])  # Before the work, and not after it.
        elif not (canonical or magic) and (done := _rebuilt_before(whl2, existing)):
            return done

        # `oRIG` comes after the data, and a pipe can neither hop there nor go back.
        files = HashedFiles(stack.enter_context(SpooledSource(whl2)) if input.size is None else whl2)
        packer = stack.enter_context(MemberPacker(jobs, progress))
        recorded = None if canonical else require_origin(whl2) if exact else whl2.origin()
        files.source.finish()  # Now, so that damage is found before the work, and the first fault is the one named.
        rebuilt = _original_zip(files, recorded, packer, exact, report) if recorded else None
        if rebuilt:
            pieces: Iterable[Bytes] = rebuilt.pieces()
        else:
            warn_of_signatures(whl2.table, report)
            pieces = stack.enter_context(closing(canonical_zip(files, packer)))

        known_sha256 = recorded.sha256 if recorded and rebuilt and not magic else None
        tally = _Tally(_with_magic(pieces) if magic else pieces, known_sha256)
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
        end = whl2.at_end()
        zip_sha256 = tally.sha256.hex()
        original = rebuilt is not None and tally.size == rebuilt.size
        return Conversion(path, end.size, tally.size, end.digest, zip_sha256, original, bool(existing), report.findings)


class _Tally:
    """Counts the pieces that go through it, and hashes them unless their SHA-256 is `known`."""

    def __init__(self, pieces: Iterable[Bytes], known: bytes | None) -> None:
        self._pieces, self._known = pieces, known
        self._hasher = sha256()
        self.size = 0

    def __iter__(self) -> Iterator[Bytes]:
        for piece in self._pieces:
            if not self._known:
                self._hasher.update(piece)
            self.size += len(piece)
            yield piece

    @property
    def sha256(self) -> bytes:
        return self._known or self._hasher.digest()


def _with_magic(pieces: Iterable[Bytes]) -> Generator[Bytes]:
    reader = PieceReader(pieces)
    start = reader.take(len(ZIP_PREAMBLE))
    yield start if start == ZIP_PREAMBLE else ZIP_PREAMBLE + start
    yield from reader.rest()


def _original_zip(
    files: HashedFiles, recorded: Origin, packer: MemberPacker, exact: bool, report: Report
) -> Input | None:
    warn_if_slow(report)
    try:
        return rebuild(files, recorded, engines_for(recorded), packer)[0]
    except MissError as miss:
        if exact:
            raise no_original(miss.message) from None
        report.warn("not-original", miss.message)
        return None


def _rebuilt_before(whl2: Whl2Source, path: str) -> Conversion | None:
    """For `resume`: a result if the file at `path` has the recorded SHA-256. A pipe cannot look ahead at that."""
    recorded = whl2.origin() if whl2.input.size is not None else None
    with FileInput(path) as found:
        if not recorded or found.size != recorded.size or found.sha256() != recorded.sha256:
            return None
    end = whl2.verify()
    return Conversion(path, end.size, recorded.size, end.digest, recorded.sha256.hex(), original=True, skipped=True)
