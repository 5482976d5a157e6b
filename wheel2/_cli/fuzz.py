"""`wheel2 fuzz`"""

from __future__ import annotations

import dataclasses
import shlex
from argparse import ArgumentTypeError, Namespace

from .._conformance.fuzzer import fuzz_parser
from .console import Console, counted
from .options import Parser, positive

EXAMPLES = """
wheel2 fuzz -- ./my-parser
wheel2 fuzz --seconds 600 --seed 7 --skip-optional -d finds -- node parser.js
"""


def configure(parser: Parser) -> None:
    about = "the parser, after --; it reads a file on standard input and answers by the conformance protocol"
    parser.add_argument("command", metavar="COMMAND", nargs="+", help=about)
    parser.add_argument("--seed", metavar="N", type=int, help="repeat an earlier run (default: a random seed)")
    parser.add_argument("--seconds", metavar="S", type=_seconds, default=60.0, help="how long to search (default: 60)")
    parser.add_argument("--examples", metavar="N", type=positive, help="stop after this many files")
    about = "the time for one file, after which it is a hang (default: 5)"
    parser.add_argument("--timeout", metavar="S", type=_seconds, default=5.0, help=about)
    parser.add_argument("--codes", action="store_true", help="also require the spec's error codes")
    parser.add_argument("--skip-optional", action="store_true", help="the parser does not read teXT and oRIG")
    parser.add_argument("-d", "--directory", metavar="DIR", default=".", help="where to save a find")
    parser.add_common(jobs=False, limits=False, urls=False)


def run(args: Namespace, console: Console) -> int:
    console.begin("fuzz", shlex.join(args.command))
    names = ("seed", "seconds", "examples", "timeout", "codes", "skip_optional", "directory")
    report = fuzz_parser(args.command, **{name: getattr(args, name) for name in names})
    effort = f"{counted(report.examples, 'file')} in {report.seconds:.1f} s, seed {report.seed}"
    if console.json:
        console.print_json(dataclasses.asdict(report))
    elif failure := report.failure:
        console.print(f"{failure.kind}{f' ({failure.rule})' if failure.rule else ''}: {failure.detail}")
        console.print(f"saved as {failure.file}, after {effort}")
    else:
        console.status(f"nothing found: {effort}")
    return 1 if report.failure else 0


def _seconds(text: str) -> float:
    if not text.replace(".", "", 1).isdecimal() or not float(text):
        raise ArgumentTypeError(f"expected a number of seconds above 0, not {text!r}")
    return float(text)
