"""This checks a wheel's bytes and then what it says, and goes on after a fault where that is safe."""

from contextlib import closing
from dataclasses import dataclass, replace
from typing import Literal

from .._chunks.data import DataBlock, map_blocks
from .._errors import MalformedError, MisuseError, OperationError, Wheel2Error, os_errors
from .._findings import Finding, Report
from .._framing.chain import FILE, ORIG, WEND
from .._framing.reader import FrameReader
from .._framing.slips import writer_slip
from .._limits import DEFAULT_LIMITS, KIB, Limits
from .._model.excerpts import Excerpts
from .._model.judgement import PARSED_FILES, Purpose, judge, judge_source
from .._support.input import HEAD_SIZE, Input, seekable
from .._support.pool import job_count
from .._support.progress import Progress
from .._support.spool import Spool
from .._whl2.parser import ChunkParser
from .sources import Location, is_whl2, open_input, open_whl2

# A wrong writer shows in the first two chunks, and is then the cause of these errors.
_ENOUGH_FOR_SLIPS = 64 * KIB
_LOOKS_LIKE_DAMAGE = ("checksum", "truncated", "varint-padded", "varint-overflow", "chunk-order", "trailing-bytes")


@dataclass(frozen=True)
class Validation:
    #: Errors first, each kind in the order of the file.
    findings: tuple[Finding, ...]
    #: What the file was read as. "zip" covers files that are no wheel at all.
    format: Literal["whl2", "zip"]
    #: The digest of a `.whl2` without errors.
    digest: str | None

    @property
    def errors(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.severity == "error")

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.severity == "warning")

    @property
    def valid(self) -> bool:
        return not self.errors

    def __bool__(self) -> bool:
        return self.valid


@os_errors()
def validate(
    source: Location,
    *,
    framing_only: bool = False,
    digest: str | None = None,
    rebuild: bool = False,
    exact: bool = False,
    jobs: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
) -> Validation:
    """Check a `.whl2` or a zip wheel. Faults of the wheel are returned; only a failure to read it is raised.

    `framing_only` checks preamble, varints and checksums, and lets any chunk type pass. `digest` pins the wheel's
    digest, in hex. `rebuild` also follows the `oRIG` chunk, which takes as long as `to_zip`. `exact` does the same,
    and makes it an error if the original zip does not come back. A zip wheel is its own original.
    """
    if digest is not None and not is_digest(digest):
        raise MisuseError("bad-argument", "a digest is 64 hex digits")
    if framing_only and exact:
        raise MisuseError("bad-argument", "the framing alone cannot show that the zip comes back")
    jobs, report = job_count(jobs), Report(keep_going=True)
    found = None
    with open_input(source, limits, whole=True) as input:
        as_whl2 = framing_only or is_whl2(input)
        start = input.read(0, HEAD_SIZE if input.size is None else _ENOUGH_FOR_SLIPS)
        with report.checking():
            if framing_only:
                found = _check_framing(input, report)
            elif not as_whl2:
                _check_zip(input, limits, report)
            elif not (rebuild or exact):
                found = _check_whl2(input, limits, report, jobs, progress)
            else:
                with seekable(input, limits) as copy:
                    found = _check_whl2(copy, limits, report, jobs, progress)
                    if not report.faults:
                        _check_rebuild(copy, limits, jobs, exact, report)
    if digest is not None and digest.lower() != found and (found or not as_whl2):
        message = f"its digest is {found}" if found else "it is not a .whl2, and so has no digest"
        report.fault(MalformedError("digest-mismatch", f"{message}; {digest.lower()} was expected"))
    findings = sorted(report.findings, key=lambda f: (f.severity, f.offset is None, f.offset or 0))
    if report.faults and (slip := writer_slip(start)):
        findings = [
            replace(finding, hint=slip) if finding.code in _LOOKS_LIKE_DAMAGE else finding for finding in findings
        ]
    return Validation(tuple(findings), "whl2" if as_whl2 else "zip", None if report.faults else found)


def is_digest(text: str) -> bool:
    return len(text) == 64 and not text.lower().strip("0123456789abcdef")


def _check_framing(input: Input, report: Report) -> str:
    frames = FrameReader(input, report)
    while True:
        head = frames.head()
        frames.skip(head)
        if head.type == WEND:
            frames.expect_end()
            return frames.key.hex()


def _check_zip(input: Input, limits: Limits, report: Report) -> None:
    from .._zip import portability
    from .._zip.source import ZipSource

    with ZipSource(input, limits, report, whole=True) as wheel:
        judge_source(wheel, report, Purpose.VALIDATE)
        portability.check(wheel.input, wheel.directory, report)
        wheel.finish()


def _check_rebuild(input: Input, limits: Limits, jobs: int, exact: bool, report: Report) -> None:
    from .convert import original

    with open_whl2(input, limits, jobs, ORIG) as whl2:
        try:
            if recorded := (original.require_origin(whl2) if exact else whl2.origin()):
                original.warn_if_slow(report)
                engines = original.engines_for(recorded)
                if original.try_rebuild(whl2, recorded, engines, jobs) != engines[0]:
                    report.warn("not-portable", "the zip comes back only with this Python's zlib, which is not classic")
        except OperationError as error:
            if error.code != "not-original":
                raise
            if exact:
                report.fault(error)
            else:
                report.warn("not-original", "the rebuilt zip does not have the recorded SHA-256")


def _check_whl2(input: Input, limits: Limits, report: Report, jobs: int, progress: Progress | None) -> str | None:
    """One pass over a `.whl2`. The checks that need a part which cannot be read are left out."""
    excerpts = None
    with Spool() as spool:
        parser = ChunkParser(input, limits, report, spool, ORIG.__eq__)
        with report.checking():
            parser.read_up_to(FILE)
            excerpts = Excerpts(parser.table, PARSED_FILES, limits, report) if parser.table else None
            with closing(map_blocks(_try_decode, parser.data_blocks(), jobs)) as decoded:
                for position, content in decoded:
                    if isinstance(content, Wheel2Error):
                        report.fault(content)
                        continue
                    if excerpts:
                        excerpts.collect(position, content)
                    if progress and parser.table:
                        progress(position + len(content), parser.table.stream_size)
        parser.origin()
    input.check_unchanged()
    if parser.header:
        files = excerpts.files if excerpts else {}
        judge(parser.header, parser.metadata, parser.table, files, limits, report, Purpose.VALIDATE)
    return parser.digest


def _try_decode(data_block: DataBlock) -> tuple[int, memoryview | Wheel2Error]:
    try:
        return data_block.position, data_block.decode()
    except Wheel2Error as error:
        return data_block.position, error
