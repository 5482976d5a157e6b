"""This installs a wheel into an environment.

The wheel is extracted and verified aside, arranged there as it will lie, and only then moved in. All that can be
refused is refused before the first move, and a move that fails is undone.
"""

import os
from dataclasses import dataclass

from ..._errors import os_errors
from ..._findings import Finding, Report
from ..._limits import DEFAULT_LIMITS, Limits
from ..._model.judgement.claims import check_metadata, check_wheel_file
from ..._model.source import Source, find_small_file
from ..._model.text import HeaderFields
from ..._support.input import StrPath
from ..._support.pool import job_count
from ..._support.progress import Progress
from ..._tree.sink import extract
from ..._tree.staging import scratch_folder
from ..sources import Location, open_source
from . import scripts
from .compatibility import check_compatible
from .environment import check_absent, find_environment, nearest_existing
from .merge import move_in
from .staged import StagedInstall

__all__ = ["Installed", "install"]


@dataclass(frozen=True)
class Installed:
    #: As the wheel's file name spells them.
    name: str
    version: str
    #: The folder that holds the new `.dist-info`.
    directory: str
    #: How many files `RECORD` lists.
    files: int
    warnings: tuple[Finding, ...]


@os_errors()
def install(
    source: Location,
    *,
    python: StrPath | None = None,
    target: StrPath | None = None,
    compile: bool = False,
    jobs: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
) -> Installed:
    """Install a `.whl2` or a zip wheel, without its dependencies. With `compile`, also write bytecode.

    It goes into the environment of the interpreter `python`, or into the folder `target`, or else into the active
    virtual environment. Nothing that is there is ever replaced, and any failure leaves the environment as it was.
    """
    jobs, report = job_count(jobs), Report()
    environment = find_environment(python, target)
    with open_source(source, limits, jobs, report, whole=True) as wheel:
        header = wheel.header
        check_compatible(header, wheel.metadata, environment.interpreter, report)
        check_absent(header.name, environment)
        check_metadata(header, wheel.metadata, report)
        with scratch_folder(nearest_existing(environment.purelib)) as scratch:
            tree = os.path.join(scratch, "wheel")
            with scripts.preloading(wheel.table, jobs):
                digests = extract(wheel, tree, jobs, progress)
            wheel_file = _read_back(wheel, tree, "WHEEL")
            check_wheel_file(header, wheel_file, report)
            entry_points = scripts.parse(_read_back(wheel, tree, "entry_points.txt"), header.dist_info)

            pure = HeaderFields(wheel_file).get("Root-Is-Purelib").lower() == "true"
            image = StagedInstall(scratch, environment.homes(header.name, pure), header.dist_info, report)
            with image.explaining():
                image.arrange(wheel, tree, digests, leave_out=scripts.superseded(wheel.table, entry_points, report))
                scripts.write(image, entry_points, environment.interpreter)
                image.check_links()
                if compile:
                    image.add_bytecode(environment.interpreter.compile(image.modules(), jobs))
                files = image.write_record()
            move_in(image.top, image.base, last=image.dist_info, dispensable=image.bytecode)
    return Installed(header.name, header.version, image.directory, files, report.findings)


def _read_back(wheel: Source, tree: str, name: str) -> bytes:
    """A file of `.dist-info`, or nothing. It comes from the disk because a pipe can be read only once."""
    if find_small_file(wheel.table, name, wheel.limits) is None:
        return b""
    with open(os.path.join(tree, wheel.header.dist_info, name), "rb") as file:
        return file.read()
