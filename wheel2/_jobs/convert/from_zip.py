"""Converting one zip wheel to a `.whl2`."""

from contextlib import closing, nullcontext
from functools import partial
from typing import Literal

from ..._errors import LimitError, MalformedError, MisuseError, OperationError, UnsupportedError, explained, os_errors
from ..._findings import Report
from ..._model.judgement import Purpose, judge_source
from ..._model.optional import ORIGIN_TYPES, OptionalChunk, encode_proof, find_origin
from ..._model.record import digests_of, first_difference
from ..._support.content import Content, Progress
from ..._support.input import Input, StrPath
from ..._support.output import Destination, open_output
from ..._support.pool import Pool, job_count
from ..._whl2.base import BaseWheel
from ..._whl2.sink import Whl2Sink
from ..._zip import deflate
from ..._zip.original.capture import capture, check_plan, guess_packings, prove_packings
from ..._zip.original.planned import PlannedZip
from ..._zip.records import Member
from ..._zip.source import ZipSource
from ...codec import DATA, ORIG, PREAMBLE, PROOF, Limits
from ...codec._blocks import DEFAULT_LEVEL, Compression, Level
from ...codec._framing import diagnose
from ...codec._limits import DEFAULT_LIMITS
from ..results import Conversion, choose_destination, existing_file, warn_if_misnamed
from ..sources import Location, is_whl2, label, open_input, open_whl2
from .original import try_rebuild, warn_if_slow

#: How sure the plan in `oRIG` is. A "claimed" one is the guess, written down as proven. That is only for a caller who
#: rebuilds the zip from the file before anybody else can see it. If the zip comes back, "proven" has the same bytes.
WayBack = Literal["guessed", "claimed", "proven"] | None


def from_zip(
    source: Location,
    output: Destination | None = None,
    *,
    directory: StrPath = ".",
    base: Location | None = None,
    level: Level = DEFAULT_LEVEL,
    origin: bool = True,
    exact: bool = False,
    resume: bool = False,
    force: bool = False,
    jobs: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
) -> Conversion:
    """Convert a zip wheel, to `output` or else to its own name in `directory`.

    With `origin`, the wheel records how to rebuild the zip, which nearly always works. With `exact`, the rebuild is
    proven and the proof is written down; a member that cannot be deflated again is kept as it is. With `resume`, an
    output that is there already is checked against the source and skipped. Any other existing output is an error,
    unless `force` is set. With `base`, a `.whl2` of a like wheel, the output is a delta: it is far smaller, and its
    contents can be read only with that very file at hand.
    """
    if exact and not origin:
        raise MisuseError("bad-argument", "an exact conversion needs the origin")
    way_back: WayBack = "proven" if exact else "guessed" if origin else None
    return convert_zip(source, output, base, level, way_back, jobs, limits, progress, directory, resume, force)


@os_errors()
def convert_zip(
    source: Location,
    output: Destination | None,
    base: Location | None,
    level: Level,
    way_back: WayBack,
    jobs: int | None,
    limits: Limits,
    progress: Progress | None,
    directory: StrPath = ".",
    resume: bool = False,
    force: bool = False,
) -> Conversion:
    origin, exact = way_back is not None, way_back in ("proven", "claimed")
    compression, jobs, report = Compression.of(level), job_count(jobs), Report()
    with (
        open_input(source, limits, whole=True) as input,
        _open_zip(input, limits, report) as zip_source,
        nullcontext() if base is None else closing(_open_base(base, limits)) as base_wheel,
        Pool(jobs) as pool,
    ):
        destination = choose_destination(output, directory, zip_source.header.filename)
        warn_if_misnamed(destination, zip_source.header, report, is_whl2=True)
        assembly = zip_source.assembly  # This checks the limits, and so comes before any member is read.
        sha256 = pool.submit(zip_source.input.sha256)  # Work for a core that waits for its first block.
        existing = existing_file(destination) if resume and not force else None
        if existing and (
            done := _converted_before(
                zip_source, sha256.result(), existing, base, origin=origin, exact=exact, jobs=jobs
            )
        ):
            return done
        guessed = pool.submit(partial(guess_packings, zip_source)) if origin else None
        with (
            open_output(
                destination, force=force, inputs=[input.file, label(base) if base is not None else None]
            ) as out,
            Whl2Sink(out, limits, level, jobs, base=base_wheel) as sink,
        ):
            sink.put_wheel(assembly, progress)
            judge_source(zip_source, report, Purpose.CONVERT)
            zip_source.finish()
            last_chunks = []
            if guessed:
                warn_if_slow(report)
                how = prove_packings(zip_source, guessed.result(), jobs) if way_back == "proven" else guessed.result()
                last_chunks = _origin_chunks(zip_source, sha256.result(), how, exact, compression, report)
            digest = sink.end(last_chunks)
            zip_sha256 = sha256.result().hex()
            zip_source.input.check_unchanged()
    base_name = base_wheel.identity.name if base_wheel else None
    return Conversion(
        out.path, zip_source.size, out.size, digest, zip_sha256, exact, warnings=report.findings, base=base_name
    )


def _open_base(base: Location, limits: Limits) -> BaseWheel:
    wheel = BaseWheel(open_input(base, limits, whole=True), limits)
    wheel.require_whole()
    return wheel


def _open_zip(input: Input, limits: Limits, report: Report) -> ZipSource:
    if not is_whl2(input):
        return ZipSource(input, limits, report, whole=True)
    head = input.read(0, len(PREAMBLE))
    if head == PREAMBLE:
        raise UnsupportedError("not-a-zip", "it is already a .whl2", hint="`wheel2 to-zip` goes the other way")
    raise diagnose(head)


def _origin_chunks(
    zip_source: ZipSource, sha256: bytes, how: dict[Member, int], exact: bool, compression: Compression, report: Report
) -> list[OptionalChunk]:
    try:
        recorded = capture(zip_source, sha256, how)
        chunk = OptionalChunk(ORIG, recorded.encode(compression.zstd_level), DATA)
    except MalformedError as error:
        if error.code != "block-size":
            raise
        message = "the zip's headers and stray bytes are too many for an oRIG chunk"
        if exact:
            raise explained(UnsupportedError("not-original", message)) from None
        report.warn("origin-omitted", message)
        return []
    if exact:  # The proof is of the plan as a reader will find it.
        recorded = find_origin([chunk], zip_source.table, zip_source.limits) or recorded
    planned = PlannedZip(zip_source, recorded.plan, zip_source.content, zip_source.digests)  # This checks the limits.
    if not exact:
        return [chunk]
    proven = check_plan(zip_source, recorded, planned)
    if proven is None:
        raise explained(
            UnsupportedError("not-original", "the zip cannot be rebuilt byte for byte", hint="please report this")
        )
    return [chunk, OptionalChunk(PROOF, Content.of(encode_proof(proven)), DATA)]


def _converted_before(
    wheel: ZipSource, zip_sha256: bytes, path: str, base: Location | None, *, origin: bool, exact: bool, jobs: int
) -> Conversion | None:
    """For `resume`: a result if the file at `path` is whole, and is this conversion at some level."""
    try:
        with (
            open_input(path, whole=True, base=base) as input,
            open_whl2(input, wheel.limits, jobs, ORIGIN_TYPES) as whl2,
        ):
            recorded = whl2.origin()
            if whl2.header != wheel.header or bool(recorded) != origin or (base is not None and not whl2.base):
                return None
            if recorded is None:
                digests = digests_of(whl2.table, whl2.blocks())
                same = first_difference(whl2, digests, wheel, wheel.digests()) is None
            elif recorded.sha256 != zip_sha256:
                return None
            elif exact and not recorded.proof:
                same = bool(try_rebuild(whl2, recorded, [deflate.classic()], jobs))
            else:
                same = bool(whl2.verify())
            end = whl2.at_end()
    except (MalformedError, UnsupportedError, LimitError):
        return None
    except OperationError as error:
        if error.code not in ("not-original", "base-mismatch"):
            raise
        return None
    base_name = end.base.name if end.base else None
    result = Conversion(path, wheel.size, end.size, end.digest, zip_sha256.hex(), exact, skipped=True, base=base_name)
    return result if same else None
