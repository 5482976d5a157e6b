"""`wheel2 metadata` prints the `METADATA` of a wheel."""

from argparse import Namespace

from .._jobs.sources import read_metadata
from .._model.text import decode
from .console import Console
from .options import Parser

EXAMPLES = """
wheel2 metadata demo-1.0-py3-none-any.whl2
wheel2 metadata https://example.org/demo-1.0-py3-none-any.whl2 --verbose
"""


def configure(parser: Parser) -> None:
    parser.add_source()
    parser.add_common(jobs=False)


def run(args: Namespace, console: Console) -> int:
    metadata = read_metadata(console.source("read the metadata of", args.source, whole=False), limits=args.limits)
    if console.json:
        console.print_json({}, content={"metadata": decode(metadata)[0]})
    else:
        console.print_bytes([metadata])
    console.finish_pipe()
    return 0
