"""This runs all the checks of meaning, for every job that needs a sound wheel."""

from collections.abc import Iterable, Mapping

from ..._chunks.header import Header
from ..._chunks.table import Table
from ..._findings import Report
from ..source import Source, find_small_file
from . import claims, portability

#: The files of `.dist-info` that `check_meaning` looks into.
PARSED_FILES = ("WHEEL", "entry_points.txt")


def check_meaning(
    header: Header, metadata: bytes | None, table: Table | None, files: Mapping[str, bytes], report: Report
) -> None:
    """What could not be read is None, or is missing from `files`, and is passed over."""
    if "WHEEL" in files:
        claims.check_wheel_file(header, files["WHEEL"], report)
    if metadata is not None:
        claims.check_metadata(header, metadata, report)
    if table is not None:
        portability.check_paths(header, table, report)
        portability.check_collisions(table, files.get("entry_points.txt", b""), report)


def check_source(source: Source, report: Report, paths: Iterable[str] = PARSED_FILES) -> None:
    """`check_meaning` for a source that can be read in any order."""
    table = source.table
    files = {}
    for path in paths:
        with report.checking():
            if (index := find_small_file(table, path, source.limits)) is not None:
                files[path] = source.content(index).read()
    check_meaning(source.header, source.metadata, table, files, report)
