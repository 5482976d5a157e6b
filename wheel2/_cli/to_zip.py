"""`wheel2 to-zip` converts `.whl2` files back to zip wheels."""

from argparse import Namespace

from .._jobs.convert.to_zip import to_zip
from .._jobs.results import Conversion
from .console import Console
from .converting import Direction, Totals, add_destination, convert, refuse_together
from .options import Parser

EXAMPLES = """
wheel2 to-zip demo-1.0-py3-none-any.whl2 -d dist
wheel2 to-zip converted/ -d mirror/ --exact       # fail rather than change a SHA-256
wheel2 to-zip mirror/ --replace                   # undo `from-zip --replace`
wheel2 to-zip demo-1.0-py3-none-any.whl2 --canonical -o mended.whl
"""


def configure(parser: Parser) -> None:
    parser.add_sources(".whl2 files, or folders of them")
    add_destination(parser, "put each original zip where its .whl2 lies, and delete the .whl2")
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--exact", action="store_true", help="fail if the original zip cannot be rebuilt")
    group.add_argument("--canonical", action="store_true", help="write the plain, deterministic zip instead")
    parser.add_argument("--magic", action="store_true", help="put the magic and version 01 in front; PyPI refuses it")
    parser.add_common()


def run(args: Namespace, console: Console) -> int:
    refuse_together(args, "--replace", "--canonical", "--magic")

    def describe(result: Conversion) -> str:
        other = "a zip behind the magic" if args.magic else "the canonical zip"
        which = "the original zip, byte for byte" if result.original else f"{other}, not the original"
        return f"{which} (sha256 {result.zip_sha256})"

    def summarize(totals: Totals) -> str:
        others = totals.converted + totals.skipped - totals.original
        return f"{totals.original:,} original, {others:,} {'behind the magic' if args.magic else 'canonical'}"

    options = {"exact": args.exact, "canonical": args.canonical, "magic": args.magic}
    return convert(args, console, Direction("zip", to_zip, describe, summarize), options)
