"""This runs `from-zip` or `to-zip` on one wheel or many, and prints a line for each and a summary."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any, Literal, NamedTuple

from .._jobs.results import Conversion
from .._support.pool import job_count
from .._support.search import find_wheels
from .console import Console, counted, size_text


class Direction(NamedTuple):
    to: Literal["whl2", "zip"]
    suffix: str
    convert: Callable[..., Conversion]
    #: The end of the line for one wheel, and of the summary.
    describe: Callable[[Conversion], str]
    summarize: Callable[[Totals], str]


class Totals:
    def __init__(self) -> None:
        self.converted = self.skipped = self.failed = self.original = self.source_size = self.output_size = 0

    def add(self, result: Conversion | None) -> None:
        if result is None:
            self.failed += 1
            return
        self.skipped += result.skipped
        self.converted += not result.skipped
        self.original += result.original
        self.source_size += result.source_size
        self.output_size += result.output_size


def saving(before: int, after: int) -> str:
    change = f"{abs(1 - after / before):.1%} {'smaller' if after <= before else 'larger'}" if before else "no change"
    return f"{size_text(before)} -> {size_text(after)} ({change})"


def show(console: Console, result: Conversion, description: str) -> None:
    if console.json:
        console.print_json(vars(result))
    console.warn(result.warnings)
    console.status(f"{result.output or 'standard output'}: {'already there, ' if result.skipped else ''}{description}")


def convert(args: Namespace, console: Console, direction: Direction, options: dict[str, Any]) -> int:
    options |= {"force": args.force, "limits": args.limits}
    sources = list(dict.fromkeys(args.sources))
    if len(sources) == 1 and not os.path.isdir(sources[0]):
        source = console.source("convert", sources[0])
        options |= {"directory": args.directory, "resume": args.output is None, "progress": console.progress}
        result = direction.convert(source, console.destination(args.output), jobs=args.jobs, **options)
        show(console, result, direction.describe(result))
        return 0
    if args.output is not None:
        args.usage_error("-o takes the result of one wheel; use -d for several, or for a folder")
    if "-" in sources:
        args.usage_error("- must be the only source")

    totals = Totals()
    with closing(_outcomes(sources, args, console, direction, options)) as results:
        for outcome in results:
            totals.add(outcome)
    parts = [f"converted {counted(totals.converted, 'wheel')}"]
    if totals.skipped:
        parts.append(f"{totals.skipped:,} already there")
    if totals.failed:
        parts.append(f"{totals.failed:,} failed")
    console.status(", ".join(parts) + (f": {direction.summarize(totals)}" if totals.source_size else ""))
    return 1 if totals.failed else 0


def _outcomes(
    sources: list[str], args: Namespace, console: Console, direction: Direction, options: dict[str, Any]
) -> Generator[Conversion | None]:
    from .._jobs.convert.batch import convert_all
    from .._support.processes import ProcessPool

    jobs = job_count(args.jobs)
    total = sum(1 for _ in find_wheels(sources, (direction.suffix,)))
    workers = min(jobs, total)
    # A second thread keeps the cores busy when only large wheels are left.
    options["jobs"] = min(jobs, max(2, jobs // workers))
    with (
        ProcessPool(workers) as executor,
        closing(convert_all(sources, args.directory, to=direction.to, executor=executor, **options)) as outcomes,
    ):
        console.progress(0, total, in_bytes=False)
        for done, outcome in enumerate(outcomes, 1):
            console.begin("convert", outcome.source)
            if result := outcome.result:
                show(console, result, direction.describe(result))
            elif outcome.error:
                console.fail(outcome.error)
            console.progress(done, total, in_bytes=False)
            yield result
