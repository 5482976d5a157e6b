"""Spreading work over threads, which is enough because zstd, zlib, the hashes and system calls release the GIL."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Self, TypeVar, cast

from .._errors import MisuseError

if TYPE_CHECKING:
    from concurrent.futures import Future

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# Each job holds a block in memory, and one thread cannot feed more than this many.
_MOST_BY_DEFAULT = 16
_MOST = 1024


def job_count(jobs: int | None) -> int:
    """`jobs`, or by default the number of cores that this process may use."""
    if jobs is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return min(cores, _MOST_BY_DEFAULT)
    if not isinstance(jobs, int) or not 1 <= jobs <= _MOST:
        raise MisuseError("bad-argument", f"the number of jobs must be from 1 to {_MOST:,}, not {jobs!r}")
    return jobs


def large_first(sizes: Sequence[int], share: float) -> list[int]:
    """The order in which to start pieces of work, as indexes. One is large if it is over this share of all.

    A large one that came last would leave the other cores idle. The rest keep their order, so results go on coming.
    """
    large = sum(sizes) * share
    return sorted(range(len(sizes)), key=lambda index: -sizes[index] if sizes[index] > large else 0)


class Pool:
    """A `ThreadPoolExecutor` that starts no thread for one job, and drops the waiting calls when its block is left.

    If the calls are `pure`, and so touch nothing but memory, Ctrl-C does not wait for those that are running.
    """

    def __init__(self, jobs: int, *, pure: bool = False) -> None:
        from concurrent import futures  # It brings `logging` along, and reading the metadata needs neither.

        self._jobs = jobs
        self._pure = pure
        self._name = f"wheel2-{id(self)}_"
        self._executor = futures.ThreadPoolExecutor(jobs, self._name)
        self._new_future = futures.Future
        #: A long call can look at this, and give up early.
        self.closed = False

    def submit(self, call: Callable[[], _Result], *, light: bool = False) -> Future[_Result]:
        """A `light` call is made at once, as handing it over would take longer."""
        if self._jobs > 1 and not light:
            return self._executor.submit(call)
        done: Future[_Result] = self._new_future()
        done.set_result(call())
        return done

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self.closed = True
        interrupted = self._pure and error_type in (KeyboardInterrupt, SystemExit)
        # The garbage collector may close a pool from one of its own threads, which cannot wait for itself.
        on_worker = threading.current_thread().name.startswith(self._name)
        self._executor.shutdown(wait=not (interrupted or on_worker), cancel_futures=True)


def ordered_map(
    function: Callable[[_Item], _Result],
    items: Iterable[_Item],
    jobs: int,
    ahead: int | None = None,
    is_light: Callable[[_Item], bool] = lambda _: False,
    *,
    pure: bool = False,
) -> Generator[_Result]:
    """`map` on a pool, working on at most `ahead` items (by default `jobs`) beyond the one that the caller has.

    The work starts at once, and not when the first result is asked for, so the caller can do something else first.
    Errors come out in the order of the items, even those from `items` itself, so they do not depend on `jobs`.
    """
    if jobs == 1:
        return (function(item) for item in items)
    results = _in_order(function, iter(items), Pool(jobs, pure=pure), ahead or jobs, is_light)
    next(results)
    return cast(Generator[_Result, None, None], results)


def _in_order(
    function: Callable[[_Item], _Result],
    items: Iterator[_Item],
    pool: Pool,
    ahead: int,
    is_light: Callable[[_Item], bool],
) -> Generator[_Result | None]:
    """Yields None once the first items are under way, and then the results."""
    from concurrent.futures import Future

    tasks: deque[Future[_Result]] = deque()

    def top_up(count: int) -> None:
        nonlocal items
        try:
            for item in islice(items, count):
                tasks.append(pool.submit(partial(function, item), light=is_light(item)))
        except Exception as error:
            items = iter(())
            tasks.append(Future())
            tasks[-1].set_exception(error)

    with pool:
        try:
            top_up(ahead)
            yield None
            while tasks:
                top_up(1)
                yield tasks.popleft().result()
        finally:
            tasks.clear()  # An error that nobody took refers back to them.
