"""This takes one wheel through the steps of an install."""

import os
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Self

from ..._findings import Finding, Report
from ..._model.judgement import PARSED_FILES, Purpose, judge
from ..._model.record import Digests, warn_of_signatures
from ..._model.source import Source, find_small_file
from ..._support.progress import Progress
from ..._tree.sink import extract
from ..._tree.staging import scratch_folder
from ...codec import Limits
from ..sources import Location, open_source
from .allowance import Allowance
from .bytecode import write_bytecode
from .compatibility import check_compatible
from .environment import Environment, check_absent, nearest_existing
from .merge import move_in
from .scripts import launchers_of, rewrite_shebangs, write_launchers
from .staged import StagedInstall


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


class Installation:
    """Call `extract` and then `finish`, in a `with` block, which removes the scratch folder at its end.

    Only `finish` changes the environment, so one wheel can be extracted while another is being finished.
    """

    # These three are set by `extract`.
    _wheel: Source
    _scratch: str
    _digests: Digests

    def __init__(self, environment: Environment, limits: Limits) -> None:
        self._environment = environment
        self._limits = limits
        self._report = Report()
        self._cleanup = ExitStack()

    def extract(self, source: Location, jobs: int, progress: Progress | None) -> None:
        """Write the wheel into a scratch folder, and verify all of it."""
        environment = self._environment
        wheel = self._cleanup.enter_context(open_source(source, self._limits, jobs, self._report, whole=True))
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
                write_bytecode(staged, interpreter, allowance, jobs, report)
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
