"""`wheel2 fuzz` tests another parser with generated files."""

import dataclasses
import shlex
from argparse import Namespace

from .._conformance.fuzzer import fuzz_parser
from .conformance import COMMAND_HELP, add_protocol_options, seconds
from .console import Console, counted
from .options import Parser, positive

EXAMPLES = """
wheel2 fuzz -- ./my-parser
wheel2 fuzz --as editor -- ./my-editor
wheel2 fuzz --persistent --seconds 600 --seed 7 --skip-optional -d finds -- node parser.js
"""


def configure(parser: Parser) -> None:
    parser.add_argument("command", metavar="COMMAND", nargs="+", help=COMMAND_HELP)
    parser.add_argument("--seed", metavar="N", type=int, help="repeat an earlier run (default: a random seed)")
    parser.add_argument("--seconds", metavar="S", type=seconds, default=60.0, help="how long to search (default: 60)")
    parser.add_argument("--examples", metavar="N", type=positive, help="stop after this many files")
    parser.add_argument("-d", "--directory", metavar="DIR", default=".", help="where to save a find")
    add_protocol_options(parser, timeout=5)


def run(args: Namespace, console: Console) -> int:
    console.begin("fuzz", shlex.join(args.command))
    names = ("role", "seed", "seconds", "examples", "timeout", "codes", "skip_optional", "persistent", "directory")
    report = fuzz_parser(args.command, **{name: getattr(args, name) for name in names})
    effort = f"{counted(report.examples, 'file')} in {report.seconds:.1f} s, seed {report.seed}"
    if console.json:
        console.print_json(dataclasses.asdict(report))
    elif failure := report.failure:
        rule = f" ({failure.rule})" if failure.rule and not failure.detail.startswith(failure.rule) else ""
        console.print(f"{failure.kind}{rule}: {failure.detail}")
        console.print(f"saved as {failure.file}, after {effort}")
    else:
        console.status(f"nothing found: {effort}")
    return 1 if report.failure else 0
