"""`wheel2 unpack` unpacks a wheel into a folder."""

from argparse import Namespace

from .._jobs.unpack import unpack
from .console import Console, counted, size_text
from .options import Parser

EXAMPLES = """
wheel2 unpack demo-1.0-py3-none-any.whl2           # into demo-1.0/
cat demo-1.0-py3-none-any.whl2 | wheel2 unpack - -d out
"""


def configure(parser: Parser) -> None:
    parser.add_source()
    parser.add_argument("-d", "--directory", metavar="DIR", help="a new or empty folder (default: NAME-VERSION)")
    parser.add_force("replace DIR if it holds an unpacked wheel")
    parser.add_common()


def run(args: Namespace, console: Console) -> int:
    source = console.source("unpack", args.source)
    result = unpack(
        source,
        args.directory,
        base=args.base,
        force=args.force,
        jobs=args.jobs,
        limits=args.limits,
        progress=console.progress,
    )
    if console.json:
        console.print_json(vars(result))
    console.warn(result.warnings)
    console.status(f"{result.directory}: {counted(result.entries, 'entry', 'entries')}, {size_text(result.size)}")
    return 0
