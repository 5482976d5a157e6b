"""Unpacking a wheel into the tree that unzip would give."""

import os
from dataclasses import dataclass
from functools import partial

from .._errors import os_errors
from .._findings import Finding, Report
from .._model.identity import warn_if_name_is_lost
from .._model.record import true_record, warn_of_signatures
from .._support.content import Progress
from .._support.input import StrPath
from .._support.pool import job_count
from .._tree.sink import extract, write_file
from .._tree.staging import new_folder
from ..codec import Limits
from ..codec._limits import DEFAULT_LIMITS
from ..codec._paths import RECORD
from .sources import Location, label, open_source


@dataclass(frozen=True)
class Unpacked:
    """The result of `unpack`."""

    directory: str
    #: How many entries were written, and their size. `METADATA` and `RECORD` are not counted.
    entries: int
    size: int
    warnings: tuple[Finding, ...]


@os_errors()
def unpack(
    source: Location,
    directory: StrPath | None = None,
    *,
    base: Location | None = None,
    force: bool = False,
    jobs: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
) -> Unpacked:
    """Unpack a `.whl2` or a zip wheel, with a true `RECORD`, directly into `directory` (by default `NAME-VERSION`).

    The directory must be new or empty; `force` also lets it be an unpacked wheel, which is replaced. The tree is
    built aside and moved into place once the whole wheel has been verified, so a failure leaves nothing behind.
    If a run is killed while it replaces a tree, the next run onto that directory first puts the old tree back.
    """
    jobs, report = job_count(jobs), Report()
    with open_source(source, limits, jobs, report, whole=True, base=base) as wheel:
        header = wheel.header
        target = f"{header.name}-{header.version}" if directory is None else os.fspath(directory)
        with new_folder(target, force=force, input=label(source)) as tree:
            digests = extract(wheel, tree, jobs, progress)
            write_file(os.path.join(tree, header.dist_info, RECORD), true_record(wheel, digests))
            warn_if_name_is_lost(
                header, partial(_read_small_file, os.path.join(tree, header.dist_info), limits), report
            )
        warn_of_signatures(wheel.table, report)
        return Unpacked(target, len(wheel.table.sizes), sum(wheel.table.sizes), report.findings)


def _read_small_file(folder: str, limits: Limits, name: str) -> bytes | None:
    path = os.path.join(folder, name)
    if not os.path.isfile(path) or os.path.getsize(path) > limits.metadata_size:
        return None
    with open(path, "rb") as file:
        return file.read()
