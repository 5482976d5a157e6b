"""`wheel2 completion` prints a script that lets a shell complete commands, options and paths.

The script is made from the commands' own parsers, and is static, so pressing Tab starts no Python.
"""

from argparse import ArgumentParser, Namespace

import shtab

from . import COMMANDS, main_parser, parser_of
from .console import Console
from .options import Parser

EXAMPLES = """
eval "$(wheel2 completion bash)"       # for this shell; put the line in ~/.bashrc to keep it
wheel2 completion bash > ~/.local/share/bash-completion/completions/wheel2
wheel2 completion zsh > _wheel2        # then move it into a folder of $fpath
wheel2 completion fish > ~/.config/fish/completions/wheel2.fish
"""

# What an argument takes, by its name in the help.
_FILES = ("SRC", "A", "B", "FILE", "EXE", "COMMAND")
_FOLDERS = ("DIR", "FOLDER")


def configure(parser: Parser) -> None:
    parser.add_argument("shell", choices=("bash", "zsh", "fish"), help="the shell to print the script for")


def run(args: Namespace, console: Console) -> int:
    parser = main_parser({name: _with_paths(parser_of(name)) for name in COMMANDS})
    console.print_bytes([shtab.complete(parser, args.shell).encode(), b"\n"])
    return 0


def _with_paths(parser: ArgumentParser) -> ArgumentParser:
    for action in parser._actions:  # argparse has no public list of them.
        if action.metavar in (*_FILES, *_FOLDERS):
            action.complete = shtab.FILE if action.metavar in _FILES else shtab.DIRECTORY  # type: ignore[attr-defined]
    return parser
