"""Converting many wheels on any executor. The executor does the scheduling, and is only kept fed."""

import os
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from itertools import islice

from ..._errors import MisuseError, OperationError, Wheel2Error, quote
from ..._remote import Remote, is_url
from ..._support.content import Progress
from ..._support.input import StrPath
from ..._support.output import remove_leftover
from ..._support.pool import job_count, large_first
from ...codec import Limits
from ...codec._blocks import Level
from ...codec._limits import DEFAULT_LIMITS
from ..results import Conversion, Outcome, choose_destination
from .families import Family, Survey
from .in_place import replace_wheel
from .other_form import Nowhere
from .sample import draw
from .tasks import SOURCE_SUFFIX, Form, Options, Outputs, Task, plan_copies

# A wheel is large if it is this share of those that are submitted with it.
_LARGE_SHARE = 1 / 32


def convert_all(
    sources: Iterable[StrPath | Remote] | StrPath | Remote,
    directory: StrPath = ".",
    *,
    to: Form = "whl2",
    replace: bool = False,
    dry_run: bool = False,
    sample: int | None = None,
    executor: Executor | None = None,
    in_flight: int = 256,
    level: Level | None = None,
    origin: bool = True,
    exact: bool = False,
    canonical: bool = False,
    magic: bool = False,
    resume: bool = True,
    force: bool = False,
    jobs: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
) -> Generator[Outcome]:
    """Convert wheels, and folders of them at any depth, into `directory`. A folder keeps its layout.

    The options from `level` on are those of `from_zip` or `to_zip`. Outcomes come in the order of the sources,
    and a bad wheel does not stop the others. The work is done as the outcomes are taken, by `executor` or else by
    threads, with at most `in_flight` wheels submitted at a time, so there may be millions.

    With `replace`, each wheel is converted exactly, where it lies, and is deleted once its other form has been read
    back and checked. A result's `kept` says why one stayed. With `dry_run`, nothing is written or deleted. A dry run
    can try a `sample` of so many wheels, whose outcomes `estimate_saving` sums up.
    """
    options = Options(
        level=level,
        origin=origin,
        exact=exact,
        canonical=canonical,
        magic=magic,
        resume=resume,
        force=force,
        jobs=jobs,
        limits=limits,
        progress=progress,
    )
    converter = Converter(to, directory, replace=replace, dry_run=dry_run, sample=sample, options=options)
    wanted = [sources] if isinstance(sources, str | os.PathLike | Remote) else sources
    workers = job_count(jobs)
    if in_flight < 1:
        raise MisuseError("bad-argument", "`in_flight` is at least 1")

    def outcomes() -> Generator[Outcome]:  # Apart, so that a bad argument is refused at the call.
        with nullcontext(executor) if executor else ThreadPoolExecutor(workers) as running:
            yield from converter.run(converter.plan(wanted), running, workers, in_flight)

    return outcomes()


class Converter:
    """The two halves of `convert_all`. The command takes them one at a time, so that it can count the wheels."""

    def __init__(
        self, to: Form, directory: StrPath, *, replace: bool, dry_run: bool, sample: int | None, options: Options
    ) -> None:
        _check_options(to, options, in_place=replace)
        if sample is not None and not (dry_run and isinstance(sample, int) and sample >= 1):
            raise MisuseError("bad-argument", "`sample` is a number of wheels, at least 1, and needs `dry_run`")
        if replace and os.fspath(directory) != ".":
            raise MisuseError("bad-argument", "`replace` converts each wheel where it lies, and takes no `directory`")
        self._to, self._directory, self._options = to, os.fspath(directory), options
        self._replace, self._dry_run, self._sample = replace, dry_run, sample
        self._outputs = Outputs()

    def plan(self, sources: Iterable[StrPath | Remote]) -> Iterable[Task]:
        if self._replace:
            tasks = self._plan_in_place(map(_local, sources))
        else:
            sources = map(_local, sources) if self._sample else sources
            tasks = plan_copies(sources, self._directory, self._to, self._options.limits, self._outputs)
        return draw(tasks, self._sample) if self._sample else tasks

    def run(self, tasks: Iterable[Task], executor: Executor, cores: int, in_flight: int = 256) -> Generator[Outcome]:
        """`cores` are shared out among the wheels, unless the options say how many `jobs` each is to have."""
        tasks = iter(tasks)
        pending: deque[tuple[Task, Future[Outcome]]] = deque()
        try:
            while True:
                # Many at a time, so that there is a choice of which to start first.
                if len(pending) <= in_flight // 2:
                    more = list(islice(tasks, in_flight - len(pending)))
                    schedule = _schedule(more, cores, len(pending))
                    futures = {index: self._submit(executor, more[index], jobs) for index, jobs in schedule}
                    pending += ((task, futures[index]) for index, task in enumerate(more))
                if not pending:
                    return
                outcome = self._collect(*pending[0])
                pending.popleft()
                yield outcome
        finally:
            for _, future in pending:
                future.cancel()

    def _plan_in_place(self, sources: Iterable[str]) -> Iterator[Task]:
        survey = Survey(sources, SOURCE_SUFFIX[self._to])
        for leftover in () if self._dry_run else survey.leftovers:
            remove_leftover(leftover)
        for path, family in survey.families():
            yield Task(path, family.size, family=family) if isinstance(family, Family) else Task(path, error=family)

    def _submit(self, executor: Executor, task: Task, jobs: int) -> Future[Outcome]:
        failed: Future[Outcome] = Future()
        if task.error:
            failed.set_result(task.outcome(None, task.error))
            return failed
        options = replace(self._options, jobs=self._options.jobs or jobs)
        try:
            return executor.submit(convert_one, self._to, task.label, task, self._dry_run, options)
        except BrokenExecutor as error:
            failed.set_exception(error)
            return failed

    def _collect(self, task: Task, future: Future[Outcome]) -> Outcome:
        try:
            outcome = future.result()
        except Exception as error:  # Each engine has its own class for a worker that was killed.
            return task.outcome(None, OperationError("worker-lost", f"the worker gave no answer: {quote(repr(error))}"))
        # The output of a pipe has a name only now.
        if outcome.result and outcome.result.output and not self._replace:
            try:
                self._outputs.claim(outcome.result.output, task.source)
            except OperationError as clash:
                return task.outcome(None, clash)
        return outcome


def convert_one(to: Form, source: str, task: Task, dry_run: bool, options: Options) -> Outcome:
    """What a worker runs: a plain function of plain values, so that any executor can ship it.

    `source` is what the outcome calls the wheel. A failure is an outcome too, so that it stops no other wheel.
    """
    try:
        if task.family:
            result = replace_wheel(source, task.family, to, options, dry_run=dry_run)
        else:
            result = _convert_into_folder(to, task, dry_run, options)
    except Wheel2Error as error:
        # Without its traceback, which would keep the whole conversion's memory alive.
        error.__cause__ = error.__context__ = None
        return task.outcome(None, error.with_traceback(None))
    return task.outcome(result, None)


def _convert_into_folder(to: Form, task: Task, dry_run: bool, options: Options) -> Conversion:
    output = task.filename and str(choose_destination(None, task.directory, task.filename))
    # Without `force`, an output that exists is only compared with the source, so a dry run can do the real thing.
    if dry_run and (options.force or not output or not os.path.lexists(output)):
        return replace(options.convert(to, task.source, Nowhere()), output=output)
    if output is None:  # Its name may turn out to be that of another source, which nothing may replace.
        options = replace(options, force=False)
    return options.convert(to, task.source, None, task.directory)


def _check_options(to: Form, options: Options, *, in_place: bool) -> None:
    """Refuse each option that the conversion has no use for, unless it has its default value."""
    if to not in SOURCE_SUFFIX:
        raise MisuseError("bad-argument", '`to` is "whl2" or "zip"')
    unused = dict.fromkeys(("canonical", "magic") if to == "whl2" else ("level", "origin"), f'`to="{to}"`')
    if in_place:
        unused |= dict.fromkeys(("origin", "resume", "canonical", "magic"), "`replace`")
    for name, reason in unused.items():
        if (value := getattr(options, name)) != getattr(Options(), name):
            raise MisuseError("bad-argument", f"{reason} cannot be combined with `{name}={value}`")


def _local(source: StrPath | Remote) -> str:
    if isinstance(source, Remote) or is_url(path := os.fspath(source)):
        raise MisuseError("bad-argument", "`replace` and `sample` work on local files and folders, and not on URLs")
    return path


def _schedule(tasks: list[Task], cores: int, others: int) -> Iterator[tuple[int, int]]:
    """The index of each task, in the order to start them in, and its number of threads. `others` are under way.

    Threads that share a wheel get in each other's way, so a wheel has several only if those after it are too few to
    keep the other cores busy.
    """
    size_after = sum(task.size for task in tasks)
    for index in large_first([task.size for task in tasks], _LARGE_SHARE):
        size_after -= tasks[index].size
        if tasks[index].size * (cores - 1) < size_after:
            yield index, 1
        else:
            yield index, min(cores, max(2, cores // (len(tasks) + others)))
