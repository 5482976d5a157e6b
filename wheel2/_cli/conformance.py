"""`wheel2 conformance` tests another parser with the spec's vectors. `wheel2 fuzz` shares its options."""

import json
from argparse import REMAINDER, ArgumentTypeError, Namespace

from .._conformance.protocol import ROLES, Decoder, Role
from .._conformance.runner import Case, export, load_cases, run_cases
from .._errors import OperationError
from .console import Console, counted
from .options import Parser

EXAMPLES = """
wheel2 conformance -- ./my-parser
wheel2 conformance --persistent --codes --only 'link-*' -- node parser.js
wheel2 conformance --as rebuilder -- ./my-rebuilder
wheel2 conformance --export tests/vectors
"""

COMMAND_HELP = "the parser, after --; it reads a file on standard input and answers by the conformance protocol"


def configure(parser: Parser) -> None:
    parser.usage = "%(prog)s [options] -- COMMAND...\n       %(prog)s [--as ROLE] --export DIR"
    parser.add_argument("command", metavar="COMMAND", nargs=REMAINDER, help=COMMAND_HELP)
    about = "run only the cases so named, such as 'link-*'; may be repeated"
    parser.add_argument("--only", metavar="PATTERN", action="append", help=about)
    parser.add_argument("--export", metavar="DIR", help="write the vectors and their manifest here, and run nothing")
    add_protocol_options(parser, timeout=10)


def add_protocol_options(parser: Parser, timeout: float) -> None:
    about = "what the command is: a decoder (the default), a rebuilder, a writer or an editor"
    parser.add_argument("--as", dest="role", metavar="ROLE", choices=ROLES, default="decoder", help=about)
    parser.add_argument("--persistent", action="store_true", help="start the parser once, and send it file after file")
    about = f"the time for one file, after which it is a hang (default: {timeout})"
    parser.add_argument("--timeout", metavar="S", type=seconds, default=float(timeout), help=about)
    parser.add_argument("--codes", action="store_true", help="also require the spec's error codes")
    parser.add_argument("--skip-optional", action="store_true", help="the parser does not read teXT, oRIG and pROF")
    parser.add_common(jobs=False, limits=False, urls=False)


def seconds(text: str) -> float:
    try:
        if (number := float(text)) > 0:
            return number
    except ValueError:
        pass
    raise ArgumentTypeError(f"expected a number of seconds above 0, not {text!r}")


def run(args: Namespace, console: Console) -> int:
    command = args.command[1:] if args.command[:1] == ["--"] else args.command
    if args.export is not None:
        if command or args.only or args.skip_optional:
            args.usage_error("--export writes all the vectors, and takes no COMMAND, --only or --skip-optional")
        return _export(args.export, args.role, console)
    if not command:
        args.usage_error("name the command that runs the parser, after --")
    named = load_cases(args.only or ["*"], args.role)
    chosen = [case for case in named if case.level != "optional" or not args.skip_optional]
    if not chosen:
        args.usage_error("these options leave no case to run")

    try:
        with Decoder(command, args.timeout, args.codes, args.skip_optional, args.persistent) as decoder:
            failures = _show_failures(decoder, chosen, console)
    except OperationError as error:
        console.fail(error)
        return 2  # The status 1 would say that the parser was tested, and failed.
    counts = {"passed": len(chosen) - len(failures), "failed": len(failures), "skipped": len(named) - len(chosen)}
    if console.json:
        console.print(json.dumps({**counts, "failures": failures}))
    else:
        console.print(", ".join(f"{count} {word}" for word, count in counts.items()))
    return 1 if failures else 0


def _show_failures(decoder: Decoder, cases: list[Case], console: Console) -> list[dict[str, str | None]]:
    failures = []
    for case, problem in run_cases(decoder, cases, lambda done: console.progress(done, len(cases), in_bytes=False)):
        place = {"name": case.name, "file": case.file, "rule": problem.rule or case.rule}
        failures.append({**place, "kind": problem.kind, "detail": problem.detail})
        if not console.json:
            console.print(f"{case.file}: {problem.kind}: {problem.detail}")
            console.print(f"    {case.about}")
    return failures


def _export(directory: str, role: Role, console: Console) -> int:
    console.begin("export the vectors to", directory)
    files = export(directory, role)
    if console.json:
        console.print(json.dumps({"directory": directory, "files": files}))
    console.status(f"wrote {counted(files, 'file')} to {directory}")
    return 0
