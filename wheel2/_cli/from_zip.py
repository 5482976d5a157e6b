"""`wheel2 from-zip` converts zip wheels to `.whl2` files."""

from argparse import Namespace

from .._jobs.convert.from_zip import from_zip
from .._jobs.results import Conversion
from .console import Console, saving
from .converting import Direction, add_destination, convert, refuse_together
from .options import Parser, level_option, positive

EXAMPLES = """
wheel2 from-zip dist/demo-1.0-py3-none-any.whl
wheel2 from-zip mirror/ -d converted/ --exact     # keeps the layout; run it again to go on
wheel2 from-zip mirror/ --replace --dry-run       # what converting in place would save
wheel2 from-zip demo-1.1-py3-none-any.whl --base demo-1.0-py3-none-any.whl2
wheel2 from-zip demo-1.0-py3-none-any.whl -o - | wheel2 list -
"""


def _describe(result: Conversion) -> str:
    facts = saving(result.source_size, result.output_size), result.base and f"a delta on {result.base}"
    return ", ".join(filter(None, (*facts, "way back proven" if result.original else "")))


_DIRECTION = Direction("whl2", from_zip, _describe, lambda totals: saving(totals.source_size, totals.output_size))


def configure(parser: Parser) -> None:
    parser.add_sources("zip wheels, or folders of them", "write a delta on this .whl2, which reading it will then need")
    add_destination(parser, "put each .whl2 where its zip lies, and delete the zip once it has come back from it")
    about = "with --replace, store a wheel as a delta on another of its project where that pays"
    parser.add_argument("--deltas", action="store_true", help=about)
    about = "with --replace, convert only the zips that were last modified so many days ago"
    parser.add_argument("--older-than", metavar="DAYS", type=positive, help=about)
    about = "with --dry-run, try only N wheels and estimate the saving for all"
    parser.add_argument("--sample", metavar="N", type=positive, help=about)
    parser.add_level()
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--exact", action="store_true", help="prove that to-zip will give the very same zip back")
    group.add_argument("--no-origin", action="store_true", help="do not record how to rebuild the original zip")
    parser.add_common()


def run(args: Namespace, console: Console) -> int:
    refuse_together(args, "--replace", "--no-origin", "--base")
    if args.deltas and args.sample:
        args.usage_error("--sample cannot show what --deltas saves; try --dry-run on the folders of a few projects")
    options = {"exact": args.exact, "origin": not args.no_origin, **level_option(args)}
    if args.replace:
        options |= {"deltas": args.deltas, "older_than": args.older_than}
    elif args.deltas or args.older_than:
        args.usage_error(f"{'--deltas' if args.deltas else '--older-than'} needs --replace")
    return convert(args, console, _DIRECTION, options)
