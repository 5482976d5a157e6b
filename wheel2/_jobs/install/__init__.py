"""This package installs wheels into an environment.

A wheel is extracted and verified in a scratch folder, laid out there as it will lie, and only then moved in. All
that can be refused is refused before the first move, and a move that fails is undone. `installation.py` has these
steps in order, so start reading there.
"""

from ..._errors import os_errors
from ..._support.input import StrPath
from ..._support.pool import job_count
from ..._support.progress import Progress
from ...codec import Limits
from ...codec._limits import DEFAULT_LIMITS
from ..sources import Location
from .environment import find_environment
from .installation import Installation, Installed

__all__ = ["Installed", "install"]


@os_errors()
def install(
    source: Location,
    *,
    python: StrPath | None = None,
    target: StrPath | None = None,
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
    with Installation(environment, limits) as installation:
        installation.extract(source, jobs, progress)
        return installation.finish(compile=compile, jobs=jobs)
