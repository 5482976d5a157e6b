"""Installing many wheels in order, while spare cores extract them ahead of their turn.

The result is that of installing them one by one. Only extraction happens ahead, and it touches nothing but a scratch
folder. A wheel that fails ahead of its turn is tried again in its turn, so even the errors are the same. If the
machine was short of something, the wheels that are ahead may have taken it. They are then given up first.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, suppress
from functools import cache, partial
from math import ceil
from typing import Self

from ..._errors import Wheel2Error, os_errors
from ..._support.content import Progress
from ..._support.pool import Pool, large_first
from ...codec import Limits
from ..sources import Location
from . import Installation, Installed
from .environment import Environment

# Wheels are finished in order. This many can be ready or under way, so that a large one does not hold the rest up.
_AHEAD = 32
# A wheel that is this share of all is extracted first. So there are too few of those to take up all the places.
_LARGE_SHARE = 1 / 8

# The second also stands for a lack of memory, or of open files.
_SHORTAGES = ("disk-full", "io")

_SECONDS_BETWEEN_REPORTS = 0.1


class InstallQueue:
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
        base: Location | None = None,
    ) -> None:
        self._find_environment = cache(find_environment)  # If there is none, that is the error of every wheel.
        self._compile, self._jobs, self._limits, self._base = compile, jobs, limits, base
        sizes = _file_sizes(upcoming)
        self._upcoming = deque(_schedule(sizes, jobs) if jobs > 1 and len(sizes) > 1 else ())
        self._ahead: dict[str, _EarlyExtraction] = {}
        self._cleanup = ExitStack()
        self._cleanup.callback(self._discard_ahead)  # This runs last, when the pool's threads have stopped.
        # With one more wheel than jobs, a core has work while a thread waits for the GIL.
        self._pool = self._cleanup.enter_context(Pool(jobs + 1))

    @os_errors()
    def install(self, source: Location, progress: Progress) -> Installed:
        """Raises only `Wheel2Error`, after which the queue can go on."""
        self._extract_ahead()
        if isinstance(source, str) and source in self._ahead:
            try:
                if installed := self._finish_early_extraction(source, progress):
                    return installed
            except Wheel2Error as error:
                if error.code not in _SHORTAGES:
                    raise
                self._cleanup.close()
        with self._new_installation() as installation:
            installation.extract(source, self._jobs, progress)
            return installation.finish(compile=self._compile, jobs=self._jobs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @os_errors()
    def _finish_early_extraction(self, path: str, progress: Progress) -> Installed | None:
        succeeded = self._ahead[path].wait(progress)
        with self._ahead.pop(path).installation as installation:
            return installation.finish(compile=self._compile, jobs=self._jobs) if succeeded else None

    def _extract_ahead(self) -> None:
        while self._upcoming and len(self._ahead) < _AHEAD:
            early = _EarlyExtraction(self._new_installation(), self._pool)
            path, jobs = self._upcoming.popleft()
            self._ahead[path] = early
            early.start(path, jobs)

    def _new_installation(self) -> Installation:
        return Installation(self._find_environment(), self._limits, self._base)

    def _discard_ahead(self) -> None:
        self._upcoming.clear()
        while self._ahead:
            self._ahead.popitem()[1].installation.close()


def _file_sizes(paths: Iterable[str]) -> dict[str, int]:
    sizes = {}
    for path in filter(os.path.isfile, paths):
        with suppress(OSError):
            sizes[path] = os.path.getsize(path)
    return sizes


def _schedule(sizes: dict[str, int], jobs: int) -> Iterator[tuple[str, int]]:
    """Each wheel, in the order to extract them in, and its share of the jobs.

    Threads that share a wheel get in each other's way, so only a wheel that is much of the whole has several.
    """
    wheels, total = list(sizes.items()), sum(sizes.values())
    for index in large_first(list(sizes.values()), _LARGE_SHARE):
        path, size = wheels[index]
        yield path, ceil(jobs * size / total) if size else 1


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
        """Wait for the end, reporting progress on this thread, and return whether all went well. Raises a shortage."""
        while not wait([self._task], _SECONDS_BETWEEN_REPORTS).done:
            progress(*self._done_and_total)
        try:
            with os_errors():
                self._task.result()
        except Wheel2Error as error:
            if error.code in _SHORTAGES:
                raise
            return False
        return True

    def _note_progress(self, done: int, total: int) -> None:
        if self._pool.closed:
            raise CancelledError
        self._done_and_total = done, total
