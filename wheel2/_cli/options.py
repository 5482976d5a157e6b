"""The argument parser, with the options that mean the same in every command."""

import argparse
import sys
from typing import Any, NoReturn

from .._errors import printable
from .._remote import parse_timeout
from .._secrets import hide_secrets
from ..codec import Limits
from ..codec._limits import DEFAULT_LIMITS

_UNITS = {"": 1, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}
_ABOUT_BASE = "the base, if the contents of a delta are read (default: the file SRC.base)"
_LIMITS = list(vars(DEFAULT_LIMITS))


class Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str = "", examples: str = "") -> None:
        epilog = "examples:" + examples.rstrip().replace("\n", "\n  ")
        formatter = argparse.RawDescriptionHelpFormatter
        # No abbreviations: a later option would make today's ambiguous, and break the scripts that use them.
        super().__init__(prog, description=description, epilog=epilog, formatter_class=formatter, allow_abbrev=False)
        self.set_defaults(json=False, quiet=False, verbose=False, limit=[], output=None, http_timeout=None)

    def parse(self, argv: list[str]) -> argparse.Namespace:
        args, rest = self.parse_known_args(argv)
        if rest and hasattr(args, "sources") and not any(word.startswith("-") for word in rest):
            args.sources += rest  # Sources may also follow an option.
        elif rest:
            self.error(f"unrecognized arguments: {' '.join(rest)}")
        if sys.platform == "win32":
            self._expand_wildcards(args)
        args.limits = Limits(**dict(args.limit))
        args.usage_error = self.error
        if args.json and args.output == "-":
            self.error("--json and -o - would both write to standard output")
        return args

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {printable(hide_secrets(message))}\nhint: see `{self.prog} --help`\n")

    def _expand_wildcards(self, args: argparse.Namespace) -> None:
        from .windows import expand_wildcards

        if hasattr(args, "sources"):
            args.sources = [path for argument in args.sources for path in expand_wildcards(argument)]
        for name in ("source", "old", "new"):
            if hasattr(args, name):
                first, *others = expand_wildcards(getattr(args, name))
                if others:
                    self.error(f"{getattr(args, name)} matches {1 + len(others)} paths, and only one can be taken")
                setattr(args, name, first)

    def add_source(self, what: str = "a .whl2 or a zip wheel") -> None:
        self.add_argument("source", metavar="SRC", help=f"{what}: a path, an HTTP URL, or - for a pipe")
        self.add_base()

    def add_sources(self, what: str, about_base: str = _ABOUT_BASE) -> None:
        self.add_argument("sources", metavar="SRC", nargs="+", help=f"{what}: paths, HTTP URLs, or - for a pipe")
        self.add_base(about_base)

    def add_base(self, about: str = _ABOUT_BASE) -> None:
        self.add_argument("--base", metavar="FILE", help=about)

    def add_destination(self) -> None:
        group = self.add_mutually_exclusive_group()
        about = "write here, under the wheel's own name (default: the current folder)"
        group.add_argument("-d", "--directory", metavar="DIR", default=".", help=about)
        group.add_argument("-o", "--output", metavar="FILE", help="write to this file, or with - to a pipe")
        self.add_force()

    def add_force(self, about: str = "replace an output that exists") -> None:
        self.add_argument("-f", "--force", action="store_true", help=about)

    def add_level(self) -> None:
        group = self.add_mutually_exclusive_group()
        group.add_argument("--level", metavar="N", type=_level, help="zstd level, 1 to 22, or 0 to store (default: 9)")
        about = "the smallest output; much slower, and needs a reader that knows the x86 codec"
        group.add_argument("--best", dest="level", action="store_const", const="best", help=about)

    def add_common(self, *, jobs: bool = True, json: bool = True, limits: bool = True, urls: bool = True) -> None:
        if jobs:
            self.add_argument("-j", "--jobs", metavar="N", type=positive, help="work on N cores (default: all)")
        if json:
            self.add_argument("--json", action="store_true", help="print the result as JSON, one object a line")
        self.add_argument("-q", "--quiet", action="store_true", help="print no progress, summary or warnings")
        if urls:
            self.add_argument("-v", "--verbose", action="store_true", help="show the HTTP requests and bytes used")
            about = "give up a request after this much silence (default: PIP_TIMEOUT, or 15)"
            self.add_argument("--timeout", dest="http_timeout", metavar="SECONDS", type=_timeout, help=about)
        if limits:
            about = f"change a limit, as in unpacked_size=100G; one of {', '.join(_LIMITS)}"
            self.add_argument("--limit", metavar="NAME=N", type=_limit, action="append", default=[], help=about)


def level_option(args: argparse.Namespace) -> dict[str, Any]:
    return {} if args.level is None else {"level": args.level}


def positive(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, not {text!r}")
    return int(text)


def _timeout(text: str) -> float:
    try:
        return parse_timeout(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number of seconds above 0, not {text!r}") from None


def _level(text: str) -> int:
    if text not in map(str, range(23)):
        raise argparse.ArgumentTypeError(f"expected a level from 0 to 22, not {text!r}")
    return int(text)


def byte_count(text: str) -> int:
    """A number as in `4096`, `1,000`, `10G` or `512MiB`. Each unit is 1024 of the one before."""
    amount = text.lower().replace(",", "").replace("_", "").removesuffix("b").removesuffix("i")
    digits = amount.rstrip("kmgt")
    if not (digits.isascii() and digits.isdigit()) or amount[len(digits) :] not in _UNITS:
        raise argparse.ArgumentTypeError(f"expected a number, perhaps with K, M, G or T, not {text!r}")
    return int(digits) * _UNITS[amount[len(digits) :]]


def _limit(text: str) -> tuple[str, int]:
    name, _, amount = hide_secrets(text).partition("=")  # Before the split, which could fall within a password.
    name = name.lower().replace("-", "_")
    if name not in _LIMITS:
        raise argparse.ArgumentTypeError(f"there is no limit {name!r}; there are {', '.join(_LIMITS)}")
    return name, byte_count(amount)
