"""`wheel2 pack` packs a folder into a `.whl2`."""

from argparse import Namespace

from .._jobs.pack import pack
from .console import Console, saving
from .options import Parser, level_option

EXAMPLES = """
wheel2 pack demo-1.0 -d dist
wheel2 pack demo-1.0 --best -o - | wheel2 validate -
"""


def configure(parser: Parser) -> None:
    parser.add_argument("source", metavar="DIR", help="a folder that holds a wheel as unzip would leave it")
    parser.add_destination()
    parser.add_level()
    parser.add_common(urls=False)


def run(args: Namespace, console: Console) -> int:
    console.begin("pack", args.source)
    result = pack(
        args.source,
        console.destination(args.output),
        directory=args.directory,
        force=args.force,
        jobs=args.jobs,
        limits=args.limits,
        progress=console.progress,
        **level_option(args),
    )
    if console.json:
        console.print_json(vars(result))
    console.warn(result.warnings)
    console.status(f"{result.output or 'standard output'}: {saving(result.source_size, result.output_size)}")
    return 0
