"""The one judgement of what a wheel says of itself, by section 5 of `spec/zip.md`.

Every job that needs a sound wheel calls `judge`, and says for what `Purpose`. The checks are the same for all of them.
The purpose decides only which findings stop the job, and whether the slow checks, which can only warn, are worth it.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ..._findings import Report
from ...codec import Header, Limits
from ...codec._limits import enforce
from ...codec._table import Table
from ..source import Source, find_small_file
from ..text import HeaderFields
from . import claims, collisions, core_metadata, entry_points, installers, portability
from .entry_points import Script
from .verdict import MISIDENTIFIED, Purpose, Verdict

__all__ = [
    "MISIDENTIFIED",
    "PARSED_FILES",
    "Meaning",
    "Purpose",
    "Script",
    "judge",
    "judge_source",
    "read_parsed_files",
]

#: The files of `.dist-info` that `judge` looks into, besides `METADATA`.
PARSED_FILES = ("WHEEL", "entry_points.txt")


@dataclass(frozen=True)
class Meaning:
    root_is_purelib: bool = False
    #: The entry points that get a launcher.
    scripts: tuple[Script, ...] = ()
    #: The entries of the scripts root that a launcher takes the place of.
    superseded: frozenset[int] = frozenset()
    #: The entries that have been warned of, because they take the place of another.
    overriding: frozenset[int] = frozenset()


def judge(
    header: Header,
    metadata: bytes | None,
    table: Table | None,
    files: Mapping[str, bytes],
    limits: Limits,
    report: Report,
    purpose: Purpose,
    excused: Collection[str] = (),
) -> Meaning:
    """`files` holds those of `PARSED_FILES` that the wheel has. What could not be read is None, and is passed over."""
    verdict = Verdict(report, purpose, excused)
    # These checks can only warn, and they load `packaging`, which takes longer than installing a small wheel.
    thorough = purpose in (Purpose.VALIDATE, Purpose.WRITE)

    wheel_fields = HeaderFields(files.get("WHEEL", b""))
    if thorough:
        installers.check_file_name(header, verdict)
    if "WHEEL" in files:
        claims.check_wheel_file(header, wheel_fields, verdict)
        if thorough:
            installers.check_wheel_file(header, wheel_fields, verdict)
    if metadata is not None:
        metadata_fields = HeaderFields(metadata)
        claims.check_identity(header, metadata_fields, verdict)
        if thorough:
            core_metadata.check(header, metadata_fields, table, verdict)
    if table is None:
        return Meaning()

    with report.checking():
        table.check_listing_size()
        lines = entry_points.read(header, files.get("entry_points.txt", b""), limits, verdict)
        scripts = entry_points.find_scripts(header, lines, verdict)
        entry_points.check_syntax(header, lines, verdict)
        if scripts:
            enforce(limits, "entries", len(table.owners) + len(scripts), "the number of entries and launchers")
        if purpose is not Purpose.INSTALL:  # An install finds out for itself what this one system can hold.
            portability.check_paths(header, table, scripts, verdict)
        superseded = collisions.find_superseded(table, scripts, verdict)
        places = collisions.find_places(table, scripts, superseded, in_a_usual_venv=thorough)
        overriding = collisions.check_places(table, places, verdict)
        if thorough:
            installers.check_entry_points(header, lines, verdict)
            installers.check_places(table, places, verdict)
        return Meaning(wheel_fields.get("Root-Is-Purelib").lower() == "true", scripts, superseded, overriding)
    return Meaning()  # The wheel is over a limit, and the report has kept that.


def read_parsed_files(source: Source, report: Report) -> dict[str, bytes]:
    """The `files` for `judge`, from a source that can be read in any order."""
    table, files = source.table, {}
    for path in PARSED_FILES:
        with report.checking():
            if (index := find_small_file(table, path, source.limits)) is not None:
                files[path] = source.content(index).read()
    return files


def judge_source(source: Source, report: Report, purpose: Purpose) -> Meaning:
    """`judge` for a source that can be read in any order."""
    files = read_parsed_files(source, report)
    return judge(source.header, source.metadata, source.table, files, source.limits, report, purpose)
