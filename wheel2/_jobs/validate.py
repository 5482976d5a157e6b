"""Checking a wheel's bytes and then what it says, and going on after a fault where that is safe."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Literal

from .._errors import (
    MalformedError,
    MisuseError,
    OperationError,
    UnsupportedError,
    Wheel2Error,
    explained,
    os_errors,
    quote,
)
from .._findings import Finding, Report, finding_of
from .._model.identity import misnaming
from .._model.judgement import PARSED_FILES, Purpose, judge, judge_source
from .._model.optional import ORIGIN_TYPES
from .._model.source import Excerpts
from .._support.content import Progress, drain
from .._support.disk import look
from .._support.input import BASE_SUFFIX, HEAD_SIZE, Input, seekable
from .._support.pool import job_count
from .._whl2.passes import events_of, later
from .._whl2.slips import writer_slip
from .._whl2.source import Blocks, map_blocks
from ..codec import Base, DataBlock, Decoder, Entries, FrameDecoder, Header, Limits, Metadata
from ..codec._events import table_of
from ..codec._header import split_filename
from ..codec._limits import DEFAULT_LIMITS, KIB
from ..codec._table import Table
from .sources import Location, is_orphan, is_whl2, open_input, open_whl2

# A wrong writer shows in the first two chunks, and is then the cause of these errors.
_ENOUGH_FOR_SLIPS = 64 * KIB
_LOOKS_LIKE_DAMAGE = ("checksum", "truncated", "varint-padded", "varint-overflow", "chunk-order", "trailing-bytes")


@dataclass(frozen=True)
class Validation:
    """The result of `validate`. It is true if the wheel is valid."""

    #: Errors first, each kind in the order of the file.
    findings: tuple[Finding, ...]
    #: What the file was read as. "zip" covers files that are no wheel at all.
    format: Literal["whl2", "zip"]
    #: The digest of a `.whl2` without errors.
    digest: str | None

    @property
    def errors(self) -> tuple[Finding, ...]:
        """The findings that make the wheel invalid."""
        return tuple(finding for finding in self.findings if finding.severity == "error")

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """The findings that leave the wheel valid."""
        return tuple(finding for finding in self.findings if finding.severity == "warning")

    @property
    def valid(self) -> bool:
        """Whether there are no errors. There may still be warnings."""
        return not self.errors

    def __bool__(self) -> bool:
        return self.valid


@os_errors()
def validate(
    source: Location,
    *,
    base: Location | None = None,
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
    and makes it an error if the original zip does not come back on every machine, or if the file has another wheel's
    name. A zip wheel is its own original.
    """
    if digest is not None and not is_digest(digest):
        raise MisuseError("bad-argument", "a digest is 64 hex digits")
    if framing_only and exact:
        raise MisuseError("bad-argument", "the framing alone cannot show that the zip comes back")
    jobs, report = job_count(jobs), Report(keep_going=True)
    found = None
    with open_input(source, limits, whole=True, base=base) as input:
        as_whl2 = framing_only or is_whl2(input)
        start = input.read(0, HEAD_SIZE if input.size is None else _ENOUGH_FOR_SLIPS)
        with report.checking():
            if framing_only:
                found = _check_framing(input, report)
            elif not as_whl2:
                _check_zip(input, limits, report, exact)
            elif not (rebuild or exact):
                found = _check_whl2(input, limits, report, jobs, progress, exact)
            else:
                with seekable(input, limits) as copy:
                    found = _check_whl2(copy, limits, report, jobs, progress, exact)
                    if not report.faults:
                        _check_rebuild(copy, limits, jobs, exact, report)
    if digest is not None and digest.lower() != found and (found or not as_whl2):
        message = f"its digest is {found}" if found else "it is not a .whl2, and so has no digest"
        report.fault(explained(MalformedError("digest-mismatch", f"{message}; {digest.lower()} was expected")))
    findings = sorted(report.findings, key=lambda f: (f.severity, f.offset is None, f.offset or 0))
    if report.faults and (slip := writer_slip(start)):
        findings = [
            replace(finding, hint=slip) if finding.code in _LOOKS_LIKE_DAMAGE else finding for finding in findings
        ]
    return Validation(tuple(findings), "whl2" if as_whl2 else "zip", None if report.faults else found)


@os_errors()
def validate_in_folder(path: str, check: Callable[[str], Validation], *, exact: bool) -> tuple[str, Validation] | None:
    """`check` a wheel that a search has found, in whichever form it has by now. None if it has been deleted since.

    With `exact` this is a scrub, which passes a `.whl2` only under a name that can be served.
    """
    if path.endswith(BASE_SUFFIX):
        report = Report()
        if is_orphan(path):
            report.warn("base-orphan", "it is the base of a delta that is not beside it")
        return (path, Validation(report.findings, "whl2", None)) if report.findings else None
    other = path[:-1] if path.endswith("2") else path + "2"
    # A conversion makes one name before it deletes the other, so three tries miss only if a second one is under way.
    for tries_left, form in zip((2, 1, 0), (path, other, path), strict=True):
        try:
            result = check(form)
        except OperationError as error:
            if error.code == "not-found" and not look(form, follow=False):
                continue
            # A conversion gives a delta its base last, and takes it away first, each time while the zip is there.
            if error.code == "base-missing" and tries_left and (look(form[:-1]) or look(form + BASE_SUFFIX)):
                continue
            if error.code == "input-changed" and tries_left:
                continue
            raise
        name = os.path.basename(form)
        claimed = split_filename(name)
        if exact and result.valid and result.format == "whl2" and not (claimed and claimed.filename == name):
            problem = explained(
                MalformedError("file-name-mismatch", f"{quote(name)} is no wheel's name, and cannot be served")
            )
            result = Validation((finding_of(problem), *result.findings), "whl2", None)
        return form, result
    return None


def is_digest(text: str) -> bool:
    return len(text) == 64 and not text.lower().strip("0123456789abcdef")


def _object(report: Report, problem: Wheel2Error, is_error: bool) -> None:
    if is_error:
        report.fault(problem)
    else:
        report.warn(problem.code, problem.message)


def _check_name(input: Input, header: Header, report: Report, *, is_whl2: bool, exact: bool) -> None:
    if problem := misnaming(input.name or "", header, is_whl2=is_whl2):
        _object(report, explained(MalformedError("file-name-mismatch", problem)), exact)


def _check_framing(input: Input, report: Report) -> str:
    frames = FrameDecoder(on_fault=report.fault)
    drain(events_of(input, frames))
    return frames.close()


def _check_zip(input: Input, limits: Limits, report: Report, exact: bool) -> None:
    from .._zip import portability
    from .._zip.source import ZipSource

    with ZipSource(input, limits, report, whole=True) as wheel:
        _check_name(input, wheel.header, report, is_whl2=False, exact=exact)
        judge_source(wheel, report, Purpose.VALIDATE)
        portability.check(wheel.input, wheel.directory, report)
        wheel.finish()


def _check_rebuild(input: Input, limits: Limits, jobs: int, exact: bool, report: Report) -> None:
    from .convert import original

    with open_whl2(input, limits, jobs, ORIGIN_TYPES) as whl2:
        try:
            if recorded := (original.require_origin(whl2) if exact else whl2.origin()):
                original.warn_if_slow(report)
                engines = original.engines_for(recorded)
                if original.try_rebuild(whl2, recorded, engines, jobs) != engines[0]:
                    message = "the zip comes back only with this Python's zlib, which is not classic"
                    _object(report, OperationError("not-portable", message), exact)
        except OperationError as error:
            if error.code != "not-original":
                raise
            if exact:
                report.fault(error)
            else:
                report.warn("not-original", "the rebuilt zip does not have the recorded SHA-256")


def _check_whl2(
    input: Input, limits: Limits, report: Report, jobs: int, progress: Progress | None, exact: bool
) -> str | None:
    """One pass over a `.whl2`. The checks that need a part which cannot be read are left out."""
    decoder = Decoder(limits=limits, decode_blocks=False, on_fault=report.fault, read_base=later)
    blocks = Blocks(input, limits)
    base: Base | None = None
    header: Header | None = None
    metadata: bytes | None = None
    table: Table | None = None
    excerpts: Excerpts | None = None
    digest = None

    def data_blocks() -> Iterator[DataBlock]:
        nonlocal base, header, metadata, table, excerpts
        for event in events_of(input, decoder):
            match event:
                case Header():
                    header = event
                case Metadata():
                    metadata = event.data
                case Entries():
                    table = table_of(event)
                    excerpts = Excerpts(table, PARSED_FILES, limits, report)
                case Base():
                    base = event
                    blocks.open_base(base)
                case DataBlock() if base or not event.block.ranges:
                    yield event

    def try_decode(block: DataBlock) -> tuple[int, memoryview | Wheel2Error]:
        try:
            return block.position, blocks.decode(block, base)
        except (MalformedError, UnsupportedError) as error:
            return block.position, error

    with closing(blocks), report.checking(), closing(map_blocks(try_decode, data_blocks(), jobs)) as decoded:
        for position, content in decoded:
            if isinstance(content, Wheel2Error):
                report.fault(content)
            elif table and excerpts:
                excerpts.collect(position, content)
                if progress:
                    progress(position + len(content), table.stream_size)
        digest = decoder.close()
    input.check_unchanged()
    if header:
        _check_name(input, header, report, is_whl2=True, exact=exact)
        judge(header, metadata, table, excerpts.files if excerpts else {}, limits, report, Purpose.VALIDATE)
    return digest
