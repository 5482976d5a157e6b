"""`wheel2 from-zip` converts zip wheels to `.whl2` files."""

from argparse import Namespace

from .._jobs.convert.from_zip import from_zip
from .console import Console, saving
from .converting import Direction, add_destination, convert, refuse_together
from .options import Parser, level_option, positive

EXAMPLES = """
wheel2 from-zip dist/demo-1.0-py3-none-any.whl
wheel2 from-zip mirror/ -d converted/ --exact     # keeps the layout; run it again to go on
wheel2 from-zip mirror/ --replace --dry-run       # what converting in place would save
wheel2 from-zip demo-1.0-py3-none-any.whl -o - | wheel2 list -
"""

_DIRECTION = Direction(
    "whl2",
    from_zip,
    lambda result: saving(result.source_size, result.output_size) + (", way back proven" if result.original else ""),
    lambda totals: saving(totals.source_size, totals.output_size),
)


def configure(parser: Parser) -> None:
    parser.add_sources("zip wheels, or folders of them")
    add_destination(parser, "put each .whl2 where its zip lies, and delete the zip once it has come back from it")
    about = "with --dry-run, try only N wheels and estimate the saving for all"
    parser.add_argument("--sample", metavar="N", type=positive, help=about)
    parser.add_level()
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--exact", action="store_true", help="prove that to-zip will give the very same zip back")
    group.add_argument("--no-origin", action="store_true", help="do not record how to rebuild the original zip")
    parser.add_common()


def run(args: Namespace, console: Console) -> int:
    refuse_together(args, "--replace", "--no-origin")
    return convert(args, console, _DIRECTION, {"exact": args.exact, "origin": not args.no_origin, **level_option(args)})
