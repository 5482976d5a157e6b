"""`wheel2 list` lists the files of a wheel."""

from argparse import Namespace

from .._jobs.sources import open_wheel
from ..codec import Entry
from ..codec._paths import METADATA
from .console import Console
from .options import Parser

EXAMPLES = """
wheel2 list demo-1.0-py3-none-any.whl2      # kind (- file, x executable, d directory, l link), size, path
wheel2 list demo-1.0-py3-none-any.whl2 --json
"""

_MARKS = {"file": "-", "executable": "x", "directory": "d", "symlink": "l"}


def configure(parser: Parser) -> None:
    parser.add_source()
    parser.add_common(jobs=False)


def run(args: Namespace, console: Console) -> int:
    with open_wheel(console.source("list", args.source, whole=False), limits=args.limits) as wheel:
        metadata = Entry(f"{wheel.header.dist_info}/{METADATA}", "dist-info", METADATA, "file", len(wheel.metadata))
        entries = [metadata, *wheel.entries]
    if console.json:
        console.print_json({}, content={"entries": [vars(entry) for entry in entries]})
    else:
        width = len(str(max(entry.size for entry in entries)))
        for entry in entries:
            ending = "/" if entry.kind == "directory" else f" -> {entry.target}" if entry.target else ""
            console.print_content(f"{_MARKS[entry.kind]} {entry.size:>{width}} {entry.name}{ending}")
    console.finish_pipe()
    return 0
