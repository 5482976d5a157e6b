"""`wheel2 edit` writes a changed copy of a `.whl2`."""

import os
from argparse import ArgumentTypeError, Namespace

from .._jobs.edit import Editor
from ..codec._paths import METADATA
from .console import Console
from .options import Parser, level_option

EXAMPLES = """
wheel2 edit demo-1.0-py3-none-any.whl2 --metadata METADATA --build 1 -d fixed
wheel2 edit demo-1.0-py3-none-any.whl2 --add demo/extra.py=extra.py --remove demo/tests -o new.whl2
wheel2 edit demo-1.0-py3-none-any.whl2 --text built-by=ci -o noted.whl2
"""


def configure(parser: Parser) -> None:
    parser.add_source("a .whl2")
    parser.add_destination()
    parser.add_argument("--metadata", metavar="FILE", help="replace METADATA by this file")
    for flag, metavar, kind, about in (
        ("--add", "PATH=FILE", _path_and_file, "add or replace a file; PATH is as in the zip"),
        ("--remove", "PATH", str, "remove a file, or a directory with all that it holds"),
        ("--text", "KEY=VALUE", _pair, "set a note, in the place of any with that key"),
        ("--remove-text", "KEY", str, "remove the notes with that key"),
    ):
        parser.add_argument(flag, metavar=metavar, type=kind, action="append", default=[], help=about)
    for part in ("python", "abi", "platform"):
        parser.add_argument(f"--{part}-tag", metavar="TAGS", help=f"replace the {part} tags; join several with dots")
    parser.add_argument("--build", metavar="TAG", help="replace the build tag; an empty one removes it")
    parser.add_level()
    parser.add_common()


def run(args: Namespace, console: Console) -> int:
    source, output = console.source("edit", args.source), console.destination(args.output)
    options = {
        "base": args.base,
        "directory": args.directory,
        "force": args.force,
        "jobs": args.jobs,
        "limits": args.limits,
    }
    with Editor(source, output, **options, **level_option(args)) as editor:
        editor.retag(python=args.python_tag, abi=args.abi_tag, platform=args.platform_tag, build=args.build)
        if args.metadata is not None:
            editor.add_file(f"{editor.header.dist_info}/{METADATA}", args.metadata)
        for name in args.remove:
            editor.remove(name)
        for name, file in args.add:
            editor.add_file(name, file)
        for key in args.remove_text:
            editor.remove_notes(key)
        for key, value in args.text:
            editor.set_note(key, value)
    if console.json:
        result = {"output": editor.output, "filename": editor.header.filename, "digest": editor.digest}
        console.print_json({**result, "warnings": editor.warnings})
    console.warn(editor.warnings)
    console.status(f"{editor.output or 'standard output'}: digest {editor.digest}")
    return 0


def _pair(text: str) -> tuple[str, str]:
    left, equals, right = text.partition("=")
    if not (left and equals):
        raise ArgumentTypeError(f"expected two parts joined by =, not {text!r}")
    return left, right


def _path_and_file(text: str) -> tuple[str, str]:
    """Either part may have an `=` of its own, so take the first split that names a file."""
    splits = ((text[:at], text[at + 1 :]) for at, character in enumerate(text) if character == "=")
    return next((split for split in splits if os.path.isfile(split[1])), None) or _pair(text)
