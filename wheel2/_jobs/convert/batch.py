"""This converts many wheels on any executor. The executor does the scheduling, and this only keeps it fed."""

import inspect
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Literal

from ..._errors import MisuseError, OperationError, Wheel2Error, quote
from ..._support.input import StrPath
from ..._support.pool import job_count
from ..._support.search import Found, find_wheels
from ..results import Conversion
from ..sources import label
from .from_zip import from_zip
from .to_zip import to_zip

_DIRECTIONS: dict[str, tuple[Callable[..., Conversion], str]] = {"whl2": (from_zip, ".whl"), "zip": (to_zip, ".whl2")}


@dataclass(frozen=True)
class Outcome:
    """What became of one wheel: it has a `result` or an `error`."""

    source: str
    result: Conversion | None
    error: Wheel2Error | None


def convert_all(
    sources: Iterable[StrPath] | StrPath,
    directory: StrPath = ".",
    *,
    to: Literal["whl2", "zip"] = "whl2",
    executor: Executor | None = None,
    in_flight: int = 256,
    **options: Any,  # noqa: ANN401 - those of `from_zip` or `to_zip`
) -> Generator[Outcome]:
    """Convert wheels, and folders of them at any depth, into `directory`. A folder keeps its layout.

    `options` go to `from_zip` or `to_zip`, with `resume` on by default. Outcomes come in the order of the sources,
    and a bad wheel does not stop the others. The work is done as the outcomes are taken, by `executor` or else by
    threads, with at most `in_flight` wheels submitted at a time, so there may be millions.
    """
    if to not in _DIRECTIONS or in_flight < 1:
        raise MisuseError("bad-argument", '`to` is "whl2" or "zip", and `in_flight` is at least 1')
    try:
        inspect.signature(_DIRECTIONS[to][0]).bind("source", None, directory=directory, **options)
    except TypeError as error:
        raise MisuseError("bad-argument", str(error)) from None
    workers = job_count(options.get("jobs"))
    # Wheels are the unit of parallel work. A second thread keeps the cores busy when only a large one is left.
    options = {"resume": True, "jobs": min(workers, 2), **options}
    sources = [sources] if isinstance(sources, str | os.PathLike) else sources
    pending: deque[tuple[str, Future[Outcome]]] = deque()
    with ExitStack() as stack:
        executor = executor or stack.enter_context(ThreadPoolExecutor(workers))
        stack.callback(lambda: [future.cancel() for _, future in pending])
        for found in _one_for_each_output(find_wheels(sources, (_DIRECTIONS[to][1],))):
            pending.append((found.path, _submit(executor, to, found, directory, options)))
            while len(pending) >= in_flight or (pending and pending[0][1].done()):
                yield _collect(*pending.popleft())
        while pending:
            yield _collect(*pending.popleft())


def _one_for_each_output(wheels: Iterable[Found]) -> Iterator[Found]:
    """Two wheels of one name would write over each other. The same file, named twice, is converted once."""
    first: dict[tuple[str, str], str] = {}
    for found in wheels:
        output = found.below, os.path.basename(label(found.path) or "")
        if found.error or output not in first:
            first[output] = found.path
            yield found
        elif os.path.realpath(first[output]) != os.path.realpath(found.path):
            message = f"its output would replace that of {quote(label(first[output]))}"
            yield found._replace(
                error=OperationError("output-clash", message, hint="convert the two into different folders")
            )


def _submit(executor: Executor, to: str, found: Found, directory: StrPath, options: dict[str, Any]) -> Future[Outcome]:
    failed: Future[Outcome] = Future()
    if found.error:
        failed.set_result(Outcome(found.path, None, found.error))
        return failed
    target = os.fspath(directory) if found.below == "." else os.path.join(directory, found.below)
    try:
        return executor.submit(convert_one, to, found.path, target, options)
    except BrokenExecutor as error:
        failed.set_exception(error)
        return failed


def convert_one(to: str, source: str, directory: str, options: dict[str, Any]) -> Outcome:
    """What a worker runs. It is a plain function of plain values, so that any executor can ship it."""
    try:
        return Outcome(label(source) or source, _DIRECTIONS[to][0](source, directory=directory, **options), None)
    except Wheel2Error as error:
        # Without its traceback, which would keep the whole conversion's memory alive.
        error.__cause__ = error.__context__ = None
        return Outcome(label(source) or source, None, error.with_traceback(None))


def _collect(source: str, future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except Exception as error:  # Each engine has its own class for a worker that was killed.
        failure = OperationError("worker-lost", f"the worker gave no answer: {quote(repr(error))}")
        return Outcome(label(source) or source, None, failure)
