"""A small thread pool.

zstd, zlib, the hashes and the system calls all release the GIL, so threads are enough. This is not
`concurrent.futures` because importing that, and `logging` with it, takes as long as unpacking a small wheel.
"""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Generic, Self, TypeVar, cast

from .._errors import MisuseError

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


class Task(Generic[_Result]):
    """A call that a worker makes. Whatever it raises comes out of `result`."""

    _value: _Result

    def __init__(self, call: Callable[[], _Result]) -> None:
        self._calls = [call]  # Taken out when it runs, so that its arguments are freed at once.
        self._error: BaseException | None = None
        self._pending = threading.Lock()
        self._pending.acquire()

    def run(self) -> None:
        try:
            self._value = self._calls.pop()()
        except BaseException as error:
            self._error = error
        finally:
            self._pending.release()

    def result(self) -> _Result:
        with self._pending:
            if self._error is not None:
                raise self._error
            return self._value


class Pool:
    """Up to `jobs` workers, started when needed. With one job there is no thread, and `submit` does the work.

    Leaving the `with` block drops the tasks that have not started and waits for the others, so no worker outlives it.
    If the tasks are `pure`, and so touch nothing but memory, Ctrl-C does not wait for them.
    """

    def __init__(self, jobs: int, *, pure: bool = False) -> None:
        self._jobs = jobs
        self._pure = pure
        self._threads: list[threading.Thread] = []
        self._queue: deque[Callable[[], None]] = deque()
        self._wake = threading.Condition()
        #: A long task can look at this, and give up early.
        self.closed = False

    def submit(self, call: Callable[[], _Result], *, light: bool = False) -> Task[_Result]:
        """A `light` call is made at once, as handing it over would take longer."""
        task = Task(call)
        if light or self._jobs == 1:
            task.run()
            task.result()
            return task
        with self._wake:
            self._queue.append(task.run)
            self._wake.notify()
        if len(self._threads) < self._jobs:
            thread = threading.Thread(target=self._work, name="wheel2", daemon=True)
            thread.start()
            self._threads.append(thread)
        return task

    def _work(self) -> None:
        while True:
            with self._wake:
                self._wake.wait_for(lambda: self._queue or self.closed)
                if self.closed:
                    return
                run = self._queue.popleft()
            run()
            del run

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        with self._wake:
            self.closed = True
            self._wake.notify_all()
        for thread in () if self._pure and error_type in (KeyboardInterrupt, SystemExit) else self._threads:
            if thread is not threading.current_thread():  # The collector may close a pool from any thread.
                thread.join()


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
    tasks: deque[Task[_Result]] = deque()
    failure: Exception | None = None

    def top_up(count: int) -> None:
        nonlocal failure
        try:
            for item in islice(items, 0 if failure else count):
                tasks.append(pool.submit(partial(function, item), light=is_light(item)))
        except Exception as error:
            failure = error

    with pool:
        top_up(ahead)
        yield None
        while tasks:
            top_up(1)
            yield tasks.popleft().result()
        if failure:
            raise failure
