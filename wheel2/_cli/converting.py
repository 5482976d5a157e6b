"""A run of `from-zip` or `to-zip` on one wheel or many, with a line for each and a summary."""

from __future__ import annotations

import json
import os
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Generator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from .._jobs.results import Conversion, Kept, Outcome
from .._remote import Remote, is_url
from .._support.pool import job_count
from .console import Console, counted, size_text
from .options import Parser

_KEPT: dict[Kept, str] = {
    "not-smaller": "the .whl2 would not be smaller",
    "name": "the zip could not come back under the same name",
    "hard-link": "a hard link elsewhere would keep the zip on the disk",
    "symlink": "a symbolic link could not follow the change",
    "outside": "it lies outside what was named",
    "hidden": "the server offers nothing below a name that starts with a dot",
    "recent": "it is not old enough",
    "orphan": "it is the base of a delta that is not beside it",
}


@dataclass
class Totals:
    """What became of the wheels of one run."""

    converted: int = 0
    skipped: int = 0
    failed: int = 0
    kept: Counter[Kept] = field(default_factory=Counter)
    #: How many of those that were converted or skipped are, or give, the original zip.
    original: int = 0
    #: The wheels that were kept count on both sides, so that the saving is that of the whole mirror.
    source_size: int = 0
    output_size: int = 0

    def add(self, result: Conversion | None) -> None:
        if result is None:
            self.failed += 1
            return
        if result.kept:
            self.kept[result.kept] += 1
        else:
            self.skipped += result.skipped
            self.converted += not result.skipped
            self.original += result.original
        self.source_size += result.source_size
        self.output_size += result.output_size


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
    options |= {"base": args.base, "force": args.force, "limits": args.limits}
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
    _show_totals(console, totals, direction.summarize(totals), dry_run=args.dry_run)
    if args.dry_run:
        _show_estimate(console, totals, sampled)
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


def _show_totals(console: Console, totals: Totals, ending: str, *, dry_run: bool) -> None:
    parts = [f"{'would convert' if dry_run else 'converted'} {counted(totals.converted, 'wheel')}"]
    for count, words in (totals.skipped, "already there"), (totals.kept.total(), "kept"), (totals.failed, "failed"):
        if count:
            parts.append(f"{count:,} {words}")
    console.status(", ".join(parts) + (f": {ending}" if totals.source_size else ""))
    for reason, count in totals.kept.most_common():
        console.status(f"  {count:,} kept: {_KEPT[reason]} [{reason}]")


def _show_estimate(console: Console, totals: Totals, sampled: list[Outcome]) -> None:
    """The answer of a dry run. It is data, so it goes to standard output, and `--quiet` leaves it in."""
    from .._jobs.convert.sample import Estimate, estimate_saving

    whole = Estimate(totals.source_size, totals.source_size - totals.output_size, margin=0)
    estimate = estimate_saving(sampled) if sampled else whole
    if console.json:
        console.print(json.dumps({"estimate": vars(estimate)}))
        return
    size, amount = max(estimate.size, 1), abs(estimate.saving)
    change = f"save {amount:,} of" if estimate.saving >= 0 else f"need {amount:,} bytes more than the present"
    line = f"would {change} {estimate.size:,} bytes ({size_text(amount)}, {amount / size:.1%})"
    if estimate.margin:
        line += f", give or take {size_text(estimate.margin)} ({estimate.margin / size:.1%}) at 95% confidence"
    console.print(line)


class _Printer:
    """The printer of the lines for one result. What is true of the whole run, it says only once."""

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
            words.append(f"{'the .whl2 is kept' if result.digest else 'kept'} ({_KEPT[result.kept]})")
        self._console.status(f"{result.output or 'standard output'}: {', '.join(words)}")
        if result.skipped and self._must_explain_level:
            self._must_explain_level = False
            self._console.status("an output that is there keeps the level that it has; --force writes it anew")


def _outcomes(
    arguments: list[str], args: Namespace, console: Console, direction: Direction, options: dict[str, Any]
) -> Generator[Outcome]:
    from .._jobs.convert.batch import Converter
    from .._jobs.convert.tasks import Options
    from .._support.processes import ProcessPool

    sources = [_source(console, argument) for argument in arguments]
    batch = Converter(
        direction.to,
        args.directory or ".",
        replace=args.replace,
        dry_run=args.dry_run,
        sample=args.sample,
        options=Options(**options),
    )
    lots = list(batch.plan(sources))
    wheels = sum(map(len, lots))
    jobs = job_count(args.jobs)
    workers = max(1, min(jobs, len(lots)))
    # A download is counted for --verbose in the process that makes it.
    has_urls = any(isinstance(source, Remote) for source in sources)
    executor: Executor = ThreadPoolExecutor(workers) if has_urls else ProcessPool(workers)
    try:
        console.progress(0, wheels, in_bytes=False)
        with closing(batch.run(lots, executor, jobs)) as outcomes:
            for done, outcome in enumerate(outcomes, 1):
                yield outcome
                console.progress(done, wheels, in_bytes=False)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)  # A signal must not wait for a costly wheel.


def _source(console: Console, argument: str) -> str | Remote:
    source = console.source("convert", argument)
    return source if isinstance(source, Remote) else argument
