"""Every finding that can safely be reached, by the reader's own checks and then by those of meaning."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from functools import partial
from typing import Literal

from .._chunks import header as headers
from .._chunks.data import Placed, Stream, map_blocks
from .._chunks.header import Header
from .._chunks.table import Table
from .._errors import MalformedError, MisuseError, Wheel2Error, os_errors
from .._findings import Finding, Report
from .._framing.chain import DATA, FILE, META, ORIG, WEND, WHDR
from .._framing.reader import Cursor
from .._limits import DEFAULT_LIMITS, Limits
from .._model.judgement.checks import PARSED_FILES, check_meaning, check_source
from .._model.judgement.claims import check_core_metadata
from .._model.source import find_small_file
from .._record import Record
from .._support.input import Input, seekable
from .._support.pool import Pool, Task, job_count
from .._support.progress import Progress
from .._support.spool import Spool
from .._whl2.opening import decode_metadata
from .._whl2.parser import Walk
from .._whl2.source import decode_origin, decode_table
from .sources import Location, is_whl2, open_archive, open_input


class Validation(Record):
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
    jobs: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
) -> Validation:
    """Check a `.whl2` or a zip wheel. Faults of the wheel are returned; only a failure to read it is raised.

    `framing_only` checks preamble, varints and checksums, and lets any chunk type pass. `digest` pins the wheel's
    digest, in hex. `rebuild` also follows the `oRIG` chunk, which takes as long as `to_zip`.
    """
    if digest is not None and not is_digest(digest):
        raise MisuseError("bad-argument", "a digest is 64 hex digits")
    jobs, report = job_count(jobs), Report(keep_going=True)
    found = None
    with open_input(source, whole=True) as input:
        as_whl2 = framing_only or is_whl2(input)
        with report.checking():
            if framing_only:
                found = _check_framing(input, report)
            elif not as_whl2:
                _check_zip(input, limits, report)
            elif not rebuild:
                found = _Check(input, limits, report).run(jobs, progress)
            else:
                with seekable(input, limits) as copy:
                    found = _Check(copy, limits, report).run(jobs, progress)
                    if not report.faults:
                        _check_rebuild(copy, limits, jobs, report)
    if digest is not None and digest.lower() != found and (found or not as_whl2):
        message = f"its digest is {found}" if found else "it is not a .whl2, and so has no digest"
        report.fault(MalformedError("digest-mismatch", f"{message}; {digest.lower()} was expected"))
    findings = sorted(report.findings, key=lambda f: (f.severity, f.offset is None, f.offset or 0))
    return Validation(tuple(findings), "whl2" if as_whl2 else "zip", None if report.faults else found)


def is_digest(text: str) -> bool:
    return len(text) == 64 and not text.lower().strip("0123456789abcdef")


def _check_framing(input: Input, report: Report) -> str:
    cursor = Cursor(input, report)
    while True:
        head = cursor.head()
        cursor.skip(head)
        if head.type == WEND:
            cursor.expect_end()
            return cursor.place[1].hex()


def _check_zip(input: Input, limits: Limits, report: Report) -> None:
    from .._zip.source import ZipSource

    with ZipSource(input, limits, report, whole=True) as wheel:
        check_core_metadata(wheel.header, wheel.metadata, report)
        check_source(wheel, report)
        wheel.finish()


def _check_rebuild(input: Input, limits: Limits, jobs: int, report: Report) -> None:
    from .._zip.original.rebuild import comes_back

    with open_archive(input, limits, jobs, ORIG) as archive:
        if (recorded := archive.origin()) and not comes_back(archive, recorded, jobs):
            report.warn("not-original", "the rebuilt zip does not have the recorded SHA-256")


class _Check:
    """One pass over a `.whl2`. A part that cannot be read stays None, and the checks that need it are left out."""

    def __init__(self, input: Input, limits: Limits, report: Report) -> None:
        self._input, self._limits, self._report = input, limits, report
        self._header: Header | None = None
        self._metadata: bytes | None = None
        self._table: Table | None = None
        self._stream = Stream(None)
        self._core_metadata: Task[tuple[Finding, ...]] | None = None
        #: For each file that gets parsed: where it is in the content stream, its size, and what has been seen of it.
        self._wanted: dict[str, tuple[int, int, bytearray]] = {}

    def run(self, jobs: int, progress: Progress | None) -> str | None:
        with Spool() as spool, Pool(jobs) as self._pool:
            walk = Walk(self._input, self._limits, self._report, spool, ORIG.__eq__)
            decoded = map_blocks(_try_decode, self._blocks(walk), jobs)
            with self._report.checking(), closing(decoded):
                for position, block in decoded:
                    if isinstance(block, Wheel2Error):
                        self._report.fault(block)
                        continue
                    self._collect(position, block)
                    if progress and self._table:
                        progress(position + len(block), self._table.stream_size)
            if self._table:
                decode_origin(walk, self._table, self._limits, self._report)
            self._input.check_unchanged()
            if self._header:
                files = {path: bytes(seen) for path, (_, size, seen) in self._wanted.items() if len(seen) == size}
                check_meaning(self._header, self._metadata, self._table, files, self._report)
            for finding in self._core_metadata.result() if self._core_metadata else ():
                self._report.add(finding)
        return walk.digest

    def _blocks(self, walk: Walk) -> Iterator[Placed]:
        seen = set()
        while not walk.digest:
            chunk_type, offset, data = walk.next()
            placed = None
            with self._report.checking(offset, chunk_type):
                if chunk_type == WEND:
                    self._stream.end()
                elif chunk_type == DATA and data is None:
                    self._stream.position = None
                elif chunk_type == DATA and data is not None:
                    placed = self._stream.place(data, offset)
                elif data is not None and chunk_type not in seen and DATA not in seen:
                    self._read_leading(chunk_type, data)
            seen.add(chunk_type)
            if placed:
                yield placed

    def _read_leading(self, chunk_type: bytes, data: bytes) -> None:
        if chunk_type == WHDR:
            self._header = headers.decode(data, self._report)
        elif chunk_type == META:
            self._metadata = decode_metadata(data, self._limits)
            if self._header:  # Loading `packaging` takes as long as decoding most wheels, so the two overlap.
                self._core_metadata = self._pool.submit(partial(_core_findings, self._header, self._metadata))
        elif chunk_type == FILE:
            stem = self._header.stem if self._header else "*"
            table = self._table = decode_table(data, stem, self._limits, self._report)
            self._stream = Stream(table.stream_size)
            for path in PARSED_FILES:
                if (index := find_small_file(table, path, self._limits)) is not None:
                    self._wanted[path] = table.positions[table.owners[index]], table.sizes[index], bytearray()

    def _collect(self, position: int, block: memoryview) -> None:
        for start, size, seen in self._wanted.values():
            if position <= start + len(seen):
                seen += block[start + len(seen) - position : start + size - position]


def _core_findings(header: Header, metadata: bytes) -> tuple[Finding, ...]:
    report = Report()
    check_core_metadata(header, metadata, report)
    return report.findings


def _try_decode(placed: Placed) -> tuple[int, memoryview | Wheel2Error]:
    try:
        return placed.position, placed.decode()
    except Wheel2Error as error:
        return placed.position, error
