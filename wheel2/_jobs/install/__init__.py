"""Installing a wheel into an environment.

A wheel is extracted and verified in a scratch folder, laid out there as it will lie, and only then moved in. All
that can be refused is refused before the first move, and a move that fails is undone. `Installation` has these
steps in order, so start reading there.
"""

import math
import os
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Self

from ..._errors import os_errors
from ..._findings import Finding, Report
from ..._model.judgement import PARSED_FILES, Purpose, judge
from ..._model.record import Digests, warn_of_signatures
from ..._model.source import Source, find_small_file
from ..._support.content import Progress
from ..._support.input import StrPath
from ..._support.pool import job_count
from ..._tree.sink import extract
from ..._tree.staging import scratch_folder
from ...codec import Limits
from ...codec._limits import DEFAULT_LIMITS
from ..sources import Location, open_source
from .environment import Environment, check_absent, find_environment, nearest_existing
from .interpreter import Interpreter, check_compatible
from .merge import move_in
from .scripts import launchers_of, rewrite_shebangs, write_launchers
from .staged import Allowance, StagedInstall

# Starting an interpreter takes about as long as compiling this many modules.
_MODULES_PER_PROCESS = 20


@dataclass(frozen=True)
class Installed:
    """The result of `install`."""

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
    base: Location | None = None,
    compile: bool = False,
    break_system_packages: bool = False,
    jobs: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
) -> Installed:
    """Install a `.whl2` or a zip wheel, without its dependencies. With `compile`, also write bytecode.

    It goes into the environment of the interpreter `python`, or into the folder `target`, or else into the active
    virtual environment. An environment that another package manager owns needs `break_system_packages`.
    Nothing that is there is ever replaced, and any failure leaves the environment as it was.
    """
    jobs = job_count(jobs)
    environment = find_environment(python, target, break_system_packages=break_system_packages)
    with Installation(environment, limits, base) as installation:
        installation.extract(source, jobs, progress)
        return installation.finish(compile=compile, jobs=jobs)


class Installation:
    """Call `extract` and then `finish`, in a `with` block, which removes the scratch folder at its end.

    Only `finish` changes the environment, so one wheel can be extracted while another is being finished.
    """

    # These three are set by `extract`.
    _wheel: Source
    _scratch: str
    _digests: Digests

    def __init__(self, environment: Environment, limits: Limits, base: Location | None) -> None:
        self._environment, self._base = environment, base
        self._limits = limits
        self._report = Report()
        self._cleanup = ExitStack()

    def extract(self, source: Location, jobs: int, progress: Progress | None) -> None:
        """Write the wheel into a scratch folder, and verify all of it."""
        environment = self._environment
        wheel = self._cleanup.enter_context(
            open_source(source, self._limits, jobs, self._report, whole=True, base=self._base)
        )
        check_compatible(wheel.header, wheel.metadata, environment.interpreter, self._report)
        check_absent(wheel.header.name, environment)
        self._wheel = wheel
        self._scratch = self._cleanup.enter_context(scratch_folder(nearest_existing(environment.purelib)))
        self._digests = extract(wheel, self._tree, jobs, progress)

    def finish(self, *, compile: bool, jobs: int) -> Installed:
        """Judge the wheel, lay it out, add what an installer generates, and move it all in."""
        wheel, report, interpreter = self._wheel, self._report, self._environment.interpreter
        header = wheel.header
        check_absent(header.name, self._environment)  # Again, since another wheel may have been finished meanwhile.
        meaning = judge(
            header, wheel.metadata, wheel.table, self._parsed_files(), self._limits, report, Purpose.INSTALL
        )
        warn_of_signatures(wheel.table, report)

        homes = self._environment.homes(header.name, meaning.root_is_purelib)
        staged = StagedInstall(self._scratch, homes, header.dist_info, report)
        allowance = Allowance(wheel.table, self._limits)
        with staged.explaining_errors():
            staged.take_over(self._tree, wheel, self._digests, meaning)
            rewrite_shebangs(staged, interpreter, allowance)
            write_launchers(staged, launchers_of(meaning.scripts, interpreter), interpreter, allowance)
            staged.check_links()
            if compile:
                _write_bytecode(staged, interpreter, allowance, jobs, report)
            files = staged.write_record()
        move_in(staged.top, staged.base, last=staged.dist_info, dispensable=staged.bytecode)
        return Installed(header.name, header.version, staged.directory, files, report.findings)

    def close(self) -> None:
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def _tree(self) -> str:
        return os.path.join(self._scratch, "wheel")

    def _parsed_files(self) -> dict[str, bytes]:
        """The files that the judgement looks into. They come from the disk, because a pipe can be read only once."""
        files = {}
        for name in PARSED_FILES:
            if find_small_file(self._wheel.table, name, self._limits) is not None:
                with open(os.path.join(self._tree, self._wheel.header.dist_info, name), "rb") as file:
                    files[name] = file.read()
        return files


def _write_bytecode(
    staged: StagedInstall, interpreter: Interpreter, allowance: Allowance, jobs: int, report: Report
) -> None:
    """Have the environment's interpreter compile the modules, within the limits.

    The size of bytecode is not known beforehand. So it counts as that of its source, and any excess counts later.
    """
    from .running import run_script  # Only now, so that most installs do not load `subprocess`.

    modules = []
    expected = 0
    for place, size in staged.modules():
        # Compiling takes some hundred times the source's size in memory, and the module works without it.
        if size > allowance.limits.metadata_size:
            message = "it gets no bytecode, because it is over the limit `metadata_size` for a file that is parsed"
            report.warn("limit-metadata", message, staged.record_path(place))
        else:
            modules.append((place, staged.final_path(place)))
            expected += size
    most_bytes = allowance.bytes_left
    allowance.spend("bytecode", entries=len(modules), size=expected)

    processes = min(jobs, math.ceil(len(modules) / _MODULES_PER_PROCESS))
    shares = [{"modules": modules[start::processes], "most_bytes": most_bytes} for start in range(processes)]
    answers = run_script(interpreter.executable, "compile_modules.py", shares)
    sizes = {place: size for answer in answers for place, size in answer.items()}
    allowance.spend("bytecode", size=sum(sizes.values()) - expected)
    staged.add_bytecode(list(sizes))
