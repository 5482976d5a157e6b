"""This runs `from-zip` or `to-zip` on one wheel or many, and prints a line for each and a summary."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Callable, Generator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing
from typing import Any, Literal, NamedTuple

from .._jobs.results import Conversion, Outcome
from .._remote import Remote, is_url
from .._support.pool import job_count
from .console import Console
from .options import Parser
from .totals import KEPT, Totals, show_estimate, show_totals


class Direction(NamedTuple):
    to: Literal["whl2", "zip"]
    convert: Callable[..., Conversion]
    #: The end of the line for one wheel, and of the summary.
    describe: Callable[[Conversion], str]
    summarize: Callable[[Totals], str]


def add_destination(parser: Parser, replace_help: str) -> None:
    parser.add_destination()
    parser.set_defaults(directory=None, sample=None, level=None)  # So that `-d .` can be told from no `-d`.
    parser.add_argument("--replace", action="store_true", help=replace_help)
    parser.add_argument("--dry-run", action="store_true", help="do the work and show the sizes, but change no file")


def refuse_together(args: Namespace, option: str, *others: str) -> None:
    """Options that contradict each other are a mistake, and neither may be dropped in silence."""
    given = [name for name in (option, *others) if getattr(args, name[2:].replace("-", "_")) not in (None, False)]
    if option in given and given[1:]:
        args.usage_error(f"argument {given[1]}: not allowed with argument {option}")


def convert(args: Namespace, console: Console, direction: Direction, options: dict[str, Any]) -> int:
    options |= {"force": args.force, "limits": args.limits}
    sources = list(dict.fromkeys(args.sources))
    is_single = len(sources) == 1 and not os.path.isdir(sources[0]) and not (args.replace or args.dry_run)
    _check_usage(args, sources, is_single)
    printer = _Printer(args, console, direction)
    if is_single:
        source = console.source("convert", sources[0])
        options |= {"directory": args.directory or ".", "resume": args.output is None, "progress": console.progress}
        printer.show(direction.convert(source, console.destination(args.output), jobs=args.jobs, **options))
        return 0

    totals, sampled = Totals(), []
    with closing(_outcomes(sources, args, console, direction, options)) as outcomes:
        for outcome in outcomes:
            console.begin("convert", outcome.source)
            if outcome.result:
                printer.show(outcome.result)
            elif outcome.error:
                console.fail(outcome.error)
            totals.add(outcome.result)
            if args.sample:
                sampled.append(outcome)
    show_totals(console, totals, direction.summarize(totals), dry_run=args.dry_run)
    if args.dry_run:
        show_estimate(console, totals, sampled)
    return 1 if totals.failed else 0


def _check_usage(args: Namespace, sources: list[str], is_single: bool) -> None:
    refuse_together(args, "--replace", "--directory", "--output")
    refuse_together(args, "--dry-run", "--output")
    if args.sample and not args.dry_run:
        args.usage_error("--sample needs --dry-run")
    if (args.replace or args.sample) and any(source == "-" or is_url(source) for source in sources):
        args.usage_error(f"{'--replace' if args.replace else '--sample'} takes only local files and folders")
    if args.output is not None and not is_single:
        args.usage_error("-o takes the result of one wheel; use -d for several, or for a folder")
    if "-" in sources and not is_single:
        args.usage_error("--dry-run does not read a pipe" if args.dry_run else "- must be the only source")


class _Printer:
    """This prints the lines for one result. What is true of the whole run, it says only once."""

    def __init__(self, args: Namespace, console: Console, direction: Direction) -> None:
        self._console = console
        self._describe = direction.describe
        self._has_said_slow = False
        self._must_explain_level = args.level is not None

    def show(self, result: Conversion) -> None:
        if self._console.json:
            self._console.print_json(vars(result))
        is_slow = any(warning.code == "slow-deflate" for warning in result.warnings)
        self._console.warn(w for w in result.warnings if not (w.code == "slow-deflate" and self._has_said_slow))
        self._has_said_slow |= is_slow

        words = ["already there"] if result.skipped else []
        if result.digest or not result.kept:
            words.append(self._describe(result))
        if result.kept:
            words.append(f"{'the .whl2 is kept' if result.digest else 'kept'} ({KEPT[result.kept]})")
        self._console.status(f"{result.output or 'standard output'}: {', '.join(words)}")
        if result.skipped and self._must_explain_level:
            self._must_explain_level = False
            self._console.status("an output that is there keeps the level that it has; --force writes it anew")


def _outcomes(
    arguments: list[str], args: Namespace, console: Console, direction: Direction, options: dict[str, Any]
) -> Generator[Outcome]:
    from .._jobs.convert.batch import Batch
    from .._support.processes import ProcessPool

    sources = [_source(console, argument) for argument in arguments]
    batch = Batch(
        direction.to,
        args.directory or ".",
        replace=args.replace,
        dry_run=args.dry_run,
        sample=args.sample,
        options=options,
    )
    tasks = list(batch.plan(sources))
    jobs = job_count(args.jobs)
    workers = max(1, min(jobs, len(tasks)))
    # A download is counted for --verbose in the process that makes it.
    has_urls = any(isinstance(source, Remote) for source in sources)
    executor: Executor = ThreadPoolExecutor(workers) if has_urls else ProcessPool(workers)
    try:
        console.progress(0, len(tasks), in_bytes=False)
        with closing(batch.run(tasks, executor, jobs)) as outcomes:
            for done, outcome in enumerate(outcomes, 1):
                yield outcome
                console.progress(done, len(tasks), in_bytes=False)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)  # A signal must not wait for a costly wheel.


def _source(console: Console, argument: str) -> str | Remote:
    source = console.source("convert", argument)
    return source if isinstance(source, Remote) else argument
