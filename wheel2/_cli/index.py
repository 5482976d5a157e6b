"""`wheel2 index` writes a static index for a folder of wheels."""

from argparse import Namespace
from functools import partial

from .._jobs.publish.index import write_index
from .._remote import is_url
from .console import Console, counted
from .options import Parser

EXAMPLES = """
wheel2 index wheels/            # then serve wheels/, and give pip its simple/ as --index-url
wheel2 index wheels/ --check
"""


def configure(parser: Parser) -> None:
    parser.add_argument(
        "directory", metavar="DIR", help="a folder with .whl files, .whl2 files and sdists at any depth"
    )
    parser.add_argument("--check", action="store_true", help="write nothing; list what is missing, wrong or stale")
    parser.add_force("replace pages and .metadata files that wheel2 did not write")
    parser.add_common(urls=False)


def run(args: Namespace, console: Console) -> int:
    if args.check and args.force:
        args.usage_error("--check writes nothing, so --force does not apply")
    if is_url(args.directory):
        args.usage_error("DIR is a local folder, not a URL")
    console.begin("index", args.directory)
    progress = partial(console.progress, in_bytes=False)
    report = write_index(
        args.directory, check=args.check, force=args.force, jobs=args.jobs, limits=args.limits, progress=progress
    )
    if console.json:
        console.print_json(vars(report))
    else:
        for problem in report.problems:
            console.print(f"{problem} [{problem.code}]", "error")
        for hint in dict.fromkeys(problem.hint for problem in report.problems if problem.hint):
            console.print(hint, "hint")
    tally = [counted(report.projects, "project"), counted(report.wheels, "wheel")]
    if report.sdists:
        tally.append(counted(report.sdists, "sdist"))
    if not args.check:
        tally += [f"{counted(len(report.written), 'file')} written", f"{len(report.removed):,} removed"]
    if args.check or report.problems:
        tally.append(counted(len(report.problems), "problem"))
    console.status(f"{console.subject}: {', '.join(tally)}")
    return 1 if report.problems else 0
