"""The `wheel2` command, which handles arguments, output and progress, and leaves the work to the jobs.

Each command is a module with `EXAMPLES`, `configure(parser)` and `run(args, console)`. Only the one that is asked
for is imported, because start-up is most of the time that a small wheel takes.
"""

import os
import sys
from argparse import ArgumentParser
from collections.abc import Mapping
from importlib import import_module
from types import ModuleType

from .. import __version__
from .._errors import Wheel2Error, from_os_error, os_errors
from .console import Console
from .options import Parser

COMMANDS = {
    "from-zip": "Convert zip wheels to .whl2",
    "to-zip": "Convert .whl2 files back to zip wheels",
    "validate": "Check wheels against the spec and list every finding",
    "inspect": "Show the header, the digest and the chunks of a .whl2",
    "list": "List the files of a wheel",
    "cat": "Print one file of a wheel",
    "metadata": "Print the METADATA of a wheel",
    "diff": "Show how two wheels differ",
    "unpack": "Unpack a wheel into a folder",
    "pack": "Pack a folder into a .whl2",
    "edit": "Write a changed copy of a .whl2",
    "install": "Install wheels, without resolving dependencies",
    "index": "Write a static simple index for a folder of wheels",
    "serve": "Serve a folder of wheels to pip and uv, rebuilding zips on demand",
    "conformance": "Test another parser with the spec's vectors",
    "fuzz": "Test another parser with generated files",
    "completion": "Print a script that makes bash, zsh or fish complete this command",
}

_ABOUT = (
    "Read, write and check .whl2 files: the draft Wheel 2.0 format.\nThe draft is a proposal, and pip does not read it."
)

_EXAMPLES = """
wheel2 from-zip six-1.17.0-py2.py3-none-any.whl
wheel2 list six-1.17.0-py2.py3-none-any.whl2
wheel2 to-zip six-1.17.0-py2.py3-none-any.whl2 -d back
wheel2 unpack --help
"""

# As a shell reports a program that SIGPIPE has ended.
_CLOSED_PIPE = 141


def main(argv: list[str] | None = None) -> int:
    """Run a command and return the exit status: 0 done, 1 failed, 2 wrong usage."""
    argv = sys.argv[1:] if argv is None else argv
    console = Console()
    try:
        try:
            with os_errors():
                status = _dispatch(argv, console)
        except SystemExit as stop:  # How argparse ends, after --help too.
            status = stop.code if isinstance(stop.code, int) else 2
        except Wheel2Error as error:
            status = _report(error, console)
        sys.stdout.flush()
    except OSError as error:  # Standard output itself has failed, so Python must not try it again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _report(from_os_error(error), console)
    finally:
        console.stop_progress()
    return status


def load(name: str) -> ModuleType:
    module = "listing" if name == "list" else name.replace("-", "_")  # A submodule `list` would hide the built-in here.
    return import_module(f"{__name__}.{module}")


def parser_of(name: str) -> Parser:
    command = load(name)
    parser = Parser(f"wheel2 {name}", COMMANDS[name] + ".", command.EXAMPLES)
    command.configure(parser)
    return parser


def main_parser(parsers: Mapping[str, ArgumentParser]) -> Parser:
    """The parser of `wheel2` itself. It knows the options of only those commands that are in `parsers`."""
    parser = Parser("wheel2", _ABOUT, _EXAMPLES)
    parser.add_argument("--version", action="version", version=f"wheel2 {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", parser_class=ArgumentParser)
    for name, summary in COMMANDS.items():
        parents = [parsers[name]] if name in parsers else []
        commands.add_parser(name, help=summary, description=summary, parents=parents, add_help=False)
    return parser


def _dispatch(argv: list[str], console: Console) -> int:
    if not argv or argv[0] not in COMMANDS:
        parser = main_parser({})
        parser.parse_args(argv[:1])
        parser.print_help(sys.stderr)
        return 2
    args = parser_of(argv[0]).parse(argv[1:])
    console.configure(args)
    try:
        status: int = load(argv[0]).run(args, console)
    finally:
        console.show_traffic()
    return status


def _report(error: Wheel2Error, console: Console) -> int:
    if error.code == "closed-pipe":
        return _CLOSED_PIPE
    console.fail(error)
    return 1
