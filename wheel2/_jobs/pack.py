"""Packing the tree that unzip would give into a `.whl2`."""

import os
from dataclasses import replace

from .._errors import os_errors, quote
from .._findings import Report
from .._model.assembly import Assembly
from .._model.identity import same_version
from .._model.judgement import Purpose, judge_source
from .._model.record import warn_of_signatures
from .._model.text import HeaderFields
from .._support.content import Progress
from .._support.input import StrPath
from .._support.output import Destination, open_output
from .._support.pool import job_count
from .._tree.source import TreeSource
from .._whl2.sink import Whl2Sink
from ..codec import Limits
from ..codec._blocks import DEFAULT_LEVEL, Compression, Level
from ..codec._header import split_stem
from ..codec._limits import DEFAULT_LIMITS
from .results import Conversion, choose_destination, warn_if_misnamed


@os_errors()
def pack(
    source: StrPath,
    output: Destination | None = None,
    *,
    directory: StrPath = ".",
    level: Level = DEFAULT_LEVEL,
    force: bool = False,
    jobs: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
) -> Conversion:
    """Pack a folder, to `output` or else into `directory` under the name that its `METADATA` and `WHEEL` give.

    If `output` is a wheel's file name for this project, that name counts. Links stay links, `RECORD` is not packed,
    and what macOS or Python has left in the folder is left out. A wheel that `importlib.metadata` could not read is
    refused. If the folder changes meanwhile, this raises `input-changed`.
    """
    Compression.of(level)  # A bad level is refused before any work.
    jobs, report = job_count(jobs), Report()
    filename = os.path.basename(output) if isinstance(output, str | os.PathLike) else ""
    folder = TreeSource(os.fspath(source), filename, limits, report)
    wheel = _follow_the_version(folder.assembly, report)
    judge_source(wheel, report, Purpose.WRITE)
    warn_of_signatures(wheel.table, report)
    destination = choose_destination(output, directory, wheel.header.filename)
    warn_if_misnamed(destination, wheel.header, report, is_whl2=True)
    with (
        open_output(destination, force=force, inputs=folder.files) as out,
        Whl2Sink(out, limits, level, jobs) as sink,
    ):
        sink.put_wheel(wheel, progress)
        folder.check_unchanged(out.path)
        digest = sink.end()
    return Conversion(
        out.path, sum(wheel.table.sizes) + len(wheel.metadata), out.size, digest, warnings=report.findings
    )


def _follow_the_version(wheel: Assembly, report: Report) -> Assembly:
    """After `Version` has been changed in an unpacked wheel, its `.dist-info` directory still names the old one."""
    header = wheel.header
    name, old_version = split_stem(header.stem, header.name)
    version = HeaderFields(wheel.metadata).get("Version")
    if not old_version or same_version(old_version, header.version) or not same_version(version, header.version):
        return wheel
    renamed = replace(header, stem=f"{name}-{header.version}")
    message = f"it is packed as {quote(renamed.dist_info)}, to follow the version in METADATA"
    report.warn("dist-info-renamed", message, header.dist_info)
    return wheel.renamed(renamed)
