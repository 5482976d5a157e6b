"""This installs many wheels in order, and keeps the cores busy by extracting the next ones ahead of their turn.

The result is that of installing them one by one. Only extraction happens ahead, and it touches nothing but a scratch
folder. A wheel that fails ahead of its turn is tried again in its turn, so even the errors are the same.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, suppress
from functools import cache, partial
from math import ceil
from typing import Self

from ..._errors import Wheel2Error, os_errors
from ..._limits import Limits
from ..._support.memory import reusing_buffers
from ..._support.pool import Pool
from ..._support.progress import Progress
from ..sources import Location
from .environment import Environment
from .installation import Installation, Installed

# Wheels are finished in order. This many can be ready or under way, so that a large one does not hold the rest up.
_AHEAD = 32
# With a second wheel, a core has work while the first waits for the GIL, and a large wheel starts sooner.
_WHEELS_FOR_EACH_JOB = 2

_SECONDS_BETWEEN_REPORTS = 0.1


class Batch:
    """Call `install` for each wheel in turn, in a `with` block. `upcoming` has their paths, in the same order.

    Only regular files are read ahead. A pipe or a server could keep a thread waiting, and Ctrl-C with it.
    """

    def __init__(
        self,
        upcoming: Iterable[str],
        find_environment: Callable[[], Environment],
        *,
        compile: bool,
        jobs: int,
        limits: Limits,
    ) -> None:
        self._find_environment = cache(find_environment)  # If there is none, that is the error of every wheel.
        self._compile, self._jobs, self._limits = compile, jobs, limits
        sizes = _file_sizes(upcoming)
        self._upcoming = deque(_share_out(jobs, sizes) if jobs > 1 and len(sizes) > 1 else ())
        self._ahead: dict[str, _EarlyExtraction] = {}
        self._cleanup = ExitStack()
        self._cleanup.callback(self._discard_ahead)  # This runs last, when the pool's threads have stopped.
        self._cleanup.enter_context(reusing_buffers())
        self._pool = self._cleanup.enter_context(Pool(_WHEELS_FOR_EACH_JOB * jobs))

    @os_errors()
    def install(self, source: Location, progress: Progress) -> Installed:
        """Raises only `Wheel2Error`, after which the batch can go on."""
        self._extract_ahead()
        if isinstance(source, str) and source in self._ahead:
            succeeded = self._ahead[source].wait(progress)
            with self._ahead.pop(source).installation as installation:
                if succeeded:
                    return installation.finish(compile=self._compile, jobs=self._jobs)
        with self._new_installation() as installation:
            installation.extract(source, self._jobs, progress)
            return installation.finish(compile=self._compile, jobs=self._jobs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _extract_ahead(self) -> None:
        while self._upcoming and len(self._ahead) < _AHEAD:
            early = _EarlyExtraction(self._new_installation(), self._pool)
            path, jobs = self._upcoming.popleft()
            self._ahead[path] = early
            early.start(path, jobs)

    def _new_installation(self) -> Installation:
        return Installation(self._find_environment(), self._limits)

    def _discard_ahead(self) -> None:
        for early in self._ahead.values():
            early.installation.close()


def _file_sizes(paths: Iterable[str]) -> dict[str, int]:
    sizes = {}
    for path in filter(os.path.isfile, paths):
        with suppress(OSError):
            sizes[path] = os.path.getsize(path)
    return sizes


def _share_out(jobs: int, sizes: dict[str, int]) -> list[tuple[str, int]]:
    """Each wheel with its share of the jobs. Most get one, as threads that share a wheel wait for each other."""
    total = sum(sizes.values())
    return [(path, ceil(jobs * size / total) if size else 1) for path, size in sizes.items()]


class _EarlyExtraction:
    """The first step of an installation, on a thread of the pool. It gives up once the pool is closed."""

    _task: Future[None]

    def __init__(self, installation: Installation, pool: Pool) -> None:
        self.installation = installation
        self._pool = pool
        self._done_and_total = 0, 0

    def start(self, path: str, jobs: int) -> None:
        self._task = self._pool.submit(partial(self.installation.extract, path, jobs, self._note_progress))

    def wait(self, progress: Progress) -> bool:
        """Wait for the end, reporting progress on this thread, and return whether all went well."""
        while not wait([self._task], _SECONDS_BETWEEN_REPORTS).done:
            progress(*self._done_and_total)
        try:
            self._task.result()
        except (Wheel2Error, OSError, MemoryError):
            return False
        return True

    def _note_progress(self, done: int, total: int) -> None:
        if self._pool.closed:
            raise CancelledError
        self._done_and_total = done, total
