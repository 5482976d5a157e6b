"""This packs the tree that unzip would give into a `.whl2`."""

import os

from .._chunks.blocks import DEFAULT_LEVEL, Compression, Level
from .._chunks.order import OptionalChunk
from .._errors import os_errors
from .._findings import Report
from .._limits import DEFAULT_LIMITS, Limits
from .._model.judgement.checks import check_source
from .._support.input import StrPath
from .._support.output import Destination, open_output
from .._support.pool import job_count
from .._support.progress import Progress
from .._tree.source import TreeSource
from .._whl2.sink import write_wheel
from .results import Conversion, choose_destination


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

    Links stay links, and any `RECORD` is ignored. If the folder changes meanwhile, this raises `input-changed`.
    """
    compression, jobs, report = Compression.of(level), job_count(jobs), Report()
    folder = TreeSource(os.fspath(source), limits, report)
    wheel = folder.assembly
    check_source(wheel, report)
    for name in wheel.table.names:
        if name.startswith((".git/", ".hg/", ".svn/")) or (name.endswith(".whl2") and name.count("/") < 2):
            report.warn("stray-file", "this looks like no part of the wheel, and is packed all the same", name)
    destination = choose_destination(output, directory, wheel.header.filename)
    with open_output(destination, force=force, inputs=folder.files) as out:

        def before_the_end() -> list[OptionalChunk]:
            folder.check_unchanged(out.path)
            return []

        digest = write_wheel(out, wheel, compression, jobs, last_chunks=before_the_end, progress=progress)
    return Conversion(
        out.path, sum(wheel.table.sizes) + len(wheel.metadata), out.size, digest, warnings=report.findings
    )
