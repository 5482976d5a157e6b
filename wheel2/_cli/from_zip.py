"""`wheel2 from-zip` converts zip wheels to `.whl2` files."""

from argparse import Namespace

from .._jobs.convert.from_zip import from_zip
from .console import Console
from .converting import Direction, convert, saving
from .options import Parser, level_option

EXAMPLES = """
wheel2 from-zip dist/demo-1.0-py3-none-any.whl
wheel2 from-zip mirror/ -d converted/ --exact     # keeps the layout; run it again to go on
wheel2 from-zip demo-1.0-py3-none-any.whl -o - | wheel2 list -
"""

_DIRECTION = Direction(
    "whl2",
    ".whl",
    from_zip,
    lambda result: saving(result.source_size, result.output_size) + (", way back proven" if result.original else ""),
    lambda totals: saving(totals.source_size, totals.output_size),
)


def configure(parser: Parser) -> None:
    parser.add_sources("zip wheels, or folders of them")
    parser.add_destination()
    parser.add_level()
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--exact", action="store_true", help="prove that to-zip will give the very same zip back")
    group.add_argument("--no-origin", action="store_true", help="do not record how to rebuild the original zip")
    parser.add_common()


def run(args: Namespace, console: Console) -> int:
    return convert(args, console, _DIRECTION, {"exact": args.exact, "origin": not args.no_origin, **level_option(args)})
