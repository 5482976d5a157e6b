"""Converting many wheels on any executor. The executor does the scheduling, and is only kept fed."""

import os
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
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
from .deltas import by_project, convert_project, is_for_deltas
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
    deltas: bool = False,
    older_than: float | None = None,
    base: StrPath | Remote | None = None,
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

    The options from `base` on are those of `from_zip` or `to_zip`. Outcomes come in the order of the sources,
    and a bad wheel does not stop the others. The work is done as the outcomes are taken, by `executor` or else by
    threads, with at most `in_flight` wheels submitted at a time, so there may be millions.

    With `replace`, each wheel is converted exactly, where it lies, and is deleted once its other form has been read
    back and checked. A result's `kept` says why one stayed. With `dry_run`, nothing is written or deleted. A dry run
    can try a `sample` of so many wheels, whose outcomes `estimate_saving` sums up.

    With `deltas`, a wheel is stored as a delta on another of its project where that pays, and the outcomes come
    project by project. With `older_than`, only zips that were last modified so many days ago are replaced.
    """
    options = Options(
        deltas=deltas,
        older_than=older_than,
        base=base,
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
        if sample and options.deltas:
            raise MisuseError("bad-argument", "a sample cannot show what deltas save, since it lacks the wheels' bases")
        self._to, self._directory, self._options = to, os.fspath(directory), options
        self._replace, self._dry_run, self._sample = replace, dry_run, sample
        self._outputs = Outputs()

    def plan(self, sources: Iterable[StrPath | Remote]) -> Iterable[list[Task]]:
        """The tasks, in lots that each go to one worker. Only with deltas does a lot have more than one."""
        tasks: Iterable[Task]
        if self._replace:
            survey = Survey(map(_local, sources), SOURCE_SUFFIX[self._to], self._options.older_than)
            tasks = self._plan_in_place(survey)
            if self._options.deltas:
                return by_project(tasks, survey.standing_alone)
        else:
            sources = map(_local, sources) if self._sample else sources
            tasks = plan_copies(sources, self._directory, self._to, self._options.limits, self._outputs)
        return ([task] for task in (draw(tasks, self._sample) if self._sample else tasks))

    def run(
        self, lots: Iterable[list[Task]], executor: Executor, cores: int, in_flight: int = 256
    ) -> Generator[Outcome]:
        """`cores` are shared out among the lots, unless the options say how many `jobs` each is to have."""
        lots = iter(lots)
        pending: deque[tuple[list[Task], Future[list[Outcome]]]] = deque()
        try:
            while True:
                # Many at a time, so that there is a choice of which to start first.
                if len(pending) <= in_flight // 2:
                    more = list(islice(lots, in_flight - len(pending)))
                    schedule = _schedule([sum(task.size for task in lot) for lot in more], cores, len(pending))
                    futures = {index: self._submit(executor, more[index], jobs) for index, jobs in schedule}
                    pending += ((lot, futures[index]) for index, lot in enumerate(more))
                if not pending:
                    return
                outcomes = self._collect(*pending[0])
                pending.popleft()
                yield from outcomes
        finally:
            for _, future in pending:
                future.cancel()

    def _plan_in_place(self, survey: Survey) -> Iterator[Task]:
        for leftover in () if self._dry_run else survey.leftovers:
            remove_leftover(leftover)
        for path, family in survey.families():
            yield Task(path, family.size, family=family) if isinstance(family, Family) else Task(path, error=family)
        yield from (Task(path, family=Family(obstacle="orphan")) for path in survey.orphans)

    def _submit(self, executor: Executor, lot: list[Task], jobs: int) -> Future[list[Outcome]]:
        failed: Future[list[Outcome]] = Future()
        if lot[0].error:
            failed.set_result([lot[0].outcome(None, lot[0].error)])
            return failed
        options = replace(self._options, jobs=self._options.jobs or jobs)
        try:
            return executor.submit(convert_lot, self._to, lot[0].label, lot, self._dry_run, options)
        except BrokenExecutor as error:
            failed.set_exception(error)
            return failed

    def _collect(self, lot: list[Task], future: Future[list[Outcome]]) -> list[Outcome]:
        try:
            outcomes = future.result()
        except Exception as error:  # Each engine has its own class for a worker that was killed.
            message = f"the worker gave no answer: {quote(repr(error))}"
            return [task.outcome(None, OperationError("worker-lost", message)) for task in lot]
        # The output of a pipe has a name only now.
        if not self._replace and (result := outcomes[0].result) and result.output:
            try:
                self._outputs.claim(result.output, lot[0].source)
            except OperationError as clash:
                return [lot[0].outcome(None, clash)]
        return outcomes


def convert_lot(to: Form, label: str, lot: list[Task], dry_run: bool, options: Options) -> list[Outcome]:
    """What a worker runs: a plain function of plain values, so that any executor can ship it.

    `label` is for an executor that shows what it is doing.
    """
    convert = partial(_convert_one, to=to, dry_run=dry_run, options=options)
    if options.deltas and is_for_deltas(lot[0]):
        return convert_project(lot, convert, dry_run=dry_run)
    return list(map(convert, lot))


def _convert_one(task: Task, to: Form, dry_run: bool, options: Options) -> Outcome:
    """A failure is an outcome too, so that it stops no other wheel."""
    try:
        if task.family:
            result = replace_wheel(task.label, task.family, to, options, task.offer, dry_run=dry_run)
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
    unused = dict.fromkeys(
        ("canonical", "magic") if to == "whl2" else ("level", "origin", "deltas", "older_than"), f'`to="{to}"`'
    )
    if in_place:
        unused |= dict.fromkeys(("origin", "resume", "canonical", "magic", *["base"] * (to == "whl2")), "`replace`")
    else:
        unused |= dict.fromkeys(("deltas", "older_than"), "`replace=False`")
    if options.older_than is not None and not (isinstance(options.older_than, int | float) and options.older_than >= 0):
        raise MisuseError("bad-argument", "`older_than` is a number of days, at least 0")
    for name, reason in unused.items():
        if (value := getattr(options, name)) != getattr(Options(), name):
            raise MisuseError("bad-argument", f"{reason} cannot be combined with `{name}={value}`")


def _local(source: StrPath | Remote) -> str:
    if isinstance(source, Remote) or is_url(path := os.fspath(source)):
        raise MisuseError("bad-argument", "`replace` and `sample` work on local files and folders, and not on URLs")
    return path


def _schedule(sizes: list[int], cores: int, others: int) -> Iterator[tuple[int, int]]:
    """The index of each lot, in the order to start them in, and its number of threads. `others` are under way.

    Threads that share a wheel get in each other's way, so a lot has several only if those after it are too few to
    keep the other cores busy.
    """
    size_after = sum(sizes)
    for index in large_first(sizes, _LARGE_SHARE):
        size_after -= sizes[index]
        if sizes[index] * (cores - 1) < size_after:
            yield index, 1
        else:
            yield index, min(cores, max(2, cores // (len(sizes) + others)))
