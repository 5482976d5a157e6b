"""`wheel2 cat` prints one file of a wheel."""

from argparse import Namespace
from functools import partial

from .._jobs.sources import open_wheel
from .._support.content import PIECE_SIZE
from .console import Console
from .options import Parser

EXAMPLES = """
wheel2 cat demo-1.0-py3-none-any.whl2 demo/__init__.py
wheel2 cat demo-1.0-py3-none-any.whl2 demo-1.0.dist-info/RECORD
"""


def configure(parser: Parser) -> None:
    parser.add_source()
    parser.add_argument("path", metavar="PATH", help="the file's path as in the zip")
    parser.add_common(json=False)


def run(args: Namespace, console: Console) -> int:
    source = console.source("read", args.source, whole=False)
    with (
        open_wheel(source, base=args.base, jobs=args.jobs, limits=args.limits) as wheel,
        wheel.open(args.path) as stream,
    ):
        console.print_bytes(iter(partial(stream.read, PIECE_SIZE), b""))
    console.finish_pipe()
    return 0
